"""The two streams: data on stdout, and notices and progress on stderr."""

import codecs
import os
import shutil
import sys
import threading
import time
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, TextIO

import click

from langsmith_cli.core.reporting import Reporter
from langsmith_cli.output.files import encoded
from langsmith_cli.views.text import Line, Style, harmless, plain

if TYPE_CHECKING:
    from langsmith_cli.output.progress import ProgressBar

_QUIET_SECONDS = 0.3
_COLOURS: dict[Style, str] = {"good": "green", "bad": "red", "warn": "yellow", "accent": "cyan", "command": "blue"}
# One character for one, so that columns stay aligned.
_ASCII = dict(zip("├└│─✓✗○↻…›×·→–█░", "|`|-+xo@~>x->-#.", strict=True))


def _nearest_ascii(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(_ASCII.get(char, "?") for char in error.object[error.start : error.end]), error.end


codecs.register_error("nearest_ascii", _nearest_ascii)


class Terminal(Reporter):
    def __init__(self, *, debug: bool = False) -> None:
        self.mask: Callable[[str], str] = lambda text: text
        self.shows_progress = sys.stderr.isatty() and not debug
        self._debug = debug
        self._lock = threading.RLock()
        self._bar: ProgressBar | None = None
        self._quiet_since = time.monotonic()

    def width(self, piped: int = 80) -> int:
        """`COLUMNS` counts in a pipe too."""
        known = sys.stdout.isatty() or os.environ.get("COLUMNS", "").isdigit()
        return max(shutil.get_terminal_size().columns, 40) if known else piped

    def write(self, text: str) -> None:
        """Data. A pipe gets exactly this, in UTF-8; a screen gets no control characters from it."""
        if sys.stdout.isatty():
            self._to_screen(sys.stdout, harmless(text, keep="\n\t"))
        elif (buffer := getattr(sys.stdout, "buffer", None)) is None:
            sys.stdout.write(text)
        else:
            sys.stdout.flush()
            buffer.write(encoded(text))
            buffer.flush()

    def show(self, lines: Iterable[Line]) -> None:
        if not _has_colour(sys.stdout):
            self.write(plain(lines))
            return
        styled = ("".join([_styled(*part) for part in line]).rstrip() + "\n" for line in lines)
        self._to_screen(sys.stdout, "".join(styled))

    def notice(self, text: str, style: Style = "") -> None:
        text = harmless(self.mask(text), keep="\n")
        self._to_screen(sys.stderr, (_styled(text, style) if _has_colour(sys.stderr) else text) + "\n")

    def debug(self, text: str) -> None:
        if self._debug:
            self.notice(text, "dim")

    def progress(self, activity: str, done: int, total: int | None = None) -> None:
        if not self.shows_progress or time.monotonic() - self._quiet_since < _QUIET_SECONDS:
            return
        from langsmith_cli.output.progress import ProgressBar

        with self._lock:
            self._bar = self._bar or ProgressBar()
            self._bar.update(activity, done, total)

    def clear_progress(self) -> None:
        with self._lock:
            if self._bar:
                self._bar.close()
            self._bar, self._quiet_since = None, time.monotonic()

    def _to_screen(self, stream: TextIO, text: str) -> None:
        encoding = stream.encoding or "utf-8"
        with self._lock:
            self.clear_progress()
            stream.write(text.encode(encoding, "nearest_ascii").decode(encoding))
            stream.flush()


def _has_colour(stream: TextIO) -> bool:
    # The old Windows console would print the escapes; the terminals that replace it name themselves.
    understands = os.name != "nt" or any(name in os.environ for name in ("WT_SESSION", "TERM_PROGRAM", "TERM"))
    return stream.isatty() and understands and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"


def _styled(text: str, style: Style) -> str:
    if not style or not text.strip():
        return text
    return click.style(text, fg=_COLOURS.get(style), bold=style == "bold" or None, dim=style == "dim" or None)
