"""The `Source` that reads runs from a Parquet bulk export."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial
from itertools import chain, islice

from langsmith_cli.analysis.project.grouping import GroupField
from langsmith_cli.analysis.project.metrics import USAGE_METRICS, GroupedMetrics, fields_for_metrics
from langsmith_cli.analysis.project.sampling import SamplePlan, StratifiedSampler
from langsmith_cli.analysis.trace.loaded import LoadedTrace
from langsmith_cli.errors import InputError
from langsmith_cli.filters.conditions import Condition, FieldComparison, fields_used
from langsmith_cli.filters.selection import Selection, future_notice
from langsmith_cli.reporting import Reporter
from langsmith_cli.schemas.fields import PAYLOAD_FIELDS
from langsmith_cli.schemas.reference import Reference
from langsmith_cli.schemas.results import LoadedRun
from langsmith_cli.schemas.run import Project, Run
from langsmith_cli.schemas.usage import USAGE_FIELDS
from langsmith_cli.sources.batching import batches
from langsmith_cli.sources.export.aggregation import GroupedRuns
from langsmith_cli.sources.export.conditions import condition_sql
from langsmith_cli.sources.export.database import ExportDatabase
from langsmith_cli.sources.export.layout import ExportFile, list_export_files, prune_files
from langsmith_cli.sources.export.logged_usage import correct_usage, read_traces
from langsmith_cli.sources.export.run_table import (
    NON_PAYLOAD_COLUMNS,
    USAGE_COLUMNS,
    ExportTable,
    rows_to_runs,
    select_list,
)
from langsmith_cli.sources.export.subtrees import create_shares_table, subtree_totals_sql
from langsmith_cli.sources.files.discovery import FileDiscovery
from langsmith_cli.sources.offline import MAX_TRACES_LISTED, OfflineSource, parse_selection_filters
from langsmith_cli.text.jsonio import JsonObject
from langsmith_cli.tree import build_trace, resolve_hierarchy

_ALL_RUNS = Selection()
_RUNS_PER_QUERY = 5000


class ExportSource(OfflineSource):
    """A source over a bulk export, on disk or in an object store. Filters and metrics run as SQL."""

    def __init__(self, paths: Sequence[str], discovery: FileDiscovery | None, reporter: Reporter) -> None:
        """List the export's files. Without `discovery` the path is in an object store, and DuckDB lists them."""
        super().__init__(paths, reporter)
        path = self._label
        self._database = database = ExportDatabase(path)
        self._discovery = discovery  # It holds the temporary copies.
        if discovery:
            files = {str(one.path): one.name for one in discovery.parquet}
        else:
            pattern = path if "*" in path or path.endswith(".parquet") else path.rstrip("/") + "/**/*.parquet"
            files = {file: file for (file,) in database.query(f"SELECT file FROM glob({database.bind(pattern)})")}
        self._files = list_export_files(files, paths)
        if not self._files:
            raise InputError(f"There are no Parquet files of runs in {path}.", "Give the folder that the export wrote.")
        self._tables: dict[tuple[ExportFile, ...], ExportTable] = {}
        self._corrections: dict[ExportTable, str | None] = {}

    def _table(self, selection: Selection = _ALL_RUNS, *, since: bool = False, before: bool = False) -> ExportTable:
        files = prune_files(
            self._files,
            self._chosen_project_ids(selection.projects),
            selection.since if since else None,
            selection.before if before else None,
        )
        key = tuple(files or self._files[:1])  # With no partition in range, any one gives the columns and no rows.
        if key not in self._tables:
            self._tables[key] = ExportTable(self._database, key)
        return self._tables[key]

    def _corrected(self, table: ExportTable, whole: ExportTable) -> ExportTable:
        """Return the table with the usage that is not in its columns. `whole` also holds the runs below its own."""
        if whole not in self._corrections:
            self._corrections[whole] = correct_usage(self._database, whole)
        return table.corrected(self._corrections[whole])

    def _runs_of_traces(self, table: ExportTable, trace_ids: Collection[str], columns: Sequence[str]) -> list[Run]:
        wanted = f"trace_id IN (SELECT unnest({self._database.bind(list(trace_ids))}))"
        return list(chain.from_iterable(read_traces(self._database, table, wanted, columns)))

    def projects(self) -> list[Project]:
        ids = {part.project_id for part in self._files}
        if None in ids:
            ids |= {key for (key,) in self._database.query(f"SELECT DISTINCT project_id FROM {self._table().sql}")}
        return [Project(key, None) for key in sorted(filter(None, ids))]

    def _first_runs_without_root(self, selection: Selection) -> dict[str, str]:
        runs = self._table(selection).sql_for("trace_id", "is_root", "start_time")
        rows = self._database.query(
            f"SELECT trace_id, first(id ORDER BY start_time, id) FROM {runs} "
            f"WHERE trace_id NOT IN (SELECT trace_id FROM {runs} WHERE is_root AND trace_id IS NOT NULL) GROUP BY ALL"
        )
        return {trace_id: run_id for trace_id, run_id in rows if trace_id}

    def _runs_by_id(self, table: ExportTable, ids: Collection[str], columns: Sequence[str]) -> list[Run]:
        wanted = f"id IN (SELECT unnest({self._database.bind(list(ids))}))"
        return rows_to_runs(
            columns, self._database.query(f"SELECT {select_list(columns)} FROM {table.sql} WHERE {wanted}")
        )

    def trace(self, reference: Reference, *, previews: bool = False) -> LoadedTrace:
        table = self._table()
        bound = self._database.bind(reference.id or "")
        where = f"WHERE id = {bound} OR trace_id = {bound} LIMIT 1" if reference.id else "LIMIT 2"
        traces = [key for (key,) in self._database.query(f"SELECT DISTINCT trace_id FROM {table.sql} {where}")]
        if len(traces) > 1:
            total = self._database.query(f"SELECT count(DISTINCT trace_id) FROM {table.sql}")[0][0]
            roots = list(islice(self.select(Selection(roots=True), (), MAX_TRACES_LISTED), MAX_TRACES_LISTED))
            raise self._several_traces_error(roots, total)
        if not traces:
            raise self._not_found_error(reference)
        trace = build_trace(self._runs_of_traces(table, traces, NON_PAYLOAD_COLUMNS))
        return LoadedTrace(trace, self._origin, partial(self.reread, Selection()))

    def run(self, reference: Reference, *, events: bool = False, usage: bool = True, raw: bool = False) -> LoadedRun:
        trace = self.trace(reference).trace
        node = next((node for node in trace.nodes if node.run.id == reference.id), trace.nodes[0])
        return LoadedRun(
            replace(next(self.reread(Selection(), [node.run], PAYLOAD_FIELDS)), usage=node.usage), self._origin
        )

    def _selection_sql(self, selection: Selection, fields: Collection[str] = ()) -> str:
        """Return SQL for the selected runs. Raises `InputError` if the export lacks one of `fields`."""
        bind = self._database.bind
        (own, of_root, of_tree) = parse_selection_filters(selection)
        table = self._table(selection, since=True, before=True)
        conditions: list[Condition] = [own] if own else []
        bounds: list[tuple[str, str, str | datetime | bool | None]] = [
            ("gte", "start_time", selection.since),
            ("lt", "start_time", selection.before),
            ("eq", "is_root", selection.roots or None),
        ]
        conditions += [FieldComparison(*bound) for bound in bounds if bound[2] is not None]
        used = {name for one in (*conditions, *of_root, *of_tree) for name in fields_used(one)}
        filters_on_usage = not used.isdisjoint(USAGE_FIELDS)
        whole = self._table(selection, since=not filters_on_usage)
        if filters_on_usage or not set(fields).isdisjoint(USAGE_METRICS):
            table = self._corrected(table, whole)
        table.require({*fields, *used})
        if filters_on_usage:  # A filter on tokens or cost means the subtree's.
            create_shares_table(self._database, self._corrected(whole, whole))
            self._database.query(f"CREATE OR REPLACE TABLE totals AS FROM {subtree_totals_sql()}")

        def runs_of(one: ExportTable) -> str:
            if not filters_on_usage:
                return one.sql
            totals = ", ".join(f"round(totals.{name}, 12) AS {name}" for name in USAGE_FIELDS)
            return (
                f"(SELECT runs.* REPLACE ({totals}) FROM {one.sql} AS runs LEFT JOIN totals ON owner = hash(runs.id))"
            )

        tests = [condition_sql(condition, bind) for condition in conditions]
        if selection.horizon and self._has_runs_after(table, selection.horizon):
            tests.append(
                f"coalesce({condition_sql(FieldComparison('lt', 'start_time', selection.horizon), bind)}, true)"
            )
        if projects := self._chosen_project_ids(selection.projects):
            tests.append(f"coalesce(list_contains({bind(sorted(projects))}, project_id), true)")
        if selection.trace_ids:
            tests.append(f"trace_id IN (SELECT unnest({bind(list(selection.trace_ids))}))")
        for on_related, among in ((of_root, "is_root"), (of_tree, "true")):
            for condition in on_related:
                related = runs_of(self._table(selection))
                test = condition_sql(condition, bind)
                tests.append(f"trace_id IN (SELECT trace_id FROM {related} WHERE {among} AND {test})")
        return f"(SELECT * FROM {runs_of(table)} WHERE {' AND '.join(tests) or 'true'})"

    def _has_runs_after(self, table: ExportTable, horizon: datetime) -> bool:
        is_later = condition_sql(FieldComparison("gte", "start_time", horizon), self._database.bind)
        if later := self._database.query(f"SELECT count(*) FROM {table.sql_for('start_time')} WHERE {is_later}")[0][0]:
            self._reporter.notice_once(future_notice(later), kind="future")
        return bool(later)

    def select(self, selection: Selection, fields: Collection[str], expect: int | None = None) -> Iterator[Run]:
        ordered = f"SELECT id FROM {self._selection_sql(selection)} ORDER BY start_time DESC NULLS LAST, id DESC"
        self._reporter.progress("Reading the export", 0)
        # The first few are found without sorting everything, and the rest only if they are asked for.
        for part in (f"LIMIT {expect}", f"OFFSET {expect}") if expect else ("",):
            for rows in batches(self._database.stream(f"{ordered} {part}"), _RUNS_PER_QUERY):
                yield from self._read_runs(selection, [key for (key,) in rows], fields)

    def reread(self, selection: Selection, runs: Sequence[Run], fields: Collection[str]) -> Iterator[Run]:
        for batch in batches(runs, _RUNS_PER_QUERY):
            yield from self._read_runs(selection, [run.id for run in batch], fields)

    def _read_runs(self, selection: Selection, ids: list[str], fields: Collection[str]) -> list[Run]:
        table = self._table(selection, since=True, before=True)
        payloads = [name for name in PAYLOAD_FIELDS if name in fields]
        absent = [name for name in payloads if name != "events" and not table.has(name)]
        if absent:
            self._reporter.notice_once(f"This export has no {' or '.join(absent)} column.", kind="payloads")
        if "inputs_preview" in fields and "inputs" not in payloads:
            payloads.append("inputs")
        if "feedback" in fields and table.has("feedbacks"):
            payloads.append("feedbacks")
        found = {run.id: run for run in self._runs_by_id(table, ids, [*NON_PAYLOAD_COLUMNS, *payloads])}
        if not set(fields).isdisjoint(USAGE_FIELDS):
            traces = {run.trace_key for run in found.values()}
            whole = self._runs_of_traces(self._table(selection, since=True), traces, USAGE_COLUMNS)
            resolve_hierarchy(whole)
            for run in whole:
                if run.id in found:
                    found[run.id].usage = run.usage
                    found[run.id].usage_in_metadata = run.usage_in_metadata
        return [found[key] for key in ids]

    def feedback(self, runs: Sequence[Run]) -> dict[str, list[JsonObject]]:
        table = self._table()
        if not table.has("feedbacks"):
            self._reporter.notice("This export has no feedbacks column, so it has only the averages of the scores.")
        found = self._runs_by_id(table, [run.id for run in runs], ("id", "feedbacks"))
        return {run.id: run.raw["feedback"] for run in found}

    def analyze(self, selection: Selection, groups: Sequence[GroupField], metrics: Sequence[str]) -> GroupedMetrics:
        fields = {group.record_field for group in groups} | (
            fields_for_metrics(metrics) & {"feedback_stats", "first_token_time"}
        )
        fields |= {"status"} if "error_rate" in metrics else set()
        fields |= {"latency" for name in metrics if name.endswith("_latency")}
        fields |= {name.replace("avg_", "total_") for name in metrics if name in USAGE_METRICS}
        self._reporter.progress("Reading the export", 0)
        grouped = GroupedRuns(self._database, self._selection_sql(selection, fields), groups)
        wants_usage = any(name in USAGE_METRICS for name in metrics)
        related = self._table(selection, since=True, before=not wants_usage)
        measured = self._corrected(related, related) if wants_usage else related
        return grouped.analyze(metrics, measured, roots=selection.roots)

    def draw_sample(self, selection: Selection, plan: SamplePlan) -> StratifiedSampler:
        self._reporter.progress("Reading the export", 0)
        selected = self._selection_sql(selection, {group.record_field for group in plan.fields})
        return GroupedRuns(self._database, selected, plan.fields, plan.values).draw(plan)
