"""Read the runs of many traces in one query."""

import heapq
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import datetime, timedelta

from langsmith_cli.filters.conditions import Condition
from langsmith_cli.filters.selection import Selection
from langsmith_cli.schemas.run import Run, start_time_key
from langsmith_cli.schemas.times import UTC
from langsmith_cli.sources.base import Source
from langsmith_cli.sources.batching import weighed_batches
from langsmith_cli.tree import Trace, build_trace, execution_key

TRACES_PER_QUERY = 100
# Clocks disagree, and work can outlast its root.
_START_TIME_MARGIN = timedelta(days=1)


def top_runs(source: Source, selection: Selection, fields: Collection[str], expect: int | None = None) -> Iterator[Run]:
    """Yield the root of each selected trace or, where that never arrived, its first run. The newest comes first."""
    rootless = source.rootless_traces(selection, fields)
    roots = source.select(selection._replace(roots=True), fields, expect)
    return heapq.merge(roots, rootless, key=start_time_key, reverse=True)


def one_run_per_trace(source: Source) -> list[Run]:
    """Return the top run of every trace of some saved runs, the oldest first."""
    newest_first = top_runs(source, Selection(), ["trace_id"])
    return list({run.trace_key: run for run in newest_first}.values())[::-1]


def trace_batches(source: Source, members: Iterable[Run], size: int = TRACES_PER_QUERY) -> Iterator[list[Run]]:
    """Yield the runs that stand for traces in lists of `size`, or of fewer where the traces are known to be large."""
    return weighed_batches(members, size, source.trace_bytes)


def selection_for_traces(selection: Selection, members: Sequence[Run], only: Condition | None = None) -> Selection:
    """Return a selection of the runs in the traces of `members`, which `selection` found."""
    starts = list(filter(None, map(_trace_start, members)))
    since = None
    if len(starts) == len(members):
        since = min(starts) - _START_TIME_MARGIN
    return Selection(
        selection.projects,
        trace_ids=tuple(run.trace_key for run in members),
        since=since,
        extra_condition=only,
        parent_selection=selection,
    )


def _trace_start(run: Run) -> datetime | None:
    """Return when a run's trace began, or None if the run does not tell. A step may begin days after its root."""
    if run.id == run.trace_key:
        return run.start_time
    try:
        return datetime.strptime((run.dotted_order or "")[:15], "%Y%m%dT%H%M%S").replace(tzinfo=UTC)
    except ValueError:
        return run.start_time if run.is_root else None


def runs_of_traces(
    source: Source, selection: Selection, members: Sequence[Run], fields: Collection[str], only: Condition | None = None
) -> dict[str, list[Run]]:
    """Map the id of each of `members` to the runs of its trace, in execution order."""
    if not members:
        return {}
    runs = source.select(selection_for_traces(selection, members, only), {*fields, "trace_id"})
    by_trace = _group_by_trace(sorted(runs, key=execution_key))
    return {run.id: by_trace.get(run.trace_key, []) for run in members}


def _group_by_trace(runs: Iterable[Run]) -> dict[str, list[Run]]:
    by_trace: dict[str, list[Run]] = {}
    for run in runs:
        by_trace.setdefault(run.trace_key, []).append(run)
    return by_trace


def build_traces(members: Sequence[Run], runs: Iterable[Run]) -> list[Trace]:
    """Return the tree of each of the members' traces, in their order, from the `runs` of all of them."""
    by_trace = _group_by_trace(runs)
    found = (by_trace.get(run.trace_key) for run in members)
    return [build_trace(runs) for runs in found if runs]
