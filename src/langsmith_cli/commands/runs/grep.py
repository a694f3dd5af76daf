"""`runs grep`: text anywhere in many traces."""

import click

from langsmith_cli import fetchers, formatters
from langsmith_cli.analysis.trace.search import SearchPattern
from langsmith_cli.commands.base import Command
from langsmith_cli.commands.context import CommandContext, pass_command_context
from langsmith_cli.commands.filter_options import run_filter_options, trace_limit_option
from langsmith_cli.commands.options import Destination, destination_options, pattern_options
from langsmith_cli.params.run_filters import RunFilterArgs

FORMATS = ("pretty", "json", "jsonl")


@click.command(
    cls=Command,
    examples="""
    langsmith-fetch runs grep -i 'card has expired' --from demo --first
    langsmith-fetch runs grep A-2007 --from demo --run-type tool --json
    """,
)
@pattern_options
@click.option("--first", is_flag=True, help="In each trace, only the run where it first appeared.")
@trace_limit_option
@destination_options(FORMATS)
@run_filter_options
@pass_command_context
def grep(
    app: CommandContext, search_pattern: SearchPattern, filters: RunFilterArgs, first: bool, limit: int, to: Destination
) -> None:
    """Search the payloads of many traces.

    Searches the newest traces that hold a matching run; --run-type and --name narrow that to those steps. Exits with 0
    if there is a hit, 1 if there is none, and 2 on a failure.
    """
    app.make_exit_code_an_answer()
    out = app.output(to, FORMATS)
    hits = fetchers.search_runs(app.session, app.pin_time_window(filters), search_pattern, limit, first=first)
    formatters.show_hits(hits, out)
    if not hits:
        raise click.exceptions.Exit(1)
