"""Grouping, metrics and sampling inside DuckDB. Only one row for each group, or each chosen run, comes out."""

from collections.abc import Sequence

from langsmith_cli.analysis.project.grouping import Census, GroupField, Key
from langsmith_cli.analysis.project.metrics import FEEDBACK, PERCENTILES, USAGE_METRICS, Analysis, GroupStats
from langsmith_cli.analysis.project.sampling import Draw, SamplePlan
from langsmith_cli.model.records import to_run
from langsmith_cli.sources.export.conditions import group_values_sql, pointer
from langsmith_cli.sources.export.database import Database
from langsmith_cli.sources.export.subtrees import is_rolled_up, make_shares
from langsmith_cli.sources.export.table import Table, to_runs
from langsmith_cli.text.jsonio import Json

_Counts = tuple[Census, dict[Key, dict[str, Json]]]

_TOTALS = ("total_tokens", "total_cost")
_RUNS_SHOWN_FOR_HINT = 1000


class Grouped:
    """The selected runs, each with its group's values as `g0`, `g1` and so on."""

    def __init__(
        self, database: Database, selected: str, fields: Sequence[GroupField], preferred: Sequence[str] = ()
    ) -> None:
        self._database, self._fields, self._preferred = database, fields, preferred
        self._keys = ", ".join(f"g{index}" for index in range(len(fields)))
        self._placed = " AND ".join(f"g{index} IS NOT NULL" for index in range(len(fields)))
        lists = ", ".join(f"{group_values_sql(group, database.bind)} AS v{i}" for i, group in enumerate(fields))
        firsts = ", ".join(f"v{index}[1] AS g{index}" for index in range(len(fields)))
        if preferred and fields[0].kind == "tag":
            tags = database.bind([f"{fields[0].name}:{value}" for value in preferred])
            firsts = f"coalesce(list_filter(v0, lambda tag: list_contains({tags}, tag))[1], v0[1]) AS g0"
        several = [
            f"len(v{i}) > 1 AND len(list_filter(v{i}, lambda t: t <> v{i}[1])) > 0"
            for i, g in enumerate(fields)
            if g.kind == "tag"
        ]
        self._runs = f"""(SELECT *, {firsts}, {" OR ".join(several) or "false"} AS several
            FROM (SELECT *, {lists} FROM {selected}))"""

    def _key(self, row: Sequence[Json]) -> Key:
        return tuple(
            value.removeprefix(group.name + ":") if group.kind == "tag" else value
            for group, value in zip(self._fields, row, strict=False)
        )

    def _count(self, measures: dict[str, str], join: str = "") -> _Counts:
        measures = {"count": "count(*)", "roots": "count_if(is_root)", "several": "count_if(several)", **measures}
        census, groups = Census(self._fields, self._preferred), dict[Key, dict[str, Json]]()
        size = len(self._fields)
        for row in self._database.rows(
            f"SELECT {self._keys}, {', '.join(measures.values())} FROM {self._runs} {join} GROUP BY {self._keys}"
        ):
            found = dict(zip(measures, row[size:], strict=True))
            census.read += found["count"]
            if None in row[:size]:
                census.left_out += found["count"]
            else:
                census.roots += found["roots"] or 0
                census.several_tags += found["several"] or 0
                groups[self._key(row)] = found
        if not groups:
            columns = ("id", "tags", "extra")
            rows = self._database.rows(f"SELECT {', '.join(columns)} FROM {self._runs} LIMIT {_RUNS_SHOWN_FOR_HINT}")
            for run in to_runs(columns, rows):
                census.remember(run)
        return census, groups

    def analyze(self, metrics: Sequence[str], related: Table, *, roots: bool) -> Analysis:
        """`related` holds the selected runs and whatever lies below them."""
        measures = {
            "failures": "count_if(status = 'error')",
            "finished": "count(latency)",
            "avg_latency": "favg(latency)",
        }
        if fractions := {name: PERCENTILES[name] for name in metrics if name in PERCENTILES}:
            measures["percentiles"] = f"quantile_cont(latency, {list(fractions.values())})"
        for name in (name for name in metrics if name.startswith(FEEDBACK)):
            places = (self._database.bind(pointer((name.removeprefix(FEEDBACK), key))) for key in ("avg", "n"))
            mean, n = (f"TRY_CAST(json_extract_string(feedback_stats, {place}) AS DOUBLE)" for place in places)
            weight = f"if({mean} IS NULL, NULL, coalesce(nullif({n}, 0), 1))"
            measures[name] = f"fsum({mean} * {weight}) / fsum({weight})"
        if not any(name in USAGE_METRICS for name in metrics):
            census, groups = self._count(measures)
        else:
            census, groups = (self._count_traces if roots else self._count_runs)(measures, related)
        return Analysis(census, metrics, {key: _stats(found, list(fractions)) for key, found in groups.items()})

    def _count_traces(self, measures: dict[str, str], related: Table) -> _Counts:
        def with_usage(tokens: str, cost: str) -> dict[str, str]:
            usage = {"total_tokens": f"sum({tokens})", "total_cost": f"fsum({cost})"}
            return measures | usage | {"with_cost": f"count_if({cost} > 1e-13)", "with_tokens": f"count({tokens})"}

        needed = "true"
        # A root that reports tokens in an export that rolls up has them all, and saves reading the runs below it.
        if is_rolled_up(self._database, related):
            census, groups = self._count(with_usage(*_TOTALS))
            if all(found["with_tokens"] == found["count"] for found in groups.values()):
                return census, groups
            needed = f"trace_id IN (SELECT trace_id FROM {self._runs} WHERE total_tokens IS NULL)"
        make_shares(self._database, related, needed, _TOTALS)
        sums = "SELECT trace_id AS trace, sum(total_tokens) AS tokens, sum(total_cost) AS cost FROM shares GROUP BY ALL"
        usage = with_usage("coalesce(tokens, total_tokens)", "coalesce(cost, total_cost)")
        return self._count(usage, f"LEFT JOIN ({sums}) ON trace = hash(trace_id)")

    def _count_runs(self, measures: dict[str, str], related: Table) -> _Counts:
        """Each share counts once for each group that its run, or any run above it, is in."""
        keys, (census, groups) = self._keys, self._count(measures)
        make_shares(self._database, related, fields=_TOTALS)
        owners = """SELECT id, total_tokens, total_cost,
                unnest(list_append(ancestors, id)) AS owner, unnest(range(len(ancestors) + 1)) AS depth
            FROM shares WHERE total_tokens > 0 OR total_cost > 0"""
        members = f"SELECT {keys}, hash(id) AS owner FROM {self._runs} WHERE {self._placed}"
        once = f"""SELECT {keys}, arg_min(owner, depth) AS top,
                any_value(total_tokens) AS tokens, any_value(total_cost) AS cost
            FROM ({owners}) JOIN ({members}) USING (owner) GROUP BY {keys}, id"""
        by_top = f"SELECT {keys}, sum(tokens) AS tokens, fsum(cost) AS cost FROM ({once}) GROUP BY {keys}, top"
        totals = f"SELECT {keys}, sum(tokens), fsum(cost), count_if(cost > 1e-13) FROM ({by_top}) GROUP BY {keys}"
        for row in self._database.rows(totals):
            groups[self._key(row)] |= dict(zip((*_TOTALS, "with_cost"), row[len(self._fields) :], strict=True))
        return census, groups

    def draw(self, plan: SamplePlan) -> Draw:
        bind = self._database.bind
        draw = Draw(plan, self._count({})[0])
        wanted = self._placed
        if plan.values:
            prefix = self._fields[0].name + ":" if self._fields[0].kind == "tag" else ""
            wanted += f" AND list_contains({bind([prefix + value for value in plan.values])}, g0)"
        run = "{'id': id, 'start_time': start_time}"
        size = min(plan.size, 999_999)
        if plan.newest:
            chosen = f"max_by({run}, (coalesce(start_time, 'epoch'), id), {size})"
        else:
            chosen = f"min_by({run}, md5({bind(f'{plan.seed}:')} || id), {size})"
        for row in self._database.rows(
            f"SELECT {self._keys}, {chosen} FROM {self._runs} WHERE {wanted} GROUP BY {self._keys}"
        ):
            for record in row[-1]:
                draw.hold(self._key(row), to_run(record))
        return draw


def _stats(found: dict[str, Json], percentiles: list[str]) -> GroupStats:
    measures = found | dict(zip(percentiles, found.get("percentiles") or (), strict=False))
    measures |= {name: found.get(name) or None for name in _TOTALS}
    if measures["total_cost"] and found["with_cost"]:
        measures["avg_cost"] = found["total_cost"] / found["with_cost"]
    return GroupStats(found["count"], found["failures"] or 0, found["finished"], measures)
