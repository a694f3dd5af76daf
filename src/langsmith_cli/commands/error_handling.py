"""Turn any failure of a command into a message on stderr and an exit code."""

import sys
import traceback

import click

from langsmith_cli.commands import corrections
from langsmith_cli.commands.base import invocation_state
from langsmith_cli.errors import ArgumentError, CannotRunError, NothingComparedError, PolicyError
from langsmith_cli.hints import format_hint
from langsmith_cli.render.error_messages import ErrorDescription, describe_error
from langsmith_cli.render.terminal import Terminal, discard_writes, is_closed_pipe
from langsmith_cli.text.jsonio import dumps

_EXIT_USAGE = 2
_EXIT_INTERRUPTED = 130


def report_error(error: BaseException, ctx: click.Context) -> int:
    """Print the error on stderr, as text or as JSON, and return the exit code. A closed pipe is quiet."""
    options = invocation_state(ctx)
    terminal: Terminal = options.get("terminal") or Terminal()
    if isinstance(error, KeyboardInterrupt | click.Abort):
        terminal.notice("Interrupted.")
        return _EXIT_INTERRUPTED
    if is_closed_pipe(error):
        discard_writes(sys.stdout)
        return 0
    failure, code = _describe_failure(error, ctx)
    if options.get("debug"):
        terminal.notice("".join(traceback.format_exception(error)).rstrip())
    if options.get("json_errors"):
        masked = {key: terminal.mask(text) for key, text in failure._asdict().items()}
        Terminal().notice(dumps({"error": masked}))
    else:
        terminal.notice(f"Error: {failure.message}", "red")
        if failure.hint:
            terminal.notice(failure.hint)
    return code


def _describe_failure(error: BaseException, ctx: click.Context) -> tuple[ErrorDescription, int]:
    """Return the message and the exit code for an error, with a suggested command where there is one."""
    argv = invocation_state(ctx).get("argv", ())
    if isinstance(error, click.UsageError):
        default = error.format_message(), f"See `{(error.ctx or ctx).command_path} --help`."
        return ErrorDescription("usage", *(corrections.suggest_for_usage_error(error, argv) or default)), _EXIT_USAGE
    if isinstance(error, ArgumentError):
        message = f"{error.message} {error.details or ''}".strip()
        command = invocation_state(ctx).get("command", ctx.command_path)
        return ErrorDescription("usage", message, f"See `{command} --help`."), _EXIT_USAGE
    failure = describe_error(error)
    failure = failure._replace(hint=format_hint(failure.hint, invocation_state(ctx).get("format_hint_part", str)))
    if suggestion := corrections.suggest_for_failure(argv):
        failure = failure._replace(hint=f"{failure.hint}\n{suggestion}".strip())
    if isinstance(error, CannotRunError):
        return failure, error.exit_code
    if isinstance(error, NothingComparedError | PolicyError):
        return failure, _EXIT_USAGE
    return failure, invocation_state(ctx).get("failure_code", 1)
