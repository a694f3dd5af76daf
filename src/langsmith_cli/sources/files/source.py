"""The `Source` that reads runs from saved files."""

from collections.abc import Collection, Iterator, Sequence
from functools import cached_property, partial

from langsmith_cli.analysis.project.aggregation import aggregate_metrics
from langsmith_cli.analysis.project.grouping import GroupField
from langsmith_cli.analysis.project.metrics import GroupedMetrics, fields_for_metrics
from langsmith_cli.analysis.project.sampling import SamplePlan, StratifiedSampler
from langsmith_cli.analysis.trace.loaded import LoadedTrace
from langsmith_cli.analysis.trace.run_lookup import find_run
from langsmith_cli.filters.conditions import Condition, fields_used
from langsmith_cli.filters.evaluate import matches_condition
from langsmith_cli.filters.selection import Selection, future_notice
from langsmith_cli.hints import CommandLineOnly, Hint
from langsmith_cli.reporting import Reporter
from langsmith_cli.schemas.fields import PAYLOAD_FIELDS, RECORD_FIELDS
from langsmith_cli.schemas.metadata import metadata_prefixes
from langsmith_cli.schemas.reference import Reference
from langsmith_cli.schemas.results import LoadedRun
from langsmith_cli.schemas.run import STATUS_UNKNOWN, Project, Run, start_time_key
from langsmith_cli.schemas.times import MAX_TIME
from langsmith_cli.schemas.usage import USAGE_FIELDS
from langsmith_cli.sources.batching import weighed_batches
from langsmith_cli.sources.files.index import ALL_REQUIRED, RAW_KEYS_KEPT, Inputs, RequiredFields, RunIndex
from langsmith_cli.sources.offline import OfflineSource, parse_selection_filters
from langsmith_cli.text.phrases import pluralize
from langsmith_cli.tree import build_trace

_PAYLOAD_BATCH_SIZE = 200
_INDEXED_FIELDS = {*RECORD_FIELDS, *RAW_KEYS_KEPT, "project_id"}
_SEPARABLE_FIELDS = {"inputs", "outputs", "extra"}
"""These can be decoded without the rest of a record."""
_UNINDEXED_FIELDS = {*PAYLOAD_FIELDS, "extra", "attachments", "inputs_preview"}

_SAVE_PAYLOADS_HINT = CommandLineOnly(" `tree --output-dir DIR --payloads` saves them.")
_SPAN_CONTENT_HINT = "Most instrumentations record them only if content capture is turned on."


class FileSource(OfflineSource):
    """A source over saved files. It indexes their runs on first use, and reads payloads on demand."""

    def __init__(
        self, inputs: Inputs, paths: Sequence[str], reporter: Reporter, needs: RequiredFields = ALL_REQUIRED
    ) -> None:
        super().__init__(paths, reporter)
        self._inputs = inputs
        self._needs = needs

    @cached_property
    def _index(self) -> RunIndex:
        return RunIndex(self._inputs, self._label, self._reporter, self._needs)

    @cached_property
    def _traces(self) -> dict[str, list[Run]]:
        traces: dict[str, list[Run]] = {}
        for run in self._index.runs.values():
            traces.setdefault(run.trace_key, []).append(run)
        return traces

    def _trace_runs(self, key: str) -> list[Run]:
        """Return the runs of the trace with this id, or an empty list.

        OpenTelemetry writes a trace's id without the dashes that it has here.
        """
        return self._traces.get(key) or self._traces.get(key.replace("-", ""), [])

    def trace_bytes(self, run: Run) -> int:
        return sum(map(self._index.run_bytes, self._trace_runs(run.trace_key)))

    def _first_runs_without_root(self, selection: Selection) -> dict[str, str]:
        rootless = {key: runs for key, runs in self._traces.items() if not any(run.is_root for run in runs)}
        return {key: min(runs, key=start_time_key).id for key, runs in rootless.items()}

    def _resolve_run(self, reference: Reference) -> Run | None:
        """Return the run that a reference names, or None if it has no id or names only a trace."""
        wanted = reference.id
        runs = self._index.runs
        if not wanted or (wanted not in runs and self._trace_runs(wanted)):
            return None
        if (
            run := runs.get(wanted)
            or runs.get(wanted.replace("-", ""))
            or find_run(wanted, runs.values(), partial(self._origin.run_command, "run"))
        ):
            return run
        raise self._not_found_error(reference)

    def trace(self, reference: Reference, *, previews: bool = False) -> LoadedTrace:
        if not reference.id and len(self._traces) > 1:
            roots = [build_trace(runs).nodes[0].run for runs in self._traces.values()]
            raise self._several_traces_error(sorted(roots, key=start_time_key, reverse=True), len(roots))
        run = self._resolve_run(reference)
        trace_id = run.trace_id if run else reference.id
        runs = self._trace_runs(trace_id or next(iter(self._traces)))
        return LoadedTrace(build_trace(runs), self._origin, self._load_payloads)

    def run(self, reference: Reference, *, events: bool = False, usage: bool = True, raw: bool = False) -> LoadedRun:
        run = self._resolve_run(reference) or self.trace(reference).trace.nodes[0].run
        self._warn_of_missing_payloads([run])
        whole = next(self._load_payloads([run], ()))
        whole.raw = {key: value for key, value in whole.raw.items() if key != STATUS_UNKNOWN}  # It may be printed.
        return LoadedRun(whole, self._origin)

    def _load_payloads(self, runs: Sequence[Run], fields: Collection[str]) -> Iterator[Run]:
        if "events" in fields:  # A caller that asks for less than the whole run reports what is missing itself.
            self._warn_of_missing_payloads(runs)
        yield from self._read_again(runs, fields)

    def _read_again(self, runs: Sequence[Run], fields: Collection[str]) -> Iterator[Run]:
        """Yield the runs with at least `fields`. With none, they have their whole records."""
        unindexed = set(fields) - _INDEXED_FIELDS
        keys = tuple(sorted(unindexed)) if unindexed <= _SEPARABLE_FIELDS else ()
        for batch in weighed_batches(runs, _PAYLOAD_BATCH_SIZE, self._index.run_bytes):
            yield from self._index.load_runs(batch, keys)

    def _warn_of_missing_payloads(self, runs: Sequence[Run]) -> None:
        missing = [run for run in runs if run.id in self._index.without_payloads]
        if missing:
            lack = f"{self._label} holds no inputs or outputs for {pluralize(len(missing), 'run')}."
            hint = f" {_SPAN_CONTENT_HINT}" if self._index.is_span(missing[0]) else _SAVE_PAYLOADS_HINT
            self._reporter.notice_once(Hint(lack, hint), kind="payloads")

    def _warn_of_missing_feedback(self, fields: Collection[str]) -> None:
        """Give a notice if runs are chosen, grouped or measured by these fields, and feedback was not saved."""
        if "feedback_stats" in fields and not self._index.has_feedback:
            hint = CommandLineOnly(" `runs export` saves runs with theirs.")
            self._reporter.notice_once(Hint(f"{self._label} holds no feedback.", hint))

    def select(self, selection: Selection, fields: Collection[str], expect: int | None = None) -> Iterator[Run]:
        runs = sorted(self._selected_runs(selection), key=start_time_key, reverse=True)
        if not selection.parent_selection and not set(fields).isdisjoint(PAYLOAD_FIELDS):
            self._warn_of_missing_payloads(runs[:expect])
        return iter(runs) if _UNINDEXED_FIELDS.isdisjoint(fields) else self._read_again(runs, fields)

    def _selected_runs(self, selection: Selection) -> list[Run]:
        own, of_root, of_tree = parse_selection_filters(selection)
        projects = None if selection.parent_selection else self._chosen_project_ids(selection.projects)
        if selection.trace_ids:
            everything = [run for key in dict.fromkeys(selection.trace_ids) for run in self._trace_runs(key)]
        else:
            everything = list(self._index.runs.values())
        runs = [run for run in everything if run.is_root] if selection.roots else everything
        if projects is not None:
            runs = [run for run in runs if _project_of(run).id in projects]
        horizon = selection.horizon or MAX_TIME
        future = sum(run.start_time >= horizon for run in runs if run.start_time)
        if future:
            self._reporter.notice_once(future_notice(future), kind="future")
        runs = list(filter(selection.in_window, runs))
        for condition in of_root:
            passed = {run.trace_id for run in self._filter_runs(condition, [run for run in everything if run.is_root])}
            runs = [run for run in runs if run.trace_id in passed]
        for condition in of_tree:
            passed = {run.trace_id for run in self._filter_runs(condition, everything)}
            runs = [run for run in runs if run.trace_id in passed]
        return self._filter_runs(own, runs) if own else runs

    def _filter_runs(self, condition: Condition, runs: list[Run]) -> list[Run]:
        fields = fields_used(condition)
        self._warn_of_missing_feedback(fields)
        if fields == {
            "run_type"
        }:  # A scan asks this of every run, once for each type. One run can answer for its type.
            examples = {run.run_type: run for run in runs}
            types = {run_type for run_type, run in examples.items() if matches_condition(condition, run)}
            return [run for run in runs if run.run_type in types]
        if fields.isdisjoint(PAYLOAD_FIELDS):
            return [run for run in runs if matches_condition(condition, run)]
        self._warn_of_missing_payloads(runs)
        passed = {run.id for run in self._read_again(runs, ()) if matches_condition(condition, run)}
        return [run for run in runs if run.id in passed]

    def reread(self, selection: Selection, runs: Sequence[Run], fields: Collection[str]) -> Iterator[Run]:
        if not selection.parent_selection and not set(fields).isdisjoint(PAYLOAD_FIELDS):
            self._warn_of_missing_payloads(runs)
        return self._read_again(runs, fields)

    def analyze(self, selection: Selection, groups: Sequence[GroupField], metrics: Sequence[str]) -> GroupedMetrics:
        """Compute the metrics for each group, from an index of only the fields that they need.

        A large file is read for this query alone, and nothing else of it is kept.
        """
        lean = FileSource(self._inputs, self._paths, self._reporter, _required_fields(selection, groups, metrics))
        lean._warn_of_missing_feedback(fields_for_metrics(metrics) | {group.record_field for group in groups})
        analysis = aggregate_metrics(lean._selected_runs(selection), groups, metrics)
        if analysis.group_counts.runs_read and not analysis.groups:  # The hint names the keys that there are.
            return aggregate_metrics(self._selected_runs(selection), groups, metrics)
        return analysis

    def draw_sample(self, selection: Selection, plan: SamplePlan) -> StratifiedSampler:
        self._warn_of_missing_feedback({group.record_field for group in plan.fields})
        return super().draw_sample(selection, plan)

    def projects(self) -> list[Project]:
        return [project for project in dict.fromkeys(map(_project_of, self._index.runs.values())) if project.id]


def _required_fields(selection: Selection, groups: Sequence[GroupField], metrics: Sequence[str]) -> RequiredFields:
    own, of_root, of_tree = parse_selection_filters(selection)
    filtered = {name for condition in (own, *of_root, *of_tree) for name in fields_used(condition)}
    used = filtered | fields_for_metrics(metrics) | {group.record_field for group in groups}
    # A name with a dot may be one key, or a path that begins with one.
    keys = {key for group in groups if group.kind == "metadata" for key in metadata_prefixes(group.name)}
    needs_usage = not used.isdisjoint(USAGE_FIELDS)
    return RequiredFields(
        usage=needs_usage,
        model="model" in used,
        metadata=frozenset(keys) if filtered.isdisjoint(("metadata", "thread_id")) else None,
        order=False,
        child_runs=not selection.roots or needs_usage or bool(of_tree),
    )


def _project_of(run: Run) -> Project:
    name = run.raw.get("session_name") or run.raw.get("project_name")
    known_name = name if isinstance(name, str) else None
    return Project(run.project_id or str(name or ""), known_name)
