"""Columns of text that fit a width. An id is never cut."""

from collections.abc import Sequence
from typing import NamedTuple

from langsmith_cli.views.text import Line, Span, cells, clip

_GAP = 2
_NARROWEST = 14


class Column(NamedTuple):
    heading: str
    cells: Sequence[Span]
    right: bool = False
    elastic: bool = False
    """May be cut to make room."""
    spare: int = 0
    """May be left out to make room, the highest first."""


def table_lines(columns: Sequence[Column], width: int) -> list[Line]:
    sized = [(column, max([cells(column.heading), *(cells(cell.text) for cell in column.cells)])) for column in columns]

    def needed(elastic_size: int) -> int:
        return sum(min(size, elastic_size) if c.elastic else size for c, size in sized) + _GAP * (len(sized) - 1)

    while needed(_NARROWEST) > width and any(column.spare for column, _ in sized):
        sized.remove(max(sized, key=lambda entry: entry[0].spare))
    most = next((size for size in range(width, _NARROWEST, -1) if needed(size) <= width), _NARROWEST)

    lines: list[Line] = [[] for _ in range(len(columns[0].cells) + 1)]
    for column, size in sized:
        size = max(min(size, most), cells(column.heading)) if column.elastic else size
        for line, cell in zip(lines, (Span(column.heading, "dim"), *column.cells), strict=True):
            shown = clip(cell, size)
            filling = Span(" " * (size - cells(shown.text)))
            line += [Span(" " * _GAP if line else ""), *((filling, shown) if column.right else (shown, filling))]
    return lines
