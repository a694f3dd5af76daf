"""`tokens`: where a trace's tokens went, and why the cache missed."""

import click

from langsmith_cli import fetchers, formatters
from langsmith_cli.commands.base import Command
from langsmith_cli.commands.context import CommandContext, pass_command_context
from langsmith_cli.commands.options import Destination, destination_options, target_options
from langsmith_cli.params.targets import Target

FORMATS = ("pretty", "json")


@click.command(
    cls=Command,
    examples="""
    langsmith-fetch tokens demo
    langsmith-fetch tokens TRACE_ID --json
    """,
)
@destination_options(FORMATS)
@target_options
@pass_command_context
def tokens(app: CommandContext, target: Target, to: Destination) -> None:
    """Say where a trace's tokens went, and why the cache missed.

    TARGET is as for `tree`. Every prompt is read. The totals are recorded, and their parts are estimated by size.
    """
    out = app.output(to, FORMATS)
    formatters.show_trace_tokens(fetchers.trace_tokens(app.session, target), out)
