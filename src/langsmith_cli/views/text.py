"""Lines of styled text. Text from a trace enters only through `span`, which makes it harmless to a terminal."""

import re
from collections.abc import Iterable
from typing import Literal, NamedTuple

Style = Literal["", "bold", "dim", "good", "bad", "warn", "accent", "command"]

# Controls, and the marks that reorder or break a line unseen.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
# Enough for most trees, which then need not load Rich's tables of character widths.
_ONE_CELL_EACH = re.compile("[ -~¡-¬®-ÿ├└│─✓✗○↻…›→–█░]*")


class Span(NamedTuple):
    text: str
    style: Style = ""


Line = list[Span]


def harmless(text: str, keep: str = "") -> str:
    """Controls as the escapes that JSON has for them, so that JSON stays valid."""
    if text.isprintable():
        return text
    return _UNSAFE.sub(lambda m: m[0] if m[0] in keep else "\\n" if m[0] == "\n" else f"\\u{ord(m[0]):04x}", text)


def span(text: object, style: Style = "") -> Span:
    return Span(harmless(str(text)), style)


def block(text: str, indent: str = "", style: Style = "") -> list[Line]:
    """Text of several lines. Long ones are left for the terminal to wrap, so that they can be copied."""
    return [[Span(indent), span(line.expandtabs(4), style)] for line in re.split(r"\r?\n", text)]


def command(text: str, indent: str = "  ") -> Line:
    return [Span(indent), span(text, "command")]


def cells(text: str) -> int:
    if text.isascii() or _ONE_CELL_EACH.fullmatch(text):
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def width_of(line: Iterable[Span]) -> int:
    return sum(cells(part.text) for part in line)


def clip(part: Span, width: int) -> Span:
    if cells(part.text) <= width:
        return part
    from rich.cells import set_cell_size

    return Span(set_cell_size(part.text, max(width - 1, 0)).rstrip() + "…", part.style)


def padded(line: Line, width: int) -> Line:
    return [*line, Span(" " * (width - width_of(line)))]


def flow(parts: Iterable[Span], width: int, separator: str = " ", indent: str = "") -> list[Line]:
    """As many parts on each line as fit."""
    lines: list[Line] = [[]]
    for part in parts:
        if lines[-1] and width_of(lines[-1]) + len(separator) + cells(part.text) > width:
            lines.append([Span(indent)])
        elif lines[-1]:
            lines[-1].append(Span(separator, "dim"))
        lines[-1].append(part)
    return lines


def paragraph(text: str, width: int, style: Style = "") -> list[Line]:
    return flow([span(word, style) for word in text.split(" ")], width)


def plain(lines: Iterable[Line]) -> str:
    return "".join("".join([part.text for part in line]).rstrip() + "\n" for line in lines)
