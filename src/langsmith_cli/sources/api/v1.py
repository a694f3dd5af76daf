"""Read runs through version 1 of the LangSmith API.

It is needed for self-hosted servers before 0.16, and for history that only their old store holds.
"""

from collections.abc import Collection, Iterator, Sequence
from datetime import datetime, timedelta
from itertools import chain

from langsmith_cli.filters.conditions import is_function_syntax
from langsmith_cli.schemas.fields import PAYLOAD_FIELDS, PREVIEW_FIELDS, RECORD_FIELDS
from langsmith_cli.schemas.times import MAX_TIME, UTC, format_time
from langsmith_cli.sources.api import rate_limits
from langsmith_cli.sources.api.payload_pages import PayloadPager, can_be_halved, has_payloads
from langsmith_cli.sources.api.protocol import (
    MICROSECOND,
    Page,
    PageResult,
    RunQuery,
    TraceScope,
    page_results,
    path_segment,
    require_row,
    require_rows,
)
from langsmith_cli.sources.api.transport import Transport
from langsmith_cli.sources.batching import read_ahead
from langsmith_cli.text.jsonio import JsonObject, as_object, dig

_MAX_PAGE_SIZE = 100
_MIN_TIME = datetime.min.replace(tzinfo=UTC)
_SELECT = {
    "parent_run_id": ("parent_run_id", "parent_run_ids"),
    "status": ("status", "error"),
    "model": ("run_type", "extra"),
    "metadata": ("extra",),
    "thread_id": ("extra",),
    "duration_ms": ("end_time",),
    "project_id": ("session_id",),
    "cached_tokens": ("prompt_token_details",),
    "token_details": ("prompt_token_details", "completion_token_details"),
    "attachments": ("s3_urls",),
    "feedback": (),  # It has a route of its own.
    "inputs": ("inputs", "inputs_s3_urls"),
    "outputs": ("outputs", "outputs_s3_urls"),
}
_TREE_FIELDS = (*RECORD_FIELDS, "cached_tokens", "project_id")


def _select(fields: Collection[str]) -> list[str]:
    return sorted({"id", "start_time", *(one for name in fields for one in _SELECT.get(name, (name,)))})


def _rate_limit_for(query: RunQuery) -> rate_limits.RateLimit:
    recent = query.since and datetime.now(UTC) - query.since <= timedelta(days=7)
    if "search(" in (query.filter or ""):
        return rate_limits.V1_RECENT_SEARCH if recent else rate_limits.V1_SEARCH
    return rate_limits.V1_RECENT_QUERY if recent else rate_limits.V1_QUERY


def _is_joinable(query: RunQuery) -> bool:
    """Return whether the query's filter can be combined with another condition in `and(...)`."""
    return not query.filter or is_function_syntax(query.filter)


class V1:
    """The v1 implementation of `Api`."""

    version = "v1"

    def __init__(self, transport: Transport) -> None:
        self._transport = transport
        self._pager = PayloadPager(transport, _MAX_PAGE_SIZE)

    @property
    def payloads_per_query(self) -> int:
        """How many runs a page holds when it has their payloads."""
        return self._pager.size

    def trace(
        self, location: TraceScope, trace_id: str | None, *, last_chance: bool = False, previews: bool = False
    ) -> Page:
        """Return a trace's runs without payloads, or none if the trace is unknown."""
        fields = (*_TREE_FIELDS, *PREVIEW_FIELDS, "feedback_stats") if previews else _TREE_FIELDS
        if not location.share_token:
            return list(chain.from_iterable(self.query(RunQuery((), trace_id=trace_id), fields)))
        # The public route may send payloads unasked. Dropping them gives the same tree as every other route.
        pages = self._shared_pages(location.share_token, {"select": _select(fields)})
        return [{k: v for k, v in row.items() if k not in PAYLOAD_FIELDS} for page in pages for row in page]

    def shared_runs(self, token: str, ids: Sequence[str]) -> Page:
        """Return the runs of a shared trace that have these ids, with their payloads."""

        def read(query: RunQuery, size: int) -> Iterator[Page]:
            return self._shared_pages(token, {"id": list(query.ids or ()), "limit": size})

        pages = self._pager.pages(RunQuery((), ids=ids), None, read)
        return [self._with_large_payloads(row) for page in pages for row in page]

    def _shared_pages(self, token: str, body: JsonObject) -> Iterator[Page]:
        return (
            page
            for page, _ in self._page_results(
                f"/api/v1/public/{path_segment(token)}/runs/query", body, rate_limits.KEYLESS
            )
        )

    def run(self, location: TraceScope, run_id: str, start: datetime | None, fields: Collection[str]) -> JsonObject:
        """Return one run's whole record. v1 needs neither `start` nor `fields`."""
        if location.share_token:
            path = f"/api/v1/public/{path_segment(location.share_token)}/run/{path_segment(run_id)}"
            limit = rate_limits.KEYLESS
        else:
            path = f"/api/v1/runs/{path_segment(run_id)}"
            limit = rate_limits.V1_RUN
        return self._with_large_payloads(require_row(self._transport.get(path, None, limit)))

    def query(self, query: RunQuery, fields: Collection[str], expect: int | None = None) -> Iterator[Page]:
        """Yield pages of the matching runs, newest first. A long scan is read in concurrent time slices."""
        from langsmith_cli.sources.api.time_slices import SlicedScan

        def pages(part: RunQuery, size: int | None) -> Iterator[Page]:
            found = (page for page, _ in self._query(part, fields, size))
            return read_ahead(found) if expect is None else found

        def between(since: datetime, until: datetime) -> Iterator[PageResult]:
            lower_bound = None if since == _MIN_TIME else since
            upper_bound = None if until == MAX_TIME else until
            part = query._replace(since=lower_bound, until=upper_bound)
            return self._query(part, fields, None)

        # Slices take more requests, so they gain nothing where requests are rationed.
        is_sliced = (
            query.is_scan and expect is None and not self._transport.rate_limiter.applies(_rate_limit_for(query))
        )
        if has_payloads(fields):
            for page in self._pager.pages(query, expect, pages):
                yield list(map(self._with_large_payloads, page))
        elif is_sliced and _is_joinable(query):
            end = query.until + MICROSECOND if query.until else MAX_TIME
            yield from SlicedScan(between, query.since or _MIN_TIME, end)
        else:
            yield from pages(query, expect)

    def _query(self, query: RunQuery, fields: Collection[str], expect: int | None) -> Iterator[PageResult]:
        # The body's `end_time` may bound when runs end. A filter says plainly that their start is meant.
        bound = query.until and f'lte(start_time, "{format_time(query.until)}")'
        joinable = bound and _is_joinable(query)
        condition = query.filter
        if joinable:
            condition = f"and({condition}, {bound})" if condition else bound
        body = {
            "session": list(query.project_ids) or None,
            "id": query.ids and list(query.ids),
            "trace": query.trace_id,
            "is_root": query.roots or None,
            "filter": condition,
            "trace_filter": query.trace_filter,
            "tree_filter": query.tree_filter,
            "start_time": format_time(query.since),
            "select": _select(fields),
            "order": "desc",
            "limit": min(expect or _MAX_PAGE_SIZE, _MAX_PAGE_SIZE),
        }
        return self._page_results("/api/v1/runs/query", body, _rate_limit_for(query))

    def _page_results(self, path: str, body: JsonObject, limit: rate_limits.RateLimit) -> Iterator[PageResult]:
        # With no `select`, every field comes.
        retry_timeouts = not can_be_halved(body.get("select", PAYLOAD_FIELDS), body.get("limit", 1))

        def fetch(cursor: str | None) -> tuple[Page, str | None]:
            reply = as_object(
                self._transport.post(path, body | {"cursor": cursor}, limit, retry_timeouts=retry_timeouts)
            )
            return require_rows(reply.get("runs")), dig(reply, "cursors", "next")

        return page_results(fetch)

    def _with_large_payloads(self, record: JsonObject) -> JsonObject:
        for side in ("inputs", "outputs"):
            url = not record.get(side) and dig(record, f"{side}_s3_urls", "ROOT", "presigned_url")
            if url:
                record[side] = self._transport.download(url)
        return record
