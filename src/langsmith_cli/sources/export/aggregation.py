"""Group, aggregate and sample runs inside DuckDB, so that only one row per group or sampled run comes out."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from langsmith_cli.analysis.project.grouping import GroupCounts, GroupField, GroupKey
from langsmith_cli.analysis.project.metrics import (
    COST_METRICS,
    FEEDBACK_PREFIX,
    FIRST_TOKEN_PERCENTILES,
    LATENCY_PERCENTILES,
    USAGE_METRICS,
    GroupedMetrics,
    GroupStats,
)
from langsmith_cli.analysis.project.sampling import SamplePlan, StratifiedSampler
from langsmith_cli.schemas.records import IMPOSSIBLE_TIME, to_run
from langsmith_cli.schemas.reported_usage import NEGATIVE_USAGE
from langsmith_cli.sources.export.conditions import feedback_sql, group_values_sql, json_pointer
from langsmith_cli.sources.export.database import ExportDatabase
from langsmith_cli.sources.export.run_table import ExportTable, rows_to_runs
from langsmith_cli.sources.export.subtrees import create_shares_table, is_rolled_up
from langsmith_cli.text.jsonio import Json

_Counts = tuple[GroupCounts, dict[GroupKey, dict[str, Json]]]

_IS_PRICED = "(total_cost > 1e-13 OR free_tokens > 0)"
_COST_COLUMNS = ("total_cost", "free_tokens", "unpriced_tokens")
_PERCENTILES_BY_COLUMN = {"latency": LATENCY_PERCENTILES, "first_token_latency": FIRST_TOKEN_PERCENTILES}
_FLAWS = {"has_impossible_time": IMPOSSIBLE_TIME, "is_below_zero": NEGATIVE_USAGE}
_MAX_RUNS_FOR_HINT = 1000


class _UsageColumns(NamedTuple):
    """The usage columns and aggregates that some metrics need. Each further column slows a scan."""

    columns: tuple[str, ...]
    measures: dict[str, str]
    """SQL aggregates by name, over rows that each have the usage of one run and all below it."""

    @classmethod
    def for_metrics(cls, metrics: Sequence[str]) -> "_UsageColumns":
        """Return the fewest columns and aggregates that give these metrics."""
        tokens = ("total_tokens", "cached_tokens") if "cached_tokens" in metrics else ("total_tokens",)
        measures = {name: f"nullif(sum({name}), 0)" for name in tokens}
        if not any(name in COST_METRICS for name in metrics):
            return cls(tokens, measures)
        measures |= {
            "unpriced_tokens": "nullif(sum(unpriced_tokens), 0)",
            "total_cost": f"fsum(total_cost) FILTER {_IS_PRICED}",
            "avg_cost": f"favg(total_cost) FILTER ({_IS_PRICED} AND coalesce(unpriced_tokens, 0) = 0)",
        }
        return cls((*tokens, *_COST_COLUMNS), measures)

    def sums_sql(self, prefix: str = "") -> str:
        """Return a SQL select list that sums each column, under its name with `prefix` before it."""
        return ", ".join(f"fsum({name}) AS {prefix}{name}" for name in self.columns)


class GroupedRuns:
    """The selected runs, each with its group's values as `g0`, `g1` and so on."""

    def __init__(
        self, database: ExportDatabase, selected: str, fields: Sequence[GroupField], preferred: Sequence[str] = ()
    ) -> None:
        self._database = database
        self._fields = fields
        self._preferred = preferred
        values = [group_values_sql(group, database.bind) for group in fields] or ["['all']"]
        self._key_count = size = len(values)
        self._keys_sql = ", ".join(f"g{index}" for index in range(size))
        self._has_group_sql = " AND ".join(f"g{index} IS NOT NULL" for index in range(size))
        self._overlaps = False
        lists = ", ".join(f"{sql} AS v{index}" for index, sql in enumerate(values))
        firsts = ", ".join(f"v{index}[1] AS g{index}" for index in range(size))
        if preferred and fields[0].kind == "tag":
            tags = database.bind([f"{fields[0].name}:{value}" for value in preferred])
            firsts = f"coalesce(list_filter(v0, lambda tag: list_contains({tags}, tag))[1], v0[1]) AS g0"
        several = [
            f"len(v{i}) > 1 AND len(list_filter(v{i}, lambda t: t <> v{i}[1])) > 0"
            for i, g in enumerate(fields)
            if g.kind == "tag"
        ]
        self._runs_sql = f"""(SELECT *, {firsts}, {" OR ".join(several) or "false"} AS several
            FROM (SELECT *, {lists} FROM {selected}))"""

    def _key(self, row: Sequence[Json]) -> GroupKey:
        return tuple(
            value.removeprefix(group.name + ":") if group.kind == "tag" else value
            for group, value in zip(self._fields, row, strict=False)
        )

    def _aggregate(self, measures: dict[str, str], runs: str | None = None) -> _Counts:
        measures = {"count": "count(*)", "roots": "count_if(is_root)", "several": "count_if(several)", **measures}
        counts = GroupCounts(self._fields, self._preferred)
        groups = dict[GroupKey, dict[str, Json]]()
        size = self._key_count
        for row in self._database.query(
            f"SELECT {self._keys_sql}, {', '.join(measures.values())} "
            f"FROM {runs or self._runs_sql} GROUP BY {self._keys_sql}"
        ):
            aggregates = dict(zip(measures, row[size:], strict=True))
            counts.runs_read += aggregates["count"]
            if None in row[:size]:
                counts.left_out += aggregates["count"]
            else:
                counts.roots += aggregates["roots"] or 0
                counts.several_tags += aggregates["several"] or 0
                counts.flaws += Counter({flaw: aggregates.get(name) or 0 for name, flaw in _FLAWS.items()})
                groups[self._key(row)] = aggregates
        if not groups:
            columns = ("id", "tags", "extra", "feedback_stats")
            rows = self._database.query(f"SELECT {', '.join(columns)} FROM {self._runs_sql} LIMIT {_MAX_RUNS_FOR_HINT}")
            for run in rows_to_runs(columns, rows):
                counts.record_fields(run)
        return counts, groups

    def analyze(self, metrics: Sequence[str], related: ExportTable, *, roots: bool) -> GroupedMetrics:
        """Compute the metrics for each group.

        `related` holds the selected runs and whatever lies below them.
        """
        measures = self._measures(metrics)
        if not any(name in USAGE_METRICS for name in metrics):
            counts, groups = self._aggregate(measures)
        else:
            measures["is_below_zero"] = "count_if(is_below_zero)"
            aggregate = self._aggregate_traces if roots else self._aggregate_runs
            counts, groups = aggregate(measures, _UsageColumns.for_metrics(metrics), related)
        return GroupedMetrics(
            counts, metrics, {key: _group_stats(found, metrics) for key, found in groups.items()}, self._overlaps
        )

    def _measures(self, metrics: Sequence[str]) -> dict[str, str]:
        measures = {
            "failures": "count_if(status = 'error')",
            "finished": "count(latency)",
            "avg_latency": "favg(latency)",
            "has_impossible_time": "count_if(has_impossible_time)",
        }
        for column, known in _PERCENTILES_BY_COLUMN.items():
            fractions = [known[name] for name in metrics if name in known]
            if fractions:
                measures[column] = f"quantile_cont({column}, {fractions})"
        for name in (name for name in metrics if name.startswith(FEEDBACK_PREFIX)):
            mean, votes = feedback_sql(self._database.bind(json_pointer((name.removeprefix(FEEDBACK_PREFIX),))))
            measures[name] = f"fsum({mean} * {votes}) / fsum(if({mean} IS NULL, NULL, {votes}))"
        return measures

    def _aggregate_traces(self, measures: dict[str, str], usage: _UsageColumns, related: ExportTable) -> _Counts:
        measures = measures | usage.measures | {"with_tokens": "count(total_tokens)"}
        # A root that reports tokens in an export that rolls up has them all. The runs below it need not be read, unless
        # they have no price, which the root cannot tell.
        wants_cost = "total_cost" in usage.columns
        is_unpriced = "unpriced_tokens > 0" if wants_cost else "false"
        unpriced = f"SELECT trace_id FROM {related.sql} WHERE {is_unpriced}"
        needed = "true"
        if is_rolled_up(self._database, related):
            if not wants_cost or not self._database.has_row(f"({unpriced})"):
                counts, groups = self._aggregate(measures)
                if all(found["with_tokens"] == found["count"] for found in groups.values()):
                    return counts, groups
            needed = (
                f"trace_id IN (SELECT trace_id FROM {self._runs_sql} WHERE total_tokens IS NULL UNION ALL {unpriced})"
            )
        create_shares_table(self._database, related, needed, usage.columns)
        sums = f"SELECT trace_id AS trace, {usage.sums_sql('all_')} FROM shares GROUP BY ALL"
        totals = ", ".join(f"coalesce(all_{name}, {name}) AS {name}" for name in usage.columns)
        runs = f"(SELECT * REPLACE ({totals}) FROM {self._runs_sql} LEFT JOIN ({sums}) ON trace = hash(trace_id))"
        return self._aggregate(measures, runs)

    def _aggregate_runs(self, measures: dict[str, str], usage: _UsageColumns, related: ExportTable) -> _Counts:
        """Aggregate runs that may be nested in each other, without counting their usage twice.

        Each share counts once for each group that its run, or any run above it, is in.
        """
        keys = self._keys_sql
        (counts, groups) = self._aggregate(measures)
        create_shares_table(self._database, related, fields=usage.columns)
        owners = f"""SELECT id, {", ".join(usage.columns)},
                unnest(list_append(ancestors, id)) AS owner, unnest(range(len(ancestors) + 1)) AS depth
            FROM shares WHERE {" OR ".join(f"{name} > 0" for name in usage.columns if name.startswith("total_"))}"""
        members = f"SELECT {keys}, hash(id) AS owner FROM {self._runs_sql} WHERE {self._has_group_sql}"
        amounts = ", ".join(f"any_value({name}) AS {name}" for name in usage.columns)
        self._database.query(
            f"""CREATE OR REPLACE TABLE once AS SELECT {keys}, id, arg_min(owner, depth) AS top, {amounts}
            FROM ({owners}) JOIN ({members}) USING (owner) GROUP BY {keys}, id"""
        )
        by_top = f"SELECT {keys}, {usage.sums_sql()} FROM once GROUP BY {keys}, top"
        by_group = f"SELECT {keys}, {', '.join(usage.measures.values())} FROM ({by_top}) GROUP BY {keys}"
        for row in self._database.query(by_group):
            groups[self._key(row)] |= dict(zip(usage.measures, row[self._key_count :], strict=True))
        self._overlaps = self._database.query("SELECT count(*) > count(DISTINCT id) FROM once")[0][0]
        return counts, groups

    def draw(self, plan: SamplePlan) -> StratifiedSampler:
        """Sample each group's runs: the newest, or a random choice that the plan's seed fixes."""
        bind = self._database.bind
        draw = StratifiedSampler(plan, self._aggregate({})[0])
        wanted = self._has_group_sql
        if plan.values:
            prefix = self._fields[0].name + ":" if self._fields[0].kind == "tag" else ""
            wanted += f" AND list_contains({bind([prefix + value for value in plan.values])}, g0)"
        run = "{'id': id, 'start_time': start_time}"
        size = min(plan.size, 999_999)
        if plan.newest:
            chosen = f"max_by({run}, (coalesce(start_time, 'epoch'), id), {size})"
        else:
            chosen = f"min_by({run}, md5({bind(f'{plan.seed}:')} || id), {size})"
        for row in self._database.query(
            f"SELECT {self._keys_sql}, {chosen} FROM {self._runs_sql} WHERE {wanted} GROUP BY {self._keys_sql}"
        ):
            for record in row[-1]:
                draw.add_to_stratum(self._key(row), to_run(record))
        return draw


def _group_stats(aggregates: dict[str, Json], metrics: Sequence[str]) -> GroupStats:
    measures = dict(aggregates)
    for column, known in _PERCENTILES_BY_COLUMN.items():
        measures |= zip((name for name in metrics if name in known), aggregates.get(column) or (), strict=False)
    return GroupStats(aggregates["count"], aggregates["failures"] or 0, aggregates["finished"], measures)
