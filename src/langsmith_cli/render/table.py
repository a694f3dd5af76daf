"""Build Rich tables that fit a width by dropping the columns that matter least. An id is never truncated."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from rich.cells import cell_len
from rich.console import Group
from rich.table import Table
from rich.text import Text

from langsmith_cli.render.text import paragraph, text

_GAP = 2


@dataclass(eq=False)
class Column:
    """A table column, with the rules for narrowing or dropping it when the table is too wide."""

    heading: str
    cells: Sequence[Text]
    align_right: bool = False
    min_width: int | None = None
    """The width down to which it may be truncated. None means never."""
    drop_priority: int = 0
    """Columns are dropped to make room, the highest priority first. 0 means never."""

    @cached_property
    def width(self) -> int:
        """The width of the widest cell or the heading, in terminal cells."""
        return max([cell_len(self.heading), *(cell.cell_len for cell in self.cells)])


def number_column(heading: str, values: Sequence[str], style: str = "", drop_priority: int = 0) -> Column:
    """Return a right-aligned column of numbers that are already formatted."""
    return Column(heading, [Text(value, style) for value in values], align_right=True, drop_priority=drop_priority)


def table(columns: Sequence[Column], width: int) -> Group:
    """Return a table that fits `width` where it can, with a note that names any columns that were dropped."""
    kept = list(columns)
    while _min_table_width(kept) > width and any(column.drop_priority for column in kept):
        kept.remove(max(kept, key=lambda column: column.drop_priority))
    parts: list[Table | Text] = [_build_table(kept, width)]
    dropped = [column.heading for column in columns if column.heading and column not in kept]
    if dropped:
        parts.append(paragraph(f"No room for {', '.join(dropped)}; --json has them.", "dim"))
    return Group(*parts)


def stacked_tables(columns: Sequence[Column], width: int) -> Group:
    """Return one table, or several if the columns do not fit `width`. Each repeats the first column."""
    if _min_table_width([column for column in columns if not column.drop_priority]) <= width:
        return table(columns, width)
    first, *others = columns
    tables = [[first]]
    for column in others:
        if len(tables[-1]) > 1 and _min_table_width([*tables[-1], column]) > width:
            tables.append([first])
        tables[-1].append(column)
    parts = [part for some in tables for part in (Text(), _build_table(some, width))]
    return Group(*parts[1:])


def _widths(columns: Sequence[Column], max_width: int) -> list[int]:
    """Return each column's width, with those that may be truncated held to `max_width`."""
    widths: list[int] = []
    for column in columns:
        if column.min_width is None:
            widths.append(column.width)
        else:
            widths.append(min(column.width, max(max_width, column.min_width)))
    return widths


def _total_width(widths: Sequence[int]) -> int:
    return sum(widths) + _GAP * (len(widths) - 1)


def _min_table_width(columns: Sequence[Column]) -> int:
    return _total_width(_widths(columns, 0))


def _build_table(columns: Sequence[Column], width: int) -> Table:
    max_width = next((size for size in range(width, 0, -1) if _total_width(_widths(columns, size)) <= width), 0)
    widths = _widths(columns, max_width)
    rich_table = Table(box=None, pad_edge=False, header_style="dim", width=_total_width(widths))
    for column, size in zip(columns, widths, strict=True):
        justify = "right" if column.align_right else "left"
        rich_table.add_column(text(column.heading), justify=justify, width=size, no_wrap=True)
    for row in zip(*(column.cells for column in columns), strict=True):
        rich_table.add_row(*row)
    return rich_table
