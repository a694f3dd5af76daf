"""Version 2: every private call needs a project, fields are opt-in, and a query covers at most 401 days."""

from collections.abc import Collection, Iterator
from datetime import datetime, timedelta
from itertools import chain

from langsmith_cli.model.fields import PREVIEW_FIELDS, RECORD_FIELDS
from langsmith_cli.model.run import MODEL_RUN_TYPES
from langsmith_cli.model.times import CLOCK_SKEW, UTC, format_time, parse_time
from langsmith_cli.model.usage import USAGE_FIELDS
from langsmith_cli.sources.api import pacing
from langsmith_cli.sources.api.protocol import Location, Page, RunQuery, follow, rows, segment, single, unexpected
from langsmith_cli.sources.api.transport import Transport
from langsmith_cli.sources.batching import read_ahead
from langsmith_cli.text.jsonio import Json, JsonObject, as_object, is_object

WINDOW = timedelta(days=400)
# With the newest, these reach back to before LangSmith existed.
_OLDER_WINDOWS = 3
_LARGEST_PAGE = 1000

_SELECTS = {
    "parent_run_id": ("PARENT_RUN_IDS",),
    "status": ("STATUS", "ERROR"),
    "error": ("STATUS", "ERROR"),
    "model": ("RUN_TYPE", "METADATA", "EXTRA"),
    "duration_ms": ("END_TIME",),
    "thread_id": ("METADATA",),
    "cached_tokens": ("PROMPT_TOKEN_DETAILS",),
    "token_details": ("PROMPT_TOKEN_DETAILS", "COMPLETION_TOKEN_DETAILS"),
    "everything": (
        *("LATENCY_SECONDS", "EXTRA", "MANIFEST", "THREAD_ID", "IS_ROOT", "REFERENCE_DATASET_ID", "PRICE_MODEL_ID"),
        *("PROMPT_TOKEN_DETAILS", "COMPLETION_TOKEN_DETAILS", "PROMPT_COST_DETAILS", "COMPLETION_COST_DETAILS"),
        *("ATTACHMENTS", "REFERENCE_EXAMPLE_ID", "APP_PATH", "IS_IN_DATASET"),
    ),
}
_PRIVATE_ONLY = ("REFERENCE_EXAMPLE_ID", "APP_PATH", "IS_IN_DATASET")
_SKELETON = [name for name in (*RECORD_FIELDS, "cached_tokens") if name != "model"]


def _selects(fields: Collection[str]) -> list[str]:
    return sorted({"ID", "START_TIME", *(one for name in fields for one in _SELECTS.get(name, (name.upper(),)))})


def page_of(reply: Json) -> tuple[Page, str | None]:
    if not is_object(reply) or (reply and "items" not in reply and "next_cursor" not in reply):
        raise unexpected("did not answer with a page of results")
    return rows(reply.get("items") or []), reply.get("next_cursor")


class V2:
    version = "v2"
    payloads_per_query = 250

    def __init__(self, transport: Transport) -> None:
        self._transport = transport
        self.has_answered = False

    def _page(self, reply: Json) -> tuple[Page, str | None]:
        page = page_of(reply)
        self.has_answered = True
        return page

    def trace(
        self, location: Location, trace_id: str | None, *, last_chance: bool = False, previews: bool = False
    ) -> Page:
        # `extra` doubles the size of the reply, and is needed only for a model that the metadata does not name.
        fields = [*_SKELETON, *PREVIEW_FIELDS] if previews else _SKELETON
        records = self._list(location, trace_id, _selects([*fields, "extra"] if last_chance else fields))
        if not last_chance and any(map(_lacks_model, records)):
            extras = {row["id"]: row.get("extra") for row in self._list(location, trace_id, ["ID", "EXTRA"])}
            for record in records:
                record["extra"] = extras.get(record["id"])
        return records

    def _list(self, location: Location, trace_id: str | None, selects: list[str]) -> Page:
        if location.share_token:
            path = f"/api/v2/public/{segment(location.share_token)}/runs/query"
            records, cursor = self._page(self._transport.post(path, {"selects": selects}, pacing.KEYLESS))
            if cursor:
                raise unexpected("sent only a part of the shared trace, and has no way to ask for the rest")
            return records

        def fetch(cursor: str | None) -> tuple[Page, str | None]:
            params = {"project_id": location.project_id, "selects": selects, "cursor": cursor}
            return self._page(self._transport.get(f"/api/v2/traces/{segment(trace_id or '')}/runs", params, pacing.V2))

        return list(chain.from_iterable(follow(fetch)))

    def run(self, location: Location, run_id: str, start: datetime | None, fields: Collection[str]) -> JsonObject:
        selects = _selects(fields)
        if location.share_token:
            path = f"/api/v2/public/{segment(location.share_token)}/run/{segment(run_id)}"
            params = {"selects": [name for name in selects if name not in _PRIVATE_ONLY]}
        else:
            path, params = f"/api/v2/runs/{segment(run_id)}", {"selects": selects, "project_id": location.project_id}
        limit = pacing.KEYLESS if location.share_token else pacing.V2
        record = single(self._transport.get(path, {**params, "start_time": format_time(start)}, limit))
        self.has_answered = True
        return record

    def query(self, query: RunQuery, fields: Collection[str], expect: int | None = None) -> Iterator[Page]:
        largest = self.payloads_per_query if {"inputs", "outputs", "events"} & set(fields) else _LARGEST_PAGE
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
            "page_size": min(expect or largest, largest),
        }
        now = datetime.now(UTC)
        until = query.until or now + CLOCK_SKEW
        edges = [until, min(until, now) - WINDOW if until <= now + CLOCK_SKEW else until - WINDOW]
        while edges[-1] > query.since if query.since else len(edges) < 2 + _OLDER_WINDOWS:
            edges.append(edges[-1] - WINDOW)
        edges[-1] = query.since or edges[-1]
        if edges[-1] > until:
            return
        windows = [self._window(body, edges[i + 1], edges[i], newest=i == 0) for i in range(len(edges) - 1)]
        if expect is None:  # All will be read, so the older ones, which are nearly always empty, need not wait.
            windows[: 1 + _OLDER_WINDOWS] = map(read_ahead, windows[: 1 + _OLDER_WINDOWS])
        for window in windows:
            occupied = False
            for page in window:
                occupied = occupied or bool(page)
                yield page
            if window is windows[-1] and occupied and not query.since:
                edges.append(edges[-1] - WINDOW)
                windows.append(self._window(body, edges[-1], edges[-2], newest=False))

    def _window(self, body: JsonObject, since: datetime, until: datetime, *, newest: bool) -> Iterator[Page]:
        bounded = body | {"min_start_time": format_time(since), "max_start_time": format_time(until)}

        def fetch(cursor: str | None) -> tuple[Page, str | None]:
            return self._page(self._transport.post("/api/v2/runs/query", bounded | {"cursor": cursor}, pacing.V2))

        for page in follow(fetch):
            # Both bounds are inclusive, so a run on the edge has already come with the newer window.
            yield page if newest else [row for row in page if parse_time(row.get("start_time")) != until]


def _lacks_model(record: JsonObject) -> bool:
    is_model_call = str(record.get("run_type")).lower() in MODEL_RUN_TYPES
    return is_model_call and not as_object(record.get("metadata")).get("ls_model_name")
