"""`grep`: text anywhere in one trace."""

import click

from langsmith_cli import fetchers, formatters
from langsmith_cli.analysis.trace.search import SearchPattern
from langsmith_cli.commands.base import Command
from langsmith_cli.commands.context import CommandContext, pass_command_context
from langsmith_cli.commands.options import Destination, destination_options, pattern_options, target_options
from langsmith_cli.params.targets import Target

FORMATS = ("pretty", "json", "jsonl")


@click.command(
    cls=Command,
    examples="""
    langsmith-fetch grep -i declined demo
    langsmith-fetch grep -F --first 'A-1042' demo
    """,
)
@pattern_options
@click.option("--first", is_flag=True, help="Only the run in which the text first appeared.")
@destination_options(FORMATS)
@target_options
@pass_command_context
def grep(app: CommandContext, search_pattern: SearchPattern, target: Target, first: bool, to: Destination) -> None:
    """Search all that a trace recorded: inputs, outputs, errors and the rest.

    PATTERN is a Python regular expression, and TARGET is as for `tree`. Each hit has a path for `run --extract`.
    Exits with 0 if there is a hit, 1 if there is none, and 2 on a failure.
    """
    app.make_exit_code_an_answer()
    out = app.output(to, FORMATS)
    hits = fetchers.search_trace(app.session, target, search_pattern, first=first)
    formatters.show_hits(hits, out)
    if not hits:
        raise click.exceptions.Exit(1)
