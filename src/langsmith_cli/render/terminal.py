"""Write to the terminal: data on stdout, and notices and progress on stderr.

Long output on a terminal goes through `PAGER`, as with git.
"""

import codecs
import copy
import errno
import os
import shutil
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterable
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, TextIO

import click

from langsmith_cli.fileio import encode_utf8
from langsmith_cli.reporting import Reporter
from langsmith_cli.text.escaping import escape_controls

if TYPE_CHECKING:
    from langsmith_cli.render.progress import ProgressBar

_PROGRESS_DELAY_SECONDS = 0.3
_MIN_WIDTH = 50
# One character for one, so that columns stay aligned.
_ASCII_FALLBACKS = dict(zip("├└│─✓✗○↻…›×·→–█░≥", "|`|-+xo@~>x->-#.>", strict=True))


def _nearest_ascii(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(_ASCII_FALLBACKS.get(char, "?") for char in error.object[error.start : error.end]), error.end


codecs.register_error("nearest_ascii", _nearest_ascii)


class Terminal(Reporter):
    """The process's stdout and stderr, with colour, paging and a progress bar where they are terminals."""

    def __init__(self, *, debug: bool = False, use_pager: bool = False) -> None:
        self._use_pager = use_pager
        self._uses_stdout = True
        self.mask: Callable[[str], str] = lambda text: text
        self.shows_progress = sys.stderr.isatty() and not debug
        self.outlives_reader = False
        """Whether the command goes on when stdout's reader has left, since its exit code is an answer."""
        self._debug = debug
        self._lock = threading.RLock()
        self._bar: ProgressBar | None = None
        self._quiet_since = time.monotonic()

    @property
    def _out(self) -> TextIO:
        return sys.stdout if self._uses_stdout else sys.stderr

    def on_stderr(self) -> "Terminal":
        """Return this terminal with its data on stderr too, for a command whose stdout is another program's."""
        self.clear_progress()
        terminal = copy.copy(self)
        terminal._uses_stdout = terminal._use_pager = False
        terminal.outlives_reader = True
        return terminal

    def width(self, piped: int = 80) -> int:
        """Return the terminal's width, or `piped` if stdout is not one. `COLUMNS` counts in a pipe too."""
        if self._out.isatty() or os.environ.get("COLUMNS", "").isdigit():
            return max(_screen_size()[0], _MIN_WIDTH)
        return piped

    @property
    def has_colour(self) -> bool:
        """Whether stdout is a terminal that shows colour, and `NO_COLOR` is not set."""
        return _has_colour(self._out)

    def write(self, pieces: Iterable[str]) -> None:
        """Write data to stdout. A pipe gets exactly this, in UTF-8; a terminal gets control characters escaped."""
        if self._out.isatty():
            self.show(escape_controls("".join(pieces), keep="\n\t"))
            return
        for piece in pieces:
            try:
                _write_to_pipe(self._out, piece)
            except OSError as error:
                if not (self.outlives_reader and is_closed_pipe(error)):
                    raise
                discard_writes(self._out)

    def show(self, text: str) -> None:
        """Write text that is already escaped, and may have colours, through the pager if it is long."""
        if not self._out.isatty():
            self.write([text])
        elif not (self._use_pager and self._try_pager(text)):
            self._write_to_stream(self._out, text)

    def _try_pager(self, text: str) -> bool:
        command = exceeds_screen(text, *_screen_size()) and pager_command()
        self.clear_progress()
        return bool(command) and run_pager(command, text.encode(sys.stdout.encoding or "utf-8", "nearest_ascii"))

    def notice(self, text: str, colour: str | None = None) -> None:
        """Print a line on stderr, with secrets masked and control characters escaped."""
        text = escape_controls(self.mask(text), keep="\n")
        if colour and _has_colour(sys.stderr):
            text = click.style(text, fg=colour)
        try:
            self._write_to_stream(sys.stderr, text + "\n")
        except OSError as error:
            if not is_closed_pipe(error):
                raise
            discard_writes(sys.stderr)

    def debug(self, text: str) -> None:
        if self._debug:
            self.notice(text)

    def progress(self, activity: str, done: int, total: int | None = None) -> None:
        if not self.shows_progress or time.monotonic() - self._quiet_since < _PROGRESS_DELAY_SECONDS:
            return
        from langsmith_cli.render.progress import ProgressBar

        with self._lock:
            self._bar = self._bar or ProgressBar()
            self._bar.update(activity, done, total)

    def clear_progress(self) -> None:
        """Erase the progress bar, and restart the delay before the next one appears."""
        with self._lock:
            if self._bar:
                self._bar.close()
            self._bar = None
            self._quiet_since = time.monotonic()

    def _write_to_stream(self, stream: TextIO, text: str) -> None:
        encoding = stream.encoding or "utf-8"
        with self._lock:
            self.clear_progress()
            stream.write(text.encode(encoding, "nearest_ascii").decode(encoding))
            stream.flush()


def _write_to_pipe(stream: TextIO, piece: str) -> None:
    buffer = getattr(stream, "buffer", None)
    if buffer is None:
        stream.write(piece)
        return
    stream.flush()
    buffer.write(encode_utf8(piece))
    buffer.flush()


def is_closed_pipe(error: BaseException) -> bool:
    """Return whether an error says that the reader of a standard stream has left."""
    codes = (errno.EPIPE, errno.EINVAL) if os.name == "nt" else (errno.EPIPE,)
    return isinstance(error, OSError) and error.errno in codes and not error.filename


def discard_writes(stream: TextIO) -> None:
    """Send all later writes to a stream nowhere. Otherwise Python would complain as it flushes on the way out."""
    with suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _screen_size() -> tuple[int, int]:
    columns, lines = shutil.get_terminal_size()
    return columns or 80, lines or 24  # Python 3.10 passes on the zeros of a terminal that has no size.


def _has_colour(stream: TextIO) -> bool:
    # The old Windows console would print the escapes; the terminals that replace it name themselves.
    understands = os.name != "nt" or any(name in os.environ for name in ("WT_SESSION", "TERM_PROGRAM", "TERM"))
    is_disabled = os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb"
    return stream.isatty() and understands and not is_disabled


@contextmanager
def progress_terminal(enabled: bool) -> Generator[Terminal | None]:
    """Yield a terminal for a Python caller's progress, or None if not `enabled` or stderr is no terminal."""
    terminal = Terminal() if enabled and sys.stderr.isatty() else None
    try:
        yield terminal
    finally:
        if terminal:
            terminal.clear_progress()


_COMMAND_NOT_FOUND_CODES = (126, 127)


def pager_command() -> str | None:
    """Return `PAGER`, or `less` if that is unset and `less` is installed. None means not to page."""
    default = "less" if shutil.which("less") else ""
    command = os.environ.get("PAGER", default).strip()
    return None if command in ("", "cat") else command


def exceeds_screen(text: str, columns: int, lines: int) -> bool:
    """Return whether the text needs more than one screen, allowing roughly for wrapped lines."""
    return text.count("\n") >= lines or len(text) > 2 * columns * lines


def run_pager(command: str, data: bytes) -> bool:
    """Show `data` in the pager until the user quits it, and return whether the pager could be started."""
    import signal
    import subprocess

    # Quit if it fits after all, pass colours on, and leave the text on the screen.
    environment = {"LESS": "FRX", "LV": "-c"} | dict(os.environ)
    pager = subprocess.Popen(command, shell=True, stdin=subprocess.PIPE, env=environment)
    previous_handler = signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the pager's now.
    try:
        pager.communicate(data)
    finally:
        signal.signal(signal.SIGINT, previous_handler)
    return pager.returncode not in _COMMAND_NOT_FOUND_CODES
