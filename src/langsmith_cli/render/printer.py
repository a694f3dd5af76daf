"""Print one command's result: whole to a file, or to stdout within the budget."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from langsmith_cli.errors import InputError
from langsmith_cli.fileio import write_atomic
from langsmith_cli.render.budgets.budget import NO_LIMIT, Budget
from langsmith_cli.render.budgets.pages import json_page, page_breaks, shrink_to_fit, split_text, text_pages
from langsmith_cli.render.budgets.shrink import truncate_strings
from langsmith_cli.render.terminal import Terminal
from langsmith_cli.text.escaping import text_size
from langsmith_cli.text.jsonio import Json, JsonObject, dumps, is_list

if TYPE_CHECKING:
    from rich.console import RenderableType

    from langsmith_cli.render.record_formats import RecordFormat

_RECORDS_PER_WRITE = 20
_TABLE_WIDTH = 160


class Output(NamedTuple):
    """Where a command's result goes, in which format, and within what budget."""

    terminal: Terminal
    format: str
    file: Path | None = None
    budget: Budget = NO_LIMIT


class Printer:
    """A writer of renderables, JSON, records or text to an `Output`, which pages and truncates to its budget."""

    def __init__(self, out: Output, *, compress: bool = False) -> None:
        self._compress = compress
        self._terminal = out.terminal
        self._file = out.file
        self.budget = out.budget
        self._reported_truncation = False

    @property
    def width(self) -> int:
        """The width to render at: the terminal's, or 80 for a file or a pipe."""
        return 80 if self._file else self._terminal.width()

    @property
    def table_width(self) -> int:
        """The width to render a table at: the terminal's, or a generous one for a file or a pipe."""
        return _TABLE_WIDTH if self._file else self._terminal.width(piped=_TABLE_WIDTH)

    def renderable(self, renderable: "RenderableType", width: int | None = None) -> None:
        """Print a Rich renderable, or the requested page of it. Only unbudgeted terminal output has colour."""
        from langsmith_cli.render.text import render_to_string

        width = width or self.width
        if self.budget.chars:
            self.write([self.budget.pick_text(text_pages(render_to_string(renderable, width), self.budget))])
        elif self._file:
            self.write([render_to_string(renderable, width)])
        else:
            self._terminal.show(render_to_string(renderable, width, colour=self._terminal.has_colour))

    def json(
        self,
        value: Json,
        *,
        compact: bool = False,
        lists: Sequence[str] = (),
        fit: Callable[[Budget], Json] | None = None,
    ) -> None:
        """Print a value as JSON.

        Under a budget, `fit` makes the page. Without `fit`, a list is paged, or the `lists` of an object.
        """
        if not self.budget.chars:
            self.write([dumps(self.truncate_strings(value), indent=not compact), "\n"])
        elif fit:
            self.write([dumps(fit(self.budget)) + "\n"])
        elif is_list(value):
            self.write([dumps(json_page({"items": value}, ["items"], self.budget)) + "\n"])
        else:
            self.write([dumps(json_page(value, lists, self.budget)) + "\n"])

    def records(self, records: Iterable[JsonObject], format_name: str, fields: Sequence[str] = ()) -> None:
        """Print records as JSON, JSON Lines, CSV or YAML. All but JSON are streamed if there is no budget."""
        from langsmith_cli.render.record_formats import record_format

        if format_name == "json":
            self.json(list(records))
            return
        serializer = record_format(format_name, fields)
        short = map(self.truncate_strings, records)
        if self.budget.chars:
            short = self._select_page(list(short), serializer)
        self.write(_serialize_batches(short, serializer))

    def string(self, text: str) -> None:
        """Print text as it is. Its pages join up exactly, so their numbers go to stderr."""
        text = self.truncate_strings(text) + "\n"
        pieces = split_text(text, self.budget.chars) if self.budget.chars else [text]
        self.write([self.budget.pick(pieces)])
        self._report_page_number(len(pieces))

    def html(self, html: str) -> None:
        """Print an HTML page. It cannot be split, so one larger than the budget raises `InputError`."""
        if self.budget.chars and text_size(html) > self.budget.chars:
            raise InputError("The page is larger than the budget, and cannot be cut.", "Save it with --file PATH.")
        self.write([html])

    def truncate_strings(self, value: Json) -> Json:
        """Return the value with strings truncated to the preview length, and say so once on stderr."""
        short = truncate_strings(value, self.budget.preview)
        if short is not value:
            self._report_truncation()
        return short

    def write(self, pieces: Iterable[str]) -> None:
        """Write text to the file, atomically, or else to stdout. The budget is not applied."""
        if self._file:
            write_atomic(self._file, pieces, compress=self._compress)
            self._terminal.notice(f"Saved {self._file}")
        else:
            self._terminal.write(pieces)

    def _select_page(self, records: list[Json], serializer: "RecordFormat") -> list[Json]:
        def measure(record: Json) -> int:
            return text_size(serializer.serialize(record))

        room = self.budget.chars - text_size(serializer.header)
        if room < self.budget.chars // 2:
            raise InputError("The header alone takes most of the budget.", "Raise --max-chars, or ask for less.")
        pages = page_breaks(list(map(measure, records)), room)
        chosen = [records[index] for index in self.budget.pick(pages)]
        short = [shrink_to_fit(record, room, measure) for record in chosen]
        if short != chosen:
            self._report_truncation()
        self._report_page_number(len(pages))
        return short

    def _report_page_number(self, total: int) -> None:
        if total > 1:
            self._terminal.notice(self.budget.footer(self.budget.page, total))

    def _report_truncation(self) -> None:
        if not self._reported_truncation:
            self._reported_truncation = True
            self._terminal.notice(f"Long values were cut. All of it: {self.budget.uncut_command()}")


def _serialize_batches(records: Iterable[Json], serializer: "RecordFormat") -> Iterator[str]:
    """Yield the serialized records in batches.

    The header waits for the first records, so that a read that fails at once prints nothing.
    """
    header = serializer.header
    is_empty = True
    remaining = iter(records)
    while batch := list(islice(remaining, _RECORDS_PER_WRITE)):
        yield header + "".join(map(serializer.serialize, batch))
        header = ""
        is_empty = False
    if is_empty:
        yield header + serializer.empty
