"""Split lists and text into pages. Together the pages hold every item once."""

from collections.abc import Sequence
from functools import partial

from langsmith_cli.render.budgets.budget import Budget, LazyPage
from langsmith_cli.render.budgets.shrink import Measure, shrink, truncate_strings
from langsmith_cli.text.escaping import text_size
from langsmith_cli.text.jsonio import Json, JsonObject, json_size


def page_breaks(sizes: Sequence[int], max_size: int) -> list[range]:
    """Return the range of item indexes on each page, given the items' sizes.

    There is at least one page. An item too large for any page has one to itself.
    """
    starts = [0]
    used = 0
    for index, size in enumerate(sizes):
        if used and used + size > max_size:
            starts.append(index)
            used = 0
        used += size
    return [range(start, stop) for start, stop in zip(starts, [*starts[1:], len(sizes)], strict=True)]


def shrink_to_fit(item: Json, max_size: int, measure: Measure = json_size) -> Json:
    """Return the item itself if it fits `max_size`, and otherwise a truncated copy that does."""
    if measure(item) <= max_size:
        return item
    return shrink(item, max_size, measure)


def json_page(document: JsonObject, lists: Sequence[str], budget: Budget) -> JsonObject:
    """Return the page of a document that the budget asks for, with its number. `lists` are split across pages."""
    return budget.pick_json(json_pages(document, lists, budget))


def json_pages(document: JsonObject, lists: Sequence[str], budget: Budget) -> list[LazyPage]:
    """Split a JSON object into pages, each of which is built only when it is called.

    Every page repeats the document, with its own share of the `lists`. It has `rest` if a value was truncated.
    """
    short = truncate_strings(document, budget.preview)
    if short is document and json_size(document) <= budget.json_capacity:
        return [lambda: document]
    lists = [key for key in lists if key in document]
    entries = [(key, index) for key in lists for index in range(len(short[key]))]
    sizes = [json_size(short[key][index]) + 1 for key, index in entries]
    empty: JsonObject = {key: [] for key in lists}
    head = {key: value for key, value in document.items() if key not in lists}
    room = budget.json_capacity - json_size(empty) - json_size({"rest": budget.rest_command})
    # The part that every page repeats gets half of the room, or more if the lists do not need it.
    head_room = max(room // 2, room - sum(sizes))
    short_head = shrink_to_fit({key: short[key] for key in head}, head_room)
    room -= json_size(short_head)

    def page(members: range) -> JsonObject:
        shares: JsonObject = {key: [] for key in lists}
        is_cut = short_head != head
        for key, index in (entries[member] for member in members):
            shares[key].append(shrink_to_fit(short[key][index], room))
            is_cut = is_cut or shares[key][-1] != document[key][index]
        if is_cut:
            return short_head | shares | {"rest": budget.rest_command}
        return short_head | shares

    return [partial(page, members) for members in page_breaks(sizes, room)]


def split_text(text: str, max_size: int, measure: Measure = text_size) -> list[str]:
    """Split text into pieces of at most `max_size` that join up to it exactly. There is at least one piece."""
    pieces: list[str] = []
    start = 0
    while start < len(text) or not pieces:
        length = max_size
        while True:
            piece = text[start : start + length]
            size = measure(piece)
            if size <= max_size:
                break
            # A character can measure more than 1, as an escape does in JSON.
            length = min(length - 1, length * max_size // size)
        pieces.append(piece)
        start += length
    return pieces


def text_pages(text: str, budget: Budget) -> list[str]:
    """Split text into pages between lines, and inside a line only if it is longer than a page."""
    if len(text) <= budget.chars:
        return [text]
    room = budget.text_capacity
    lines = [piece for line in text.splitlines(keepends=True) for piece in split_text(line, room)]
    return ["".join(lines[page.start : page.stop]) for page in page_breaks(list(map(len, lines)), room)]
