"""The interface that both API versions implement, and the paging and reply validation that they share."""

from collections.abc import Callable, Collection, Iterator, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple, Protocol
from urllib.parse import quote

from langsmith_cli.errors.api import ApiError, UnexpectedReplyError
from langsmith_cli.schemas.times import parse_time
from langsmith_cli.text.jsonio import Json, JsonObject, is_list, is_object

Page = list[JsonObject]
PageResult = tuple[Page, bool]
"""A page, and whether more follow."""
IDS_PER_QUERY = 100
PROJECTS_PER_QUERY = 100
MICROSECOND = timedelta(microseconds=1)


class RunQuery(NamedTuple):
    """The parameters of one query for runs, in either API version. With no `since`, it covers all history."""

    project_ids: Sequence[str]
    ids: Sequence[str] | None = None
    """With these, v1 ignores every other condition, so the others may only help to find the runs."""
    trace_id: str | None = None
    roots: bool = False
    filter: str | None = None
    trace_filter: str | None = None
    tree_filter: str | None = None
    since: datetime | None = None
    until: datetime | None = None
    near: datetime | None = None
    """With no `since`, a time long before which nothing is expected."""

    @property
    def is_scan(self) -> bool:
        """Whether the query covers a range of time, and not given runs or one trace."""
        return not self.ids and not self.trace_id


class TraceScope(NamedTuple):
    """What a request needs to reach one trace: a share token or, on v2, a project id."""

    project_id: str | None = None
    share_token: str | None = None


class Api(Protocol):
    """The reads that both versions of the LangSmith API support."""

    version: str

    @property
    def payloads_per_query(self) -> int:
        """How many runs a page holds when it has their payloads."""
        ...

    def trace(
        self, location: TraceScope, trace_id: str | None, *, last_chance: bool = False, previews: bool = False
    ) -> Page:
        """Return a trace's runs without payloads, or none if the trace is unknown.

        With `last_chance`, everything is asked for at once, with no follow-up request for model names.
        With `previews`, the runs also have the server's short texts of their payloads, and their scores.
        """
        ...

    def run(self, location: TraceScope, run_id: str, start: datetime | None, fields: Collection[str]) -> JsonObject:
        """Return one run's record with at least `fields`. `start` is its start time, if that is known."""
        ...

    def query(self, query: RunQuery, fields: Collection[str], expect: int | None = None) -> Iterator[Page]:
        """Yield pages of runs, newest first, with their subtree's usage where the server adds that up."""
        ...


def path_segment(text: str) -> str:
    """Escape an id so that it stays one segment of a URL's path, whatever it holds."""
    return quote(text, safe="", errors="replace").replace(".", "%252E")


def unexpected_reply(what: str) -> UnexpectedReplyError:
    """Return the error for a malformed reply. `what` completes the sentence "The server ..."."""
    return UnexpectedReplyError(f"The server {what}.", "Nothing was kept. Try again, and check the endpoint.")


def is_bad_request(error: ApiError) -> bool:
    """Return whether the server rejected something in the request, and might accept the request without it."""
    return error.status in (400, 422)


def start_time_of(row: JsonObject) -> datetime | None:
    """Return a record's start time, or None if it is missing or invalid."""
    try:
        return parse_time(row.get("start_time"))
    except ValueError:
        return None  # It is reported when the row becomes a run.


def rows_within(page: Page, since: datetime, before: datetime) -> Page:
    """Return the rows with `since <= start < before`, and those with no start time."""
    starts = map(start_time_of, page)
    return [row for row, start in zip(page, starts, strict=True) if not start or since <= start < before]


def require_rows(value: Json) -> Page:
    """Return a reply as a list of records that have ids, or raise `UnexpectedReplyError`."""
    if is_list(value) and all(is_object(row) and row.get("id") for row in value):
        return value
    raise unexpected_reply("did not answer with a list of records")


def require_row(value: Json) -> JsonObject:
    """Return a reply as one record that has an id, or raise `UnexpectedReplyError`."""
    return require_rows([value])[0]


def pages_by_cursor(fetch: Callable[[str | None], tuple[Page, str | None]]) -> Iterator[Page]:
    """Yield every page of a list, given `fetch(cursor)`, which returns a page and the next cursor."""
    return (page for page, _ in page_results(fetch))


def page_results(fetch: Callable[[str | None], tuple[Page, str | None]]) -> Iterator[PageResult]:
    """Yield every page of a list with whether more follow, given `fetch(cursor)`.

    A row that moved across the edge of a page, as new runs arrived, is yielded once.
    """
    cursor: str | None = None
    cursors: set[str] = set()
    previous: set[str] = set()
    while True:
        page, cursor = fetch(cursor)
        if cursor in cursors:
            raise unexpected_reply("sent the same page cursor twice, so the rest cannot be read")
        yield [row for row in page if row["id"] not in previous], bool(cursor)
        if not cursor:
            return
        cursors.add(cursor)
        previous = {row["id"] for row in page} or previous


def pages_by_offset(fetch: Callable[[int, int], Json]) -> Iterator[Page]:
    """Yield every page of a v1 list, without repeated rows, given `fetch(offset, limit)`."""
    size = 100
    seen: set[str] = set()
    offset = 0
    while True:
        page = require_rows(fetch(offset, size))
        new = [row for row in page if row["id"] not in seen]
        if len(page) >= size and not new:
            raise unexpected_reply("sent the same page twice, so the rest cannot be read")
        yield new
        if len(page) < size:
            return
        seen.update(row["id"] for row in page)
        offset += len(page)
