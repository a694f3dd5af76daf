"""Read one trace, one run or a trace's payloads from a candidate location."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import timedelta
from itertools import chain

from langsmith_cli.analysis.trace.tree_filter import with_ancestors
from langsmith_cli.errors import TRACE_NOT_FOUND
from langsmith_cli.errors.api import ApiError, TraceNotFoundError
from langsmith_cli.hints import CommandName, Hint, Option
from langsmith_cli.schemas.records import to_run
from langsmith_cli.schemas.reference import Reference
from langsmith_cli.schemas.run import MODEL_RUN_TYPES, Run
from langsmith_cli.schemas.usage import max_usage
from langsmith_cli.sources.api.cache import CacheEntry
from langsmith_cli.sources.api.finder import Candidate
from langsmith_cli.sources.api.protocol import Api, Page, RunQuery
from langsmith_cli.sources.batching import batches, map_concurrently
from langsmith_cli.tree import Trace, build_trace

_CONCURRENCY = 4
_CONTEXT_FIELDS = ("name", "run_type", "status", "parent_run_id", "metadata")
_SECOND = timedelta(seconds=1)


def read_trace(
    candidate: Candidate, reference: Reference, *, probably_root: bool = True, previews: bool = False
) -> Trace | None:
    """Read the trace with this id, or the trace of the run with this id. Return None if it is not there."""
    api = candidate.api
    location = candidate.location
    known = (candidate.cache_entry and candidate.cache_entry.trace_id) or reference.trace_id
    records: Page = []
    if known or location.share_token or probably_root:
        try:
            records = api.trace(location, known or reference.run_id, previews=previews)
        except ApiError as error:
            if error.status != 404 or location.share_token or not candidate.server.has_v2():
                raise
    if not records and reference.run_id and not location.share_token:
        trace_id = _trace_id_of(candidate, reference.run_id)
        if trace_id and (trace_id != (known or reference.run_id) or not (known or probably_root)):
            records = api.trace(location, trace_id, last_chance=True, previews=previews)
    return build_trace(map(to_run, records)) if records else None


def _trace_id_of(candidate: Candidate, run_id: str) -> str | None:
    if candidate.api.version == "v2":
        return candidate.api.run(candidate.location, run_id, None, ["trace_id"]).get("trace_id")
    rows = chain.from_iterable(candidate.api.query(RunQuery((), ids=[run_id]), ["trace_id"], expect=1))
    return next((row.get("trace_id") for row in rows), None)


def read_run(
    candidate: Candidate, reference: Reference, fields: Collection[str], *, usage: bool
) -> tuple[Run, Trace | None] | None:
    """Read one run, and return it with its trace if that had to be read on the way.

    Return None if a share link leads to no trace.
    """
    entry = candidate.cache_entry
    trace = None
    run_id = reference.id or ""
    start = entry.start_time if entry else None
    if candidate.location.share_token and not start:
        # Only the list tells which run is the root, and the exact start time that v2 demands.
        trace = read_trace(candidate, reference)
        if not trace:
            return None
        listed = next((node.run for node in trace.nodes if reference.id in (None, node.run.id)), None)
        if not listed:
            raise TraceNotFoundError(
                TRACE_NOT_FOUND,
                Hint(
                    f"The shared trace has no run {run_id}. ",
                    CommandName("tree"),
                    " with ",
                    Option("show-ids"),
                    " lists them.",
                ),
            )
        run_id = listed.id
        start = listed.start_time
    run = to_run(candidate.api.run(candidate.location, run_id, start, fields))

    # On this route v2 gives only a run's own usage, so its subtree's comes from the cache or from the trace.
    is_complete = run.usage.total_tokens and (candidate.api.version == "v1" or run.run_type in MODEL_RUN_TYPES)
    if entry and entry.usage:
        run.usage = entry.usage if run.may_inherit_usage else max_usage(run.usage, entry.usage)
    elif usage and (run.may_inherit_usage or not is_complete):
        trace = trace or read_trace(candidate._replace(cache_entry=None), Reference(trace_id=run.trace_key))
        nodes = trace.nodes if trace else ()
        run.usage = next((node.usage for node in nodes if node.run.id == run.id), run.usage)
    return run, trace


def cache_entry_for(run: Run) -> CacheEntry:
    """Return the cache entry for a run, without its usage."""
    return CacheEntry(run.id, run.trace_id, run.start_time, None)


def cache_entries_for(trace: Trace) -> list[CacheEntry]:
    """Return the cache entries for a trace and its runs, with the usage of each finished subtree."""
    unfinished = with_ancestors([node for node in trace.nodes if node.run.status == "pending"])
    entries = [CacheEntry(trace.id, trace.id, None, None)]  # Stands unless a root with this id follows.
    for node in trace.nodes:
        usage = None if node in unfinished else node.usage
        entries.append(CacheEntry(node.run.id, trace.id, node.run.start_time, usage))
    return entries


def read_payloads(candidate: Candidate, runs: Sequence[Run], fields: Collection[str]) -> Iterator[Run]:
    """Read runs of one trace again with `fields`, in the same order, with a key or a share token."""
    api = candidate.api
    (project_id, token) = candidate.location
    fields = {*fields, *_CONTEXT_FIELDS}
    if not token:
        return read_by_id(api, [project_id] if project_id else [], runs, fields)
    if api.version == "v2":  # The public list route has no payloads.
        return map_concurrently(
            lambda run: to_run(api.run(candidate.location, run.id, run.start_time, fields)), runs, _CONCURRENCY
        )

    def read(batch: list[Run]) -> list[Run]:
        return _in_order(batch, [candidate.server.v1.shared_runs(token, [run.id for run in batch])])

    return chain.from_iterable(map_concurrently(read, batches(runs, api.payloads_per_query), _CONCURRENCY))


def read_by_id(api: Api, project_ids: Sequence[str], runs: Sequence[Run], fields: Collection[str]) -> Iterator[Run]:
    """Read the runs again with `fields`, in concurrent batches, and yield them in the same order."""

    def read(batch: list[Run]) -> list[Run]:
        starts = [run.start_time for run in batch if run.start_time]
        query = RunQuery(project_ids, ids=[run.id for run in batch])
        if len(starts) == len(batch):
            query = query._replace(since=min(starts) - _SECOND, until=max(starts) + _SECOND)
        return _in_order(batch, api.query(query, fields, expect=api.payloads_per_query))

    return chain.from_iterable(map_concurrently(read, batches(runs, api.payloads_per_query), _CONCURRENCY))


def _in_order(runs: list[Run], pages: Iterable[Page]) -> list[Run]:
    found = {row["id"]: row for page in pages for row in page}
    lost = [run.id for run in runs if run.id not in found]
    if lost:
        raise TraceNotFoundError(TRACE_NOT_FOUND, f"Run {lost[0]} was listed, and then was gone. Try again.")
    return [to_run(found[run.id]) for run in runs]
