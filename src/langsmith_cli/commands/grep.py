"""`grep`: text anywhere in one trace."""

from typing import Any

import click

from langsmith_cli.analysis.search import compile_pattern
from langsmith_cli.commands.app import App, pass_app
from langsmith_cli.commands.base import Command
from langsmith_cli.commands.options import file_option, format_option, target_options
from langsmith_cli.reading.session import Target
from langsmith_cli.reading.traces import search
from langsmith_cli.views.listings import hit_lines

FORMATS = ("pretty", "json", "jsonl")


@click.command(
    cls=Command,
    examples="""
    langsmith-fetch grep -i declined demo
    langsmith-fetch grep -F --first 'A-1042' demo
    """,
)
@click.argument("pattern")
@click.argument("target")
@click.option("-i", "--ignore-case", is_flag=True, help="Match upper and lower case alike.")
@click.option("-F", "--fixed-strings", is_flag=True, help="PATTERN is plain text.")
@click.option("--first", is_flag=True, help="Only the run in which the text first appeared.")
@format_option(FORMATS)
@file_option
@target_options
@pass_app
def grep(app: App, pattern: str, target: str, saved: str | None, project: str | None, **options: Any) -> None:
    """Search the inputs, outputs and errors of a trace.

    PATTERN is a Python regular expression, and TARGET is as for `tree`. Each hit has a path for `run --extract`.
    Exits with 0 if there is a hit, 1 if there is none, and 2 on a failure.
    """
    app.fail_with(2)
    format_name, printer = app.format(options["format_name"], FORMATS, options["file"]), app.printer(options["file"])
    compiled = compile_pattern(pattern, ignore_case=options["ignore_case"], fixed=options["fixed_strings"])
    hits = search(app.session, Target(target, saved, project), compiled, first=options["first"])
    if format_name == "pretty":
        printer.lines(hit_lines(printer.previewed(hits)))
    else:
        printer.records(hits, format_name)
    if not hits:
        raise click.exceptions.Exit(1)
