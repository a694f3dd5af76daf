"""Build Rich text safely, and render any Rich renderable to a string.

Text from a trace enters only through these functions, which escape its control characters.
"""

import io
import re
from collections.abc import Iterable

from rich.console import Console, RenderableType
from rich.text import Text

from langsmith_cli.text.escaping import escape_controls

GOOD = "green"
BAD = "red"
WARN = "yellow"
ACCENT = "cyan"
COMMAND = "blue"
STYLES = {"good": GOOD, "bad": BAD, "warn": WARN, "accent": ACCENT}

FLAG = "!"
"""Marks a failure that raised nothing."""

_STATUS_MARKS = {"success": ("✓", GOOD), "error": ("✗", BAD), "pending": ("○", WARN)}


def text(value: object, style: str = "") -> Text:
    """Return a value as one line of Rich text, with control characters and line breaks escaped."""
    return Text(escape_controls(str(value)), style)


def clip(line: Text, width: int) -> Text:
    """Return a copy of the line, truncated to `width` cells with an ellipsis."""
    # Slicing first saves measuring every cell of a huge value.
    line = line[: 2 * width + 1] if len(line) > 2 * width else line.copy()
    line.truncate(max(width, 1), overflow="ellipsis")
    return line


def block(value: str, indent: str = "", style: str = "") -> Text:
    """Return text that keeps its line breaks, with each line indented and control characters escaped."""
    lines = (indent + escape_controls(line.expandtabs(4)) for line in re.split(r"\r?\n", value))
    return Text("\n".join(lines), style)


def paragraph(value: str, style: str = "") -> Text:
    """Return text that wraps at the render width, with control characters escaped."""
    return Text(escape_controls(value), style, no_wrap=False, overflow="fold")


def command_line(line: str, indent: str = "  ") -> Text:
    """Return a shell command for the user to copy, indented and in the command colour."""
    return Text.assemble(indent, text(line, COMMAND))


def join_parts(parts: Iterable[Text | str], separator: str = " ") -> Text:
    """Join the parts that are not empty into text that wraps at the render width."""
    line = Text(separator, no_wrap=False, overflow="fold")
    return line.join(Text.assemble(part) for part in parts if part)


def status_mark(status: str) -> Text:
    """Return the coloured symbol for a run's status. An unknown status gets that of a pending run."""
    return Text(*_STATUS_MARKS.get(status, ("○", WARN)))


def status_word(status: str) -> Text:
    """Return a run's status as a word, in the colour of its symbol."""
    return text(status, str(status_mark(status).style))


def render_to_string(renderable: RenderableType, width: int, *, colour: bool = False) -> str:
    """Return a renderable as a string, the same way for a terminal, a pipe, a file and a budget.

    Text that sets no wrapping of its own is left for the terminal to wrap, so that it can be copied.
    """
    buffer = io.StringIO()
    color_system = "standard" if colour else None
    console = Console(
        file=buffer,
        width=width,
        height=25,
        color_system=color_system,
        force_terminal=colour,
        force_jupyter=False,
        legacy_windows=False,
        markup=False,
        emoji=False,
        highlight=False,
    )
    console.print(renderable, soft_wrap=True)
    return "".join(line.rstrip(" ") + "\n" for line in buffer.getvalue().split("\n")[:-1])
