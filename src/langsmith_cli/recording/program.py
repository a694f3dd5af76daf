"""Run the program that is recorded, with our own standard streams, and let signals reach it."""

import os
import shutil
import signal
import subprocess
from collections.abc import Mapping, Sequence
from contextlib import suppress

from langsmith_cli.errors import CannotRunError

_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT") if hasattr(signal, name)]
_FROM_THE_KEYBOARD = ("SIGINT", "SIGQUIT")


def run_program(command: Sequence[str], environment: Mapping[str, str]) -> int:
    """Run a command to its end, and return its exit code as a shell would. Raises `CannotRunError`."""
    # A terminal signals all of its foreground. Elsewhere the program gets a group of its own, so that it gets each
    # signal once, whether that was sent to us or to our group. A second Ctrl-C would stop it from sending its runs.
    shares_terminal = _is_in_foreground()
    executable = shutil.which(command[0], path=environment.get("PATH")) if os.name == "nt" else None
    try:
        process = subprocess.Popen(
            command, executable=executable, env=environment, close_fds=False, start_new_session=not shares_terminal
        )
    except OSError as error:
        raise CannotRunError(command[0], error) from None

    def pass_on(number: int, _frame: object) -> None:
        with suppress(ProcessLookupError, PermissionError):
            if not shares_terminal:
                os.killpg(process.pid, number)
            elif signal.Signals(number).name not in _FROM_THE_KEYBOARD:
                process.send_signal(number)

    previous = {number: signal.signal(number, pass_on) for number in _SIGNALS}
    try:
        code = process.wait()
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
    return code if code >= 0 else 128 - code


def _is_in_foreground() -> bool:
    if os.name == "nt":
        return True
    try:
        with open("/dev/tty", "rb", buffering=0) as terminal:
            return os.tcgetpgrp(terminal.fileno()) == os.getpgrp()
    except OSError:
        return False
