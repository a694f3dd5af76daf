"""`diff`: what changed between two traces."""

import click

from langsmith_cli import fetchers, formatters
from langsmith_cli.commands.base import Command
from langsmith_cli.commands.context import CommandContext, pass_command_context
from langsmith_cli.commands.options import Destination, destination_options, project_option, source_option
from langsmith_cli.params.targets import Target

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
@click.option("--exit-code", is_flag=True, help="Exit with 1 if they differ, and 2 on a failure.")
@destination_options(FORMATS)
@source_option
@project_option
@pass_command_context
def diff(
    app: CommandContext,
    a: str,
    b: str,
    source: tuple[str, ...],
    project: str | None,
    payloads: bool,
    exit_code: bool,
    to: Destination,
) -> None:
    """Compare two traces.

    A and B are as TARGET for `tree`. Steps are paired by structure and name, so an inserted step does not misalign
    the rest, and parallel steps may swap places. Both traces are checked, and --exit-code counts a different structure,
    status or outcome, and an unrecovered problem on one side only.
    """
    if exit_code:
        app.make_exit_code_an_answer()
    out = app.output(to, FORMATS)
    comparison = fetchers.compare_traces(
        app.session, Target(a, source, project), Target(b, source, project), payloads=payloads
    )
    formatters.show_diff(comparison, out)
    if exit_code and comparison.differs:
        raise click.exceptions.Exit(1)
