"""A selection of runs as queries to one server."""

import heapq
from collections.abc import Collection, Iterator, Sequence
from datetime import timedelta
from itertools import chain
from typing import NamedTuple

from langsmith_cli.filters.conditions import (
    Compare,
    Condition,
    all_hold,
    fields_used,
    is_function_syntax,
    is_one_of,
    render,
)
from langsmith_cli.filters.evaluate import holds
from langsmith_cli.filters.selection import Selection
from langsmith_cli.model.records import to_run
from langsmith_cli.model.run import Run, recency
from langsmith_cli.model.usage import USAGE_FIELDS
from langsmith_cli.sources.api.deployment import Deployment
from langsmith_cli.sources.api.protocol import PROJECTS_PER_QUERY, RunQuery
from langsmith_cli.sources.api.reader import read_by_id
from langsmith_cli.sources.api.subtrees import SUBTREE_FIELDS, Subtrees
from langsmith_cli.sources.batching import batches

_RUNS_PER_BATCH = 1000
_SMALLEST_FILTERED_PAGE = 100
_LONGEST_TRACE = timedelta(days=1)


class ProjectRuns(NamedTuple):
    server: Deployment
    project_ids: Sequence[str]

    def select(self, selection: Selection, fields: Collection[str], expect: int | None) -> Iterator[Run]:
        text, local = _split_filter(selection)
        fields = self._widened({*fields, *fields_used(local)})
        page_size = max(expect, _SMALLEST_FILTERED_PAGE) if expect and local else expect

        trace_ids = selection.trace_ids
        of_root = all_hold(selection.trace_filters)
        if len(trace_ids) > 1 and (not of_root or is_function_syntax(of_root)):
            of_root = all_hold([*selection.trace_filters, render(Compare("in", "id", trace_ids))])
        allowed = self._allowed_traces(selection)
        if allowed is not None:
            fields.add("trace_id")

        def is_wanted(run: Run) -> bool:
            return selection.in_window(run) and holds(local, run) and (allowed is None or run.trace_id in allowed)

        def stream(project_ids: list[str]) -> Iterator[Run]:
            query = RunQuery(
                project_ids,
                trace_id=trace_ids[0] if len(trace_ids) == 1 else None,
                roots=selection.roots,
                filter=text,
                trace_filter=of_root,
                tree_filter=next(iter(selection.tree_filters), None),
                since=selection.since,
                until=selection.before,
            )
            runs = map(to_run, chain.from_iterable(self.server.api.query(query, fields, page_size)))
            return self._with_subtrees(filter(is_wanted, runs), project_ids, fields, expect)

        return heapq.merge(*map(stream, batches(self.project_ids, PROJECTS_PER_QUERY)), key=recency, reverse=True)

    def _allowed_traces(self, selection: Selection) -> set[str] | None:
        """A query takes one filter on a trace's runs, so each further one takes a scan of its own."""
        allowed = set(selection.trace_ids) if len(selection.trace_ids) > 1 else None
        since = selection.since and selection.since - _LONGEST_TRACE
        for text in selection.tree_filters[1:]:
            roots = self.select(
                Selection(tree_filters=(text,), roots=True, since=since, before=selection.before), (), None
            )
            passed = {root.id for root in roots}
            allowed = passed if allowed is None else allowed & passed
        return allowed

    def reread(self, runs: Sequence[Run], fields: Collection[str]) -> Iterator[Run]:
        fields = self._widened(set(fields))
        project_ids = sorted({run.project_id for run in runs if run.project_id}) or self.project_ids
        return self._with_subtrees(read_by_id(self.server.api, project_ids, runs, fields), project_ids, fields, None)

    def _widened(self, fields: set[str]) -> set[str]:
        if len(self.project_ids) > 1:
            fields.add("project_id")
        return fields if fields.isdisjoint(USAGE_FIELDS) else fields | set(SUBTREE_FIELDS)

    def _with_subtrees(
        self, runs: Iterator[Run], project_ids: Sequence[str], fields: set[str], expect: int | None
    ) -> Iterator[Run]:
        if fields.isdisjoint(USAGE_FIELDS):
            yield from runs
            return
        subtrees = Subtrees(self.server.api, project_ids)
        for batch in batches(runs, min(expect or _RUNS_PER_BATCH, _RUNS_PER_BATCH)):
            subtrees.complete(batch)
            yield from batch


def _split_filter(selection: Selection) -> tuple[str | None, Condition | None]:
    """The one filter that the server takes, and what is left to check here."""
    theirs = all_hold(selection.filters)
    if theirs and not is_function_syntax(theirs):
        return theirs, selection.own_condition()
    local, statuses = None, selection.statuses
    if not {"error", "interrupted", "cancelled"}.isdisjoint(statuses):  # Servers tell these apart in their own ways.
        local = is_one_of("status", statuses)
        also = ("error", "interrupted") if "cancelled" in statuses else ("error",)
        selection = selection._replace(statuses=tuple(dict.fromkeys([*statuses, *also])))
    ours = selection.own_condition()
    return all_hold([*selection.filters, *([render(ours)] if ours else [])]), local
