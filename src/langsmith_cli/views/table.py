"""Columns of text that fit a width. An id is never cut."""

from collections.abc import Sequence
from typing import NamedTuple

from langsmith_cli.views.text import Line, Span, cells, clip, paragraph, width_of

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
    left_out = [column.heading for column in columns if column.heading and all(column is not kept for kept, _ in sized)]
    most = next((size for size in range(width, _NARROWEST, -1) if needed(size) <= width), _NARROWEST)

    lines: list[Line] = [[] for _ in range(len(columns[0].cells) + 1)]
    for column, size in sized:
        size = max(min(size, most), cells(column.heading)) if column.elastic else size
        for line, cell in zip(lines, (Span(column.heading, "dim"), *column.cells), strict=True):
            shown = clip(cell, size)
            filling = Span(" " * (size - cells(shown.text)))
            line += [Span(" " * _GAP if line else ""), *((filling, shown) if column.right else (shown, filling))]
    return lines + (paragraph(f"No room for {', '.join(left_out)}; --json has them.", width, "dim") if left_out else [])


def stacked_lines(columns: Sequence[Column], width: int) -> list[Line]:
    """Columns that do not fit go on in a further table, which repeats the first."""

    def fits(some: Sequence[Column]) -> bool:
        return width_of(table_lines(some, width)[0]) <= width

    if fits(columns):
        return table_lines(columns, width)
    tables = [[columns[0]]]
    for column in (column._replace(spare=0) for column in columns[1:]):
        if len(tables[-1]) > 1 and not fits([*tables[-1], column]):
            tables.append([columns[0]])
        tables[-1].append(column)
    return [line for table in tables for line in ([], *table_lines(table, width))][1:]
