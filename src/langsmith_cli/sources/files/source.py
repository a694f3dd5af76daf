"""Saved runs as a source."""

from collections.abc import Collection, Iterator, Sequence
from functools import cached_property

from langsmith_cli.filters.conditions import Condition, fields_used
from langsmith_cli.filters.evaluate import holds
from langsmith_cli.filters.selection import Selection
from langsmith_cli.model.fields import PAYLOAD_FIELDS
from langsmith_cli.model.origin import OpenRun
from langsmith_cli.model.reference import Reference
from langsmith_cli.model.reporting import Reporter
from langsmith_cli.model.run import Project, Run, recency
from langsmith_cli.sources.batching import batches
from langsmith_cli.sources.files.index import RunIndex
from langsmith_cli.sources.offline import OfflineSource, parsed_filters
from langsmith_cli.text.wording import counted
from langsmith_cli.tree import OpenTrace, build_trace

# Each batch is one more pass over the files, and is held in memory.
_PAYLOADS_PER_PASS = 25_000


class FileSource(OfflineSource):
    def __init__(self, index: RunIndex, paths: Sequence[str], reporter: Reporter) -> None:
        super().__init__(paths, reporter)
        self._index = index
        self._told_of_payloads = False

    @cached_property
    def _traces(self) -> dict[str, list[Run]]:
        traces: dict[str, list[Run]] = {}
        for run in self._index.runs.values():
            traces.setdefault(run.trace_id or run.id, []).append(run)
        return traces

    def trace(self, reference: Reference) -> OpenTrace:
        if not reference.id and len(self._traces) > 1:
            roots = [build_trace(runs).nodes[0].run for runs in self._traces.values()]
            raise self._several_traces(sorted(roots, key=recency, reverse=True), len(roots))
        run = self._index.runs.get(reference.id or "")
        runs = self._traces.get((run and run.trace_id) or reference.id or next(iter(self._traces)))
        if not runs:
            raise self._not_found(reference)
        return OpenTrace(build_trace(runs), self._origin, self._with_payloads)

    def run(self, reference: Reference, *, events: bool = False, usage: bool = True, raw: bool = False) -> OpenRun:
        run = self._index.runs.get(reference.id or "") or self.trace(reference).trace.nodes[0].run
        return OpenRun(next(self._with_payloads([run])), self._origin)

    def _with_payloads(self, runs: Sequence[Run]) -> Iterator[Run]:
        self._tell_of_missing_payloads(runs)
        for batch in batches(runs, _PAYLOADS_PER_PASS):
            whole = {run.id: run for run in self._index.whole([run.id for run in batch])}
            yield from (whole[run.id] for run in batch)

    def _tell_of_missing_payloads(self, runs: Sequence[Run]) -> None:
        missing = sum(run.id not in self._index.with_payloads for run in runs)
        if missing and not self._told_of_payloads:
            self._told_of_payloads = True
            self._reporter.notice(
                f"{self._label} holds no inputs or outputs for {counted(missing, 'run')}. "
                "`tree --output-dir DIR --payloads` saves them."
            )

    def select(self, selection: Selection, fields: Collection[str], expect: int | None = None) -> Iterator[Run]:
        own, of_root, of_tree = parsed_filters(selection)
        projects = self._chosen_projects(selection.projects)
        traces = [self._traces.get(key, []) for key in selection.trace_ids] or self._traces.values()
        everything = [run for runs in traces for run in runs]
        runs = [
            run
            for run in everything
            if (projects is None or _project(run).id in projects)
            and not (selection.roots and run.parent_run_id)
            and selection.in_window(run)
        ]
        roots = [run for run in everything if not run.parent_run_id]
        for conditions, among in ((of_root, roots), (of_tree, everything)):
            for condition in conditions:
                passed = {run.trace_id for run in self._passing(condition, among)}
                runs = [run for run in runs if run.trace_id in passed]
        return self.reread(selection, sorted(self._passing(own, runs), key=recency, reverse=True), fields, expect)

    def _passing(self, condition: Condition | None, runs: list[Run]) -> list[Run]:
        if fields_used(condition).isdisjoint(PAYLOAD_FIELDS):
            return [run for run in runs if holds(condition, run)]
        self._tell_of_missing_payloads(runs)
        passed = {run.id for run in self._index.whole([run.id for run in runs]) if holds(condition, run)}
        return [run for run in runs if run.id in passed]

    def reread(
        self, selection: Selection, runs: Sequence[Run], fields: Collection[str], first: int | None = None
    ) -> Iterator[Run]:
        if set(fields).isdisjoint(PAYLOAD_FIELDS):
            yield from runs
            return
        yield from self._with_payloads(runs[:first])
        yield from self._with_payloads(runs[first:] if first else ())

    def projects(self) -> list[Project]:
        return [project for project in dict.fromkeys(map(_project, self._index.runs.values())) if project.id]


def _project(run: Run) -> Project:
    name = run.raw.get("session_name") or run.raw.get("project_name")
    return Project(run.project_id or str(name or ""), name if isinstance(name, str) else None)
