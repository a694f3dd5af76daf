"""Saved runs as a source."""

from collections.abc import Collection, Iterator, Sequence
from functools import cached_property

from langsmith_cli.core.batching import batches
from langsmith_cli.core.fields import PAYLOAD_FIELDS
from langsmith_cli.core.links import Reference
from langsmith_cli.core.model import Project, Run, recency
from langsmith_cli.core.origin import Origin
from langsmith_cli.core.reporting import Reporter
from langsmith_cli.core.wording import counted
from langsmith_cli.filters.conditions import Condition, fields_used
from langsmith_cli.filters.evaluate import holds
from langsmith_cli.filters.selection import Selection
from langsmith_cli.sources.base import OpenRun, OpenTrace, Source
from langsmith_cli.sources.files.index import RunIndex
from langsmith_cli.sources.offline import chosen_projects, not_in, parsed_filters, several_traces
from langsmith_cli.tree import build_trace

# Each batch is one more pass over the files, and is held in memory.
_PAYLOADS_PER_PASS = 25_000


class FileSource(Source):
    def __init__(self, index: RunIndex, path: str, reporter: Reporter) -> None:
        self._index, self._path, self._reporter = index, path, reporter
        self._origin = Origin(None, ("--from", path))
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
            raise several_traces(self._path, sorted(roots, key=recency, reverse=True), len(roots), self._origin)
        run = self._index.runs.get(reference.id or "")
        runs = self._traces.get((run and run.trace_id) or reference.id or next(iter(self._traces)))
        if not runs:
            raise not_in(self._path, reference)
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
                f"{self._path} holds no inputs or outputs for {counted(missing, 'run')}. "
                "`tree --output-dir DIR --payloads` saves them."
            )

    def select(self, selection: Selection, fields: Collection[str], expect: int | None = None) -> Iterator[Run]:
        own, of_root, of_tree = parsed_filters(selection)
        everything = list(self._index.runs.values())
        projects = chosen_projects(selection.projects, self.projects(), self._path)
        runs = [
            run
            for run in everything
            if (projects is None or _project(run).id in projects)
            and selection.trace_id in (None, run.trace_id)
            and not (selection.roots and run.parent_run_id)
            and selection.in_window(run)
        ]
        for condition, among in (
            (of_root, [run for run in everything if not run.parent_run_id]),
            (of_tree, everything),
        ):
            if condition:
                traces = {run.trace_id for run in self._passing(condition, among)}
                runs = [run for run in runs if run.trace_id in traces]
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
