"""Cutting lists and text into pages. Together the pages hold every item once."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, TypeVar

from langsmith_cli.budget.shrink import Measure, json_size, previewed, shrink, text_size
from langsmith_cli.core.jsonio import Json, JsonObject
from langsmith_cli.core.wording import counted
from langsmith_cli.errors import InputError

Page = TypeVar("Page")
LazyPage = Callable[[], JsonObject]

_LAST_PAGE = 9_999_999


class Budget(NamedTuple):
    """Page breaks depend on the length of the commands, so those must not change from one page to the next."""

    chars: int
    """0 is no limit."""
    page: int
    preview: int | None
    command_for: Callable[[int], str]
    uncut_command: Callable[[], str]

    def short(self, command: str, instead: str) -> str:
        """A command may take a quarter of the budget."""
        return command if not self.chars or json_size(command) <= self.chars // 4 else instead

    def turn_to(self, page: int) -> str:
        fits = self.short(self.command_for(_LAST_PAGE), "")
        return self.command_for(page) if fits else f"the same again, for page {page}"

    @property
    def rest(self) -> str:
        return self.short(self.uncut_command(), "the same again, with --max-chars 0")

    def numbering(self, page: int, total: int) -> JsonObject:
        return {"page": page, "total_pages": total, "next": self.turn_to(page + 1) if page < total else None}

    def footer(self, page: int, total: int) -> str:
        return f"Page {page} of {total}." + (f" Next: {self.turn_to(page + 1)}" if page < total else "")

    @property
    def json_room(self) -> int:
        """What is left beside the numbering and the final line break."""
        return self.chars - json_size(self.numbering(_LAST_PAGE - 1, _LAST_PAGE)) - 1

    @property
    def text_room(self) -> int:
        return self.chars - text_size(self.footer(_LAST_PAGE - 1, _LAST_PAGE)) - 3

    def pick(self, pages: Sequence[Page]) -> Page:
        if self.page > len(pages):
            hint = f"The last: {self.turn_to(len(pages))}" if self.chars else "Pages come with --max-chars."
            raise InputError(f"There is no page {self.page}: the answer has {counted(len(pages), 'page')}.", hint)
        return pages[self.page - 1]

    def pick_json(self, pages: Sequence[LazyPage]) -> JsonObject:
        return self.pick(pages)() | self.numbering(self.page, len(pages))

    def pick_text(self, pages: Sequence[str]) -> str:
        if len(pages) == 1:
            return self.pick(pages)
        return self.pick(pages).removesuffix("\n") + f"\n\n{self.footer(self.page, len(pages))}\n"


def page_breaks(sizes: Sequence[int], room: int) -> list[range]:
    """The items of each page; at least one page. An item too large for any has one to itself."""
    starts, used = [0], 0
    for index, size in enumerate(sizes):
        if used and used + size > room:
            starts.append(index)
            used = 0
        used += size
    return [range(start, stop) for start, stop in zip(starts, [*starts[1:], len(sizes)], strict=True)]


def fitted(item: Json, room: int, measure: Measure = json_size) -> Json:
    return item if measure(item) <= room else shrink(item, room, measure)


def json_pages(document: JsonObject, lists: Sequence[str], budget: Budget) -> list[LazyPage]:
    """Every page repeats the document, with its own share of the `lists`. `rest` is there if a value was cut."""
    short = previewed(document, budget.preview)
    if short is document and json_size(document) <= budget.json_room:
        return [lambda: document]
    lists = [key for key in lists if key in document]
    entries = [(key, index) for key in lists for index in range(len(short[key]))]
    sizes = [json_size(short[key][index]) + 1 for key, index in entries]
    empty: JsonObject = {key: [] for key in lists}
    head = {key: value for key, value in document.items() if key not in lists}
    room = budget.json_room - json_size(empty) - json_size({"rest": budget.rest})
    head_room = max(room // 2, room - sum(sizes))
    short_head = fitted({key: short[key] for key in head}, head_room)
    room -= json_size(short_head)

    def page(members: range) -> JsonObject:
        shares: JsonObject = {key: [] for key in lists}
        is_cut = short_head != head
        for key, index in (entries[member] for member in members):
            shares[key].append(fitted(short[key][index], room))
            is_cut = is_cut or shares[key][-1] != document[key][index]
        return short_head | shares | ({"rest": budget.rest} if is_cut else {})

    return [partial(page, members) for members in page_breaks(sizes, room)]


def chunks(text: str, room: int, measure: Measure = text_size) -> list[str]:
    """Pieces that join up to the text."""
    pieces: list[str] = []
    start = 0
    while start < len(text) or not pieces:
        length = room
        while (size := measure(piece := text[start : start + length])) > room:
            length = min(length - 1, length * room // size)
        pieces.append(piece)
        start += length
    return pieces


def text_pages(text: str, budget: Budget) -> list[str]:
    """Breaks between lines, and inside one only if it is longer than a page."""
    if len(text) <= budget.chars:
        return [text]
    room = budget.text_room
    lines = [piece for line in text.splitlines(keepends=True) for piece in chunks(line, room)]
    return ["".join(lines[page.start : page.stop]) for page in page_breaks(list(map(len, lines)), room)]
