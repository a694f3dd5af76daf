"""Read runs through version 2 of the LangSmith API.

Every private call needs a project, and fields are opt-in. A query covers at most 401 days, so a longer history is
read as several time windows.
"""

from collections.abc import Callable, Collection, Iterator
from datetime import datetime, timedelta
from functools import partial
from itertools import chain, islice, takewhile

from langsmith_cli.errors.api import ApiError
from langsmith_cli.schemas.fields import PREVIEW_FIELDS, RECORD_FIELDS
from langsmith_cli.schemas.run import MODEL_RUN_TYPES
from langsmith_cli.schemas.times import MAX_CLOCK_SKEW, UTC, format_time
from langsmith_cli.schemas.usage import USAGE_FIELDS
from langsmith_cli.sources.api import rate_limits
from langsmith_cli.sources.api.payload_pages import PayloadPager, can_be_halved, has_payloads
from langsmith_cli.sources.api.protocol import (
    MICROSECOND,
    Page,
    PageResult,
    RunQuery,
    TraceScope,
    is_bad_request,
    page_results,
    pages_by_cursor,
    path_segment,
    require_row,
    require_rows,
    rows_within,
    unexpected_reply,
)
from langsmith_cli.sources.api.transport import Transport
from langsmith_cli.sources.batching import prefetch_first, read_ahead
from langsmith_cli.text.jsonio import Json, JsonObject, as_object, is_object

_MAX_PAGE_SIZE = 1000
_MAX_PAYLOAD_PAGE_SIZE = 250

_SELECTS = {
    "parent_run_id": ("PARENT_RUN_IDS",),
    "status": ("STATUS", "ERROR"),
    "error": ("STATUS", "ERROR"),
    "model": ("RUN_TYPE", "METADATA", "EXTRA"),
    "duration_ms": ("END_TIME",),
    "thread_id": ("METADATA",),
    "cached_tokens": ("PROMPT_TOKEN_DETAILS",),
    "token_details": ("PROMPT_TOKEN_DETAILS", "COMPLETION_TOKEN_DETAILS"),
    "feedback": (),  # It has a route of its own.
    "everything": (
        *("LATENCY_SECONDS", "EXTRA", "MANIFEST", "THREAD_ID", "IS_ROOT", "REFERENCE_DATASET_ID", "PRICE_MODEL_ID"),
        *("PROMPT_TOKEN_DETAILS", "COMPLETION_TOKEN_DETAILS", "PROMPT_COST_DETAILS", "COMPLETION_COST_DETAILS"),
        *("ATTACHMENTS", "REFERENCE_EXAMPLE_ID", "APP_PATH", "IS_IN_DATASET"),
    ),
}
_PRIVATE_ONLY = ("REFERENCE_EXAMPLE_ID", "APP_PATH", "IS_IN_DATASET")
_OPTIONAL_SELECTS = ("MANIFEST", "ATTACHMENTS")
_TREE_FIELDS = [name for name in (*RECORD_FIELDS, "cached_tokens") if name != "model"]


def _selects(fields: Collection[str]) -> list[str]:
    return sorted({"ID", "START_TIME", *(one for name in fields for one in _SELECTS.get(name, (name.upper(),)))})


def parse_page(reply: Json) -> tuple[Page, str | None]:
    """Return the records and the next cursor of a v2 reply, or raise `UnexpectedReplyError`."""
    if not is_object(reply) or (reply and "items" not in reply and "next_cursor" not in reply):
        raise unexpected_reply("did not answer with a page of results")
    return require_rows(reply.get("items") or []), reply.get("next_cursor")


class V2:
    """The v2 implementation of `Api`, which also remembers the features that this server has rejected."""

    version = "v2"

    def __init__(self, transport: Transport) -> None:
        self._transport = transport
        self._pager = PayloadPager(transport, _MAX_PAYLOAD_PAGE_SIZE)
        self.has_answered = False
        self.rejects_old_windows = False
        """It has refused a window that began over 400 days ago."""
        self.refuses_subtree_usage = self.refuses_attachments = False

    @property
    def payloads_per_query(self) -> int:
        """How many runs a page holds when it has their payloads."""
        return self._pager.size

    def _accept_page(self, reply: Json) -> tuple[Page, str | None]:
        page = parse_page(reply)
        self.has_answered = True
        return page

    def trace(
        self, location: TraceScope, trace_id: str | None, *, last_chance: bool = False, previews: bool = False
    ) -> Page:
        """Return a trace's runs without payloads, with a second request if a model's name is missing."""
        # `extra` doubles the size of the reply, and is needed only for a model that the metadata does not name.
        fields = [*_TREE_FIELDS, *PREVIEW_FIELDS, "feedback_stats"] if previews else _TREE_FIELDS
        selected = [*fields, "extra"] if last_chance else fields
        records = self._list_trace_runs(location, trace_id, _selects(selected))
        if not last_chance and any(map(_lacks_model, records)):
            extras = {row["id"]: row.get("extra") for row in self._list_trace_runs(location, trace_id, ["ID", "EXTRA"])}
            for record in records:
                record["extra"] = extras.get(record["id"])
        return records

    def _list_trace_runs(self, location: TraceScope, trace_id: str | None, selects: list[str]) -> Page:
        if location.share_token:
            path = f"/api/v2/public/{path_segment(location.share_token)}/runs/query"
            records, cursor = self._accept_page(self._transport.post(path, {"selects": selects}, rate_limits.KEYLESS))
            if cursor:
                raise unexpected_reply("sent only a part of the shared trace, and has no way to ask for the rest")
            return records

        def fetch(cursor: str | None) -> tuple[Page, str | None]:
            params = {"project_id": location.project_id, "selects": selects, "cursor": cursor}
            return self._accept_page(
                self._transport.get(f"/api/v2/traces/{path_segment(trace_id or '')}/runs", params, rate_limits.V2)
            )

        return list(chain.from_iterable(pages_by_cursor(fetch)))

    def run(self, location: TraceScope, run_id: str, start: datetime | None, fields: Collection[str]) -> JsonObject:
        """Return one run's record, leaving out attachments and the manifest if the server rejects those."""
        selects = _selects(fields)
        needed = [name for name in selects if name not in _OPTIONAL_SELECTS]
        if needed == selects:
            return self._get_run(location, run_id, start, selects)
        if not self.refuses_attachments:
            try:
                return self._get_run(location, run_id, start, selects)
            except ApiError as error:
                if not is_bad_request(error) and not (location.share_token and error.status == 403):
                    raise
        record = self._get_run(location, run_id, start, needed)
        self.refuses_attachments = True
        self._transport.reporter.notice_once(
            "The server does not give attachments or manifests here, so any such are left out."
        )
        return record

    def _get_run(self, location: TraceScope, run_id: str, start: datetime | None, selects: list[str]) -> JsonObject:
        if location.share_token:
            path = f"/api/v2/public/{path_segment(location.share_token)}/run/{path_segment(run_id)}"
            params = {"selects": [name for name in selects if name not in _PRIVATE_ONLY]}
        else:
            path = f"/api/v2/runs/{path_segment(run_id)}"
            params = {"selects": selects, "project_id": location.project_id}
        limit = rate_limits.KEYLESS if location.share_token else rate_limits.V2
        record = require_row(self._transport.get(path, {**params, "start_time": format_time(start)}, limit))
        self.has_answered = True
        return record

    def query(self, query: RunQuery, fields: Collection[str], expect: int | None = None) -> Iterator[Page]:
        """Yield pages of the matching runs, newest first, one time window after another."""
        read = partial(self._query, fields=fields, reads_all=expect is None)
        if has_payloads(fields):
            return self._pager.pages(query, expect, read)
        return read(query, min(expect or _MAX_PAGE_SIZE, _MAX_PAGE_SIZE))

    def _query(self, query: RunQuery, page_size: int, *, fields: Collection[str], reads_all: bool) -> Iterator[Page]:
        from langsmith_cli.sources.api.time_slices import SlicedScan

        body = {
            "project_ids": list(query.project_ids),
            "ids": query.ids and list(query.ids),
            "trace_id": query.trace_id,
            "is_root": query.roots or None,
            "filter": query.filter,
            "trace_filter": query.trace_filter,
            "tree_filter": query.tree_filter,
            "selects": _selects(fields),
            "include_subtree_usage": any(name in USAGE_FIELDS for name in fields) or None,
            "page_size": page_size,
        }

        def pages(since: datetime, before: datetime) -> Iterator[Page]:
            if reads_all and query.is_scan and not has_payloads(fields):
                return iter(SlicedScan(partial(self._read_window, body), since, before))
            found = (rows_within(page, since, before) for page, _ in self._read_window(body, since, before))
            return read_ahead(found) if reads_all else found

        return self._read_history(query, body, pages)

    def _read_history(
        self, query: RunQuery, body: JsonObject, pages: Callable[[datetime, datetime], Iterator[Page]]
    ) -> Iterator[Page]:
        """Yield the pages of each time window, newest first.

        With no `since`, read the default number of windows, and more for as long as the oldest has runs.
        """
        now = datetime.now(UTC)
        started = (
            (since < now - MAX_WINDOW, pages(since, until + MICROSECOND if number == 0 else until))
            for number, (since, until) in enumerate(
                takewhile(
                    lambda window: window[0] >= now - MAX_WINDOW or not self.rejects_old_windows,
                    time_windows(query, now),
                )
            )
        )
        # Where all will be read, the older ones, which are nearly always empty, are asked for at once.
        for number, (is_old, window) in enumerate(chain(list(islice(started, DEFAULT_WINDOW_COUNT)), started), 1):
            try:
                window = prefetch_first(window)
            except ApiError as error:
                if not is_old or not is_bad_request(error):
                    raise
                if number == 1:  # This raises if the objection was to something other than the window.
                    next(self._read_window(body, now - MICROSECOND, now))
                self.rejects_old_windows = True
                return
            is_empty = True
            for page in window:
                is_empty = is_empty and not page
                yield page
            if is_empty and is_old and number >= DEFAULT_WINDOW_COUNT and not query.since:
                return

    def _read_window(self, body: JsonObject, since: datetime, until: datetime) -> Iterator[PageResult]:
        body = body | {"min_start_time": format_time(since), "max_start_time": format_time(until)}
        if body["include_subtree_usage"] and not self.refuses_subtree_usage:
            try:
                found = prefetch_first(self._page_results(body))
            except ApiError as error:
                if error.status != 422 and not (is_bad_request(error) and "subtree" in error.message):
                    raise
                found = prefetch_first(self._page_results(body | {"include_subtree_usage": None}))
                self.refuses_subtree_usage = True
        else:
            found = self._page_results(body | {"include_subtree_usage": None})
        yield from found

    def _page_results(self, body: JsonObject) -> Iterator[PageResult]:
        retry_timeouts = not can_be_halved(body["selects"], body["page_size"])
        post = partial(self._transport.post, "/api/v2/runs/query", limit=rate_limits.V2, retry_timeouts=retry_timeouts)
        return page_results(lambda cursor: self._accept_page(post(body | {"cursor": cursor})))


def _lacks_model(record: JsonObject) -> bool:
    is_model_call = str(record.get("run_type")).lower() in MODEL_RUN_TYPES
    return is_model_call and not as_object(record.get("metadata")).get("ls_model_name")


MAX_WINDOW = timedelta(days=400)
# These reach back to before LangSmith existed.
DEFAULT_WINDOW_COUNT = 4
# How long before a window a thread in it may have begun, at the least.
_THREAD_LOOKBACK = timedelta(days=30)


def time_windows(query: RunQuery, now: datetime) -> Iterator[tuple[datetime, datetime]]:
    """Yield the start and end of each time window of a query, newest first.

    They never end if the query has no beginning. One begins 400 days ago, so that a server which refuses to look
    further back refuses no younger run.
    """
    until = query.until or now + MAX_CLOCK_SKEW
    while not query.since or until >= query.since:
        since = until - MAX_WINDOW
        if until > now + MAX_CLOCK_SKEW:
            holds_the_rest = query.since and query.since >= since
            since = since if holds_the_rest else max(since, now)
        elif until > now - MAX_WINDOW:
            since = now - MAX_WINDOW
        yield max(since, query.since or since), until
        if (query.since and since <= query.since) or (query.near and since <= query.near - _THREAD_LOOKBACK):
            return
        until = since
