"""`check`: what went wrong in some traces, also where nothing was raised."""

import click

from langsmith_cli import fetchers, formatters
from langsmith_cli.commands.base import Command
from langsmith_cli.commands.context import CommandContext, pass_command_context
from langsmith_cli.commands.options import Destination, destination_options, gate_options, target_options
from langsmith_cli.params.gate_options import GateArgs
from langsmith_cli.params.targets import Target

FORMATS = ("pretty", "json", "jsonl")


@click.command(
    cls=Command,
    examples="""
    langsmith-fetch check demo
    langsmith-fetch check TRACE_ID --json
    langsmith-fetch check OTHER_TRACE_ID --exit-code --ignore tool_error:search
    langsmith-fetch check --thread ticket-007 --from demo
    langsmith-fetch check demo-after --like demo-before --action issue_refund
    """,
)
@click.option("--exit-code", is_flag=True, help="Exit with 1 if a trace failed, was cut, or left a problem.")
@click.option("--thread", metavar="ID", help="Check each turn of this thread, in place of TARGET.")
@gate_options
@destination_options(FORMATS)
@target_options
@pass_command_context
def check(
    app: CommandContext, target: Target, thread: str | None, exit_code: bool, gate: GateArgs, to: Destination
) -> None:
    """Say what was asked, how the trace ended, and what went wrong.

    TARGET is as for `tree`, and every trace in a file or a folder is checked. Rules read the payloads, so a tool that
    returned its error as text is found too. No model is called. With --exit-code, 2 means that too little is known,
    or that the check could not be made.
    """
    if exit_code:
        app.make_exit_code_an_answer()
    out = app.output(to, FORMATS)
    results = fetchers.check_target_or_thread(app.session, target, thread, gate)
    formatters.show_check(results, out)
    if exit_code:
        raise click.exceptions.Exit(results.exit_code)
