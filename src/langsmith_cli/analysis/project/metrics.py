"""Counts, error rates, latency and usage of groups of runs. Only numbers are kept, never the runs."""

import math
from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from langsmith_cli.analysis.project.grouping import TIME_FORMATS, Census, GroupField, Key, label
from langsmith_cli.errors import InputError
from langsmith_cli.filters.selection import Selection
from langsmith_cli.model.records import as_run, merged_by_id
from langsmith_cli.model.run import Run
from langsmith_cli.text.jsonio import Json, JsonObject, as_object, dig
from langsmith_cli.tree import settle

DEFAULT_METRICS = ("count", "error_rate", "p50_latency", "p95_latency")
PERCENTILES = {"p50_latency": 0.5, "p95_latency": 0.95, "p99_latency": 0.99}
LATENCY_METRICS = (*PERCENTILES, "avg_latency")
USAGE_METRICS = ("total_tokens", "total_cost", "avg_cost")
FEEDBACK = "feedback:"
_NAMED_METRICS = ("count", "error_rate", *LATENCY_METRICS, *USAGE_METRICS)


def check_metrics(names: Iterable[str]) -> tuple[str, ...]:
    metrics = tuple(dict.fromkeys(name.strip() for name in names))
    for name in metrics:
        if name not in _NAMED_METRICS and not (name.startswith(FEEDBACK) and name != FEEDBACK):
            raise InputError(f"Unknown metric: {name!r}.", f"Choose from {', '.join(_NAMED_METRICS)}, feedback:KEY.")
    return metrics


def fields_for(metrics: Sequence[str]) -> set[str]:
    fields = {"status", "end_time", "parent_run_id"}
    if any(name in USAGE_METRICS for name in metrics):
        fields |= {"total_tokens", "total_cost"}
    if any(name.startswith(FEEDBACK) for name in metrics):
        fields.add("feedback_stats")
    return fields


@dataclass
class GroupStats:
    count: int = 0
    failures: int = 0
    finished: int = 0
    measures: dict[str, float | None] = field(default_factory=dict[str, float | None])
    """Latency, usage and feedback metrics by name; absent or None where nothing was reported."""

    def metric(self, name: str) -> float | None:
        if name == "count":
            return self.count
        if name == "error_rate":
            return self.failures / self.count if self.count else 0.0
        value = self.measures.get(name)
        if value is None:
            return 0.0 if name in LATENCY_METRICS else None if self.count else 0
        # The last digits of a float depend on the order of addition, which differs between sources.
        return int(value) if name == "total_tokens" else float(f"{value:.12g}")

    def error_interval(self) -> tuple[float, float]:
        """Wilson's 95% interval, which stays honest for small groups and for rates of 0 or 1."""
        z, n, rate = 1.959964, self.count, self.failures / self.count
        centre, spread = rate + z * z / (2 * n), z * math.sqrt(rate * (1 - rate) / n + z * z / (4 * n * n))
        return max(0.0, (centre - spread) / (1 + z * z / n)), min(1.0, (centre + spread) / (1 + z * z / n))


class Analysis(NamedTuple):
    census: Census
    metrics: Sequence[str]
    groups: dict[Key, GroupStats]

    def ordered(self) -> list[tuple[str, GroupStats]]:
        """In order of time if grouped by time, else the largest group first."""
        by_time = any(group.kind in TIME_FORMATS for group in self.census.fields)
        keys = sorted(self.groups, key=lambda key: (0 if by_time else -self.groups[key].count, key))
        return [(label(self.census.fields, key), self.groups[key]) for key in keys]

    def rows(self) -> list[JsonObject]:
        return [{"group": name, **{m: stats.metric(m) for m in self.metrics}} for name, stats in self.ordered()]


class AnalysisReport(NamedTuple):
    analysis: Analysis
    selection: Selection
    rows: list[JsonObject]
    """One for each group, with its name masked."""


def percentile(ordered: Sequence[float], fraction: float) -> float:
    """Linear interpolation between the nearest ranks, as NumPy does by default."""
    position = (len(ordered) - 1) * fraction
    low, high = ordered[math.floor(position)], ordered[math.ceil(position)]
    return low + (high - low) * (position % 1)


class Tally:
    """One group's runs, which must carry their subtree's usage. They may come in any order."""

    def __init__(self, metrics: Sequence[str]) -> None:
        self._stats = GroupStats()
        self._latencies = array("d")
        self._scores = {name: [0.0, 0.0] for name in metrics if name.startswith(FEEDBACK)}
        self._wants_usage = any(name in USAGE_METRICS for name in metrics)
        # Hashes in flat arrays hold a million runs in a tenth of the memory that their ids would take.
        self._ids, self._ancestors, self._ancestors_end = array("q"), array("q"), array("q")
        self._tokens, self._costs = array("d"), array("d")

    def add(self, run: Run) -> None:
        self._stats.count += 1
        self._stats.failures += run.failed
        if (latency := run.latency) is not None:
            self._latencies.append(latency)
        for name, sums in self._scores.items():
            feedback = as_object(dig(run.raw, "feedback_stats", name.removeprefix(FEEDBACK)))
            if isinstance(mean := feedback.get("avg"), int | float):
                sums[0] += mean * (feedback.get("n") or 1)
                sums[1] += feedback.get("n") or 1
        if self._wants_usage and (run.usage.total_tokens or run.usage.total_cost):
            self._ids.append(hash(run.id))
            self._ancestors.extend(hash(above) for above in run.lineage if above != run.id)
            self._ancestors_end.append(len(self._ancestors))
            self._tokens.append(run.usage.total_tokens or 0)
            self._costs.append(run.usage.total_cost or 0)

    def result(self) -> GroupStats:
        measures = self._stats.measures
        if latencies := sorted(self._latencies):
            self._stats.finished = len(latencies)
            measures.update({name: percentile(latencies, fraction) for name, fraction in PERCENTILES.items()})
            measures["avg_latency"] = math.fsum(latencies) / len(latencies)
        measures.update({name: total / weight for name, (total, weight) in self._scores.items() if weight})
        counted = self._topmost()
        measures["total_tokens"] = sum(self._tokens[index] for index in counted) or None
        if costs := [self._costs[index] for index in counted if self._costs[index]]:
            measures["total_cost"] = math.fsum(costs)
            measures["avg_cost"] = math.fsum(costs) / len(costs)
        return self._stats

    def _topmost(self) -> Sequence[int]:
        """The runs whose usage is not already inside that of an ancestor in this group."""
        members = set(self._ids) if self._ancestors else set[int]()
        topmost, start = array("q"), 0
        for index, end in enumerate(self._ancestors_end):
            if members.isdisjoint(self._ancestors[start:end]):
                topmost.append(index)
            start = end
        return topmost


def analyze(runs: Iterable[Run], fields: Sequence[GroupField], metrics: Sequence[str]) -> Analysis:
    census = Census(fields)
    tallies: dict[Key, Tally] = {}
    for run in runs:
        if (key := census.place(run)) is not None:
            if key not in tallies:
                tallies[key] = Tally(metrics)
            tallies[key].add(run)
    return Analysis(census, metrics, {key: tally.result() for key, tally in tallies.items()})


def compute_metrics(runs: Iterable[Json], requested_metrics: Iterable[str]) -> JsonObject:
    """The metrics of one group of run dictionaries or SDK runs, with each token and dollar counted once."""
    metrics = check_metrics(requested_metrics)
    parsed, _ = merged_by_id(replace(as_run(run)) for run in runs)
    for position, run in enumerate(parsed):
        run.id = run.id or f"\0{position}"
    settle(parsed)
    stats = analyze(parsed, (), metrics).groups.get((), GroupStats())
    return {name: stats.metric(name) for name in metrics}
