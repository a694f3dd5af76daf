"""`diff`: what changed between two traces."""

from typing import Any

import click

from langsmith_cli.commands.app import App, pass_app
from langsmith_cli.commands.base import Command
from langsmith_cli.commands.options import file_option, format_option, target_options
from langsmith_cli.reading.session import Target
from langsmith_cli.reading.traces import DIFF_LISTS, compare_traces
from langsmith_cli.views.diff import diff_lines

FORMATS = ("pretty", "json")


@click.command(
    cls=Command,
    examples="""
    langsmith-fetch diff TRACE_ID OTHER_TRACE_ID --payloads
    langsmith-fetch diff demo demo --exit-code
    """,
)
@click.argument("a")
@click.argument("b")
@click.option("--payloads", is_flag=True, help="Add the first inputs and outputs that differ.")
@click.option("--exit-code", is_flag=True, help="Exit with 1 if structure or status differ, 2 on a failure.")
@format_option(FORMATS)
@file_option
@target_options
@pass_app
def diff(app: App, a: str, b: str, saved: str | None, project: str | None, **options: Any) -> None:
    """Compare two traces.

    A and B are as TARGET for `tree`. Steps are paired by structure and name, so an inserted step does not misalign
    the rest, and parallel steps may swap places.
    """
    app.fail_with(2 if options["exit_code"] else 1)
    format_name, printer = app.format(options["format_name"], FORMATS, options["file"]), app.printer(options["file"])
    targets = Target(a, saved, project), Target(b, saved, project)
    found, open_first = compare_traces(app.session, *targets, payloads=options["payloads"])
    if format_name == "json":
        printer.json(found, lists=DIFF_LISTS)
    else:
        printer.lines(diff_lines(printer.previewed(found), printer.width, open_first))
    if options["exit_code"] and not found["same_structure"]:
        raise click.exceptions.Exit(1)
