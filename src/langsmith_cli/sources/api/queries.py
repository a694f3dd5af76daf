"""A selection of runs as queries to one server."""

import heapq
from collections.abc import Collection, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

from langsmith_cli.core.batching import batches
from langsmith_cli.core.model import Run, recency
from langsmith_cli.core.records import to_run
from langsmith_cli.core.usage import USAGE_FIELDS
from langsmith_cli.filters.conditions import Compare, Condition, fields_used, is_function_syntax, join, render
from langsmith_cli.filters.evaluate import holds
from langsmith_cli.filters.selection import Selection
from langsmith_cli.sources.api.protocol import PROJECTS_PER_QUERY, RunQuery
from langsmith_cli.sources.api.reader import read_by_id
from langsmith_cli.sources.api.server import Server
from langsmith_cli.sources.api.subtrees import SUBTREE_FIELDS, Subtrees

_RUNS_PER_BATCH = 1000
_SMALLEST_FILTERED_PAGE = 100


class ProjectRuns(NamedTuple):
    server: Server
    project_ids: Sequence[str]

    def select(self, selection: Selection, fields: Collection[str], expect: int | None) -> Iterator[Run]:
        text, local = _split_filter(selection)
        fields = self._widened({*fields, *fields_used(local)})
        page_size = max(expect, _SMALLEST_FILTERED_PAGE) if expect and local else expect

        def stream(project_ids: list[str]) -> Iterator[Run]:
            query = RunQuery(
                project_ids,
                trace_id=selection.trace_id,
                roots=selection.roots,
                filter=text,
                trace_filter=selection.trace_filter,
                tree_filter=selection.tree_filter,
                since=selection.since,
                until=selection.before,
            )
            runs = map(to_run, chain.from_iterable(self.server.api.query(query, fields, page_size)))
            matching = (run for run in runs if selection.in_window(run) and holds(local, run))
            return self._with_subtrees(matching, project_ids, fields, expect)

        return heapq.merge(*map(stream, batches(self.project_ids, PROJECTS_PER_QUERY)), key=recency, reverse=True)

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
    theirs, ours = selection.filter, selection.own_condition()
    if theirs and not is_function_syntax(theirs):
        return theirs, ours
    local = None
    if selection.status in ("error", "interrupted"):  # Some servers call an interrupt an error.
        local = Compare("eq", "status", selection.status)
    if selection.status == "interrupted":
        either = join("or", [Compare("eq", "status", "interrupted"), Compare("eq", "status", "error")])
        ours = join("and", [either, *filter(None, [selection._replace(status=None).own_condition()])])
    parts = [text for text in (theirs, ours and render(ours)) if text]
    return f"and({', '.join(parts)})" if len(parts) > 1 else next(iter(parts), None), local
