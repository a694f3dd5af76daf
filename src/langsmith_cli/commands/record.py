"""`record`: run an agent, keep its traces in a file, and check them. It needs no account."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from langsmith_cli import fetchers, formatters
from langsmith_cli.commands.base import Command
from langsmith_cli.commands.context import CommandContext, pass_command_context
from langsmith_cli.commands.error_handling import report_error
from langsmith_cli.commands.options import gate_options
from langsmith_cli.errors import LangSmithFetchError
from langsmith_cli.hints import Origin
from langsmith_cli.params.gate_options import GateArgs
from langsmith_cli.params.run_filters import RunFilterArgs
from langsmith_cli.params.targets import Target
from langsmith_cli.render.printer import Output
from langsmith_cli.schemas.reference import LAST

if TYPE_CHECKING:
    from langsmith_cli.fetchers import Gate
    from langsmith_cli.recording.recording import Recording


@click.command(
    cls=Command,
    context_settings={"allow_interspersed_args": False},
    examples="""
    langsmith-fetch record -- python agent.py
    langsmith-fetch record --output good.jsonl -- python agent.py
    langsmith-fetch record --like good.jsonl --action 'issue_*' -- python agent.py
    """,
)
@click.argument("command", nargs=-1, required=True, metavar="-- COMMAND...")
@click.option("--output", metavar="PATH", help="Save the runs here, and not in .langsmith-fetch/.")
@click.option("--exit-code", is_flag=True, help="If COMMAND succeeds, exit as `check --exit-code` would.")
@gate_options
@pass_command_context
def record(app: CommandContext, command: tuple[str, ...], output: str | None, exit_code: bool, gate: GateArgs) -> None:
    """Run a command, save the traces that it makes, and check them.

    The command's tracing is pointed at this process, so its code does not change and no account is needed. It keeps
    its own input, output and exit code, and the report goes to stderr. Without --output, `last` is then a target.
    """
    from langsmith_cli.recording.recording import Recording

    if output is not None and output.strip() in ("", "-"):
        raise click.UsageError("--output takes a file, since standard output is the command's own.")
    if exit_code:
        app.make_exit_code_an_answer()
    path = Path(output).expanduser() if output else None
    if path:
        app.session.output_paths.append(path)
    opened_gate = fetchers.open_gate(app.session, gate, RunFilterArgs())
    opened_gate.require_actions()

    with Recording(app.session, path) as recording:
        own_code = recording.run(command)
        try:
            saved = recording.save()
        except OSError as error:  # The command's success must not hide that its runs were not saved.
            failure_code = report_error(error, click.get_current_context())
            raise click.exceptions.Exit(own_code or failure_code) from None
        except LangSmithFetchError as error:
            report_error(error, click.get_current_context())
            gate_code = 2
        else:
            gate_code = _report(app, recording, opened_gate, saved, saved if path else LAST)
    raise click.exceptions.Exit(own_code or (gate_code if exit_code else 0))


def _report(app: CommandContext, recording: "Recording", gate: "Gate", saved: str, name: str) -> int:
    """Print what `check` says of the recording, and where that is. Return the gate's exit code."""
    terminal = app.terminal.on_stderr()
    try:
        app.terminal.shows_progress = False  # Its bar would stand in the report.
        results = fetchers.check_target(app.session, Target("", saved), gate)
        output_format = "jsonl" if app.wants_json else "pretty"
        formatters.show_check(results, Output(terminal, output_format))
        code = results.exit_code
    except LangSmithFetchError as error:
        report_error(error, click.get_current_context())
        code = 2
    for notice in recording.notices():
        terminal.notice(notice, "yellow")
    look = app.session.with_hint_options(Origin()).source_command("view", arguments=(name,))
    terminal.notice(f"Saved {saved}. To look further:\n  {look}")
    return code or (2 if recording.lost_uploads else 0)
