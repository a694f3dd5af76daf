"""Long output on a terminal goes through `PAGER`, as with git."""

import os
import shutil
import signal
import subprocess

_NOT_FOUND = (126, 127)


def pager_command() -> str | None:
    command = os.environ.get("PAGER", "less" if shutil.which("less") else "").strip()
    return None if command in ("", "cat") else command


def is_longer_than_the_screen(text: str, columns: int, lines: int) -> bool:
    return text.count("\n") >= lines or len(text) > 2 * columns * lines


def page(command: str, data: bytes) -> bool:
    """Whether the pager could be started."""
    # Quit if it fits after all, pass colours on, and leave the text on the screen.
    environment = {"LESS": "FRX", "LV": "-c"} | dict(os.environ)
    pager = subprocess.Popen(command, shell=True, stdin=subprocess.PIPE, env=environment)
    usual = signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the pager's now.
    try:
        pager.communicate(data)
    finally:
        signal.signal(signal.SIGINT, usual)
    return pager.returncode not in _NOT_FOUND
