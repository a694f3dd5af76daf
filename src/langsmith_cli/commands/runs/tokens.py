"""`runs tokens`: where the tokens of many traces went."""

import click

from langsmith_cli import fetchers, formatters
from langsmith_cli.commands.base import Command
from langsmith_cli.commands.context import CommandContext, pass_command_context
from langsmith_cli.commands.filter_options import baseline_option, run_filter_options, trace_limit_option
from langsmith_cli.commands.options import Destination, destination_options
from langsmith_cli.params.run_filters import RunFilterArgs

FORMATS = ("table", "json")


@click.command(
    cls=Command,
    examples="""
    langsmith-fetch runs tokens --from demo
    langsmith-fetch runs tokens --from demo --since 2026-12-14 --baseline 7d
    """,
)
@baseline_option
@trace_limit_option
@destination_options(FORMATS)
@run_filter_options
@pass_command_context
def tokens(app: CommandContext, filters: RunFilterArgs, baseline: str | None, limit: int, to: Destination) -> None:
    """Say where the tokens of many traces went, and what grew.

    Reads every prompt of the newest traces that hold a matching run. The figures are means for a trace. It also names
    the tools that were offered and never called.
    """
    out = app.output(to, FORMATS)
    report = fetchers.project_tokens(app.session, app.pin_time_window(filters), limit, baseline)
    formatters.show_project_tokens(report, out)
