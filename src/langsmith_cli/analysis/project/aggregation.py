"""Aggregate metrics for groups of runs as they stream by. Only numbers are kept, never the runs."""

import math
from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from langsmith_cli.analysis.project.grouping import GroupCounts, GroupField, GroupKey
from langsmith_cli.analysis.project.metrics import (
    FEEDBACK_PREFIX,
    FIRST_TOKEN_PERCENTILES,
    LATENCY_PERCENTILES,
    USAGE_METRICS,
    GroupedMetrics,
    GroupStats,
    validate_metrics,
)
from langsmith_cli.schemas.feedback import feedback_score
from langsmith_cli.schemas.records import as_run, merge_duplicate_runs
from langsmith_cli.schemas.run import Run
from langsmith_cli.schemas.usage import UNKNOWN_USAGE
from langsmith_cli.text.jsonio import Json, JsonObject
from langsmith_cli.tree import resolve_hierarchy

_SUMMED_FIELDS = ("total_tokens", "cached_tokens", "unpriced_tokens", "total_cost")


def percentile(ordered: Sequence[float], fraction: float) -> float:
    """Return a percentile of sorted values, for a `fraction` from 0 to 1.

    It interpolates linearly between the nearest ranks, as NumPy does by default.
    """
    position = (len(ordered) - 1) * fraction
    low = ordered[math.floor(position)]
    high = ordered[math.ceil(position)]
    return low + (high - low) * (position % 1)


class _UsageAccumulator:
    """The usage and ancestors of one group's runs, kept so that nested runs are counted once.

    Hashes in flat arrays hold a million runs in a tenth of the memory that their ids would take.
    """

    def __init__(self) -> None:
        self.ids = array("q")
        self._ancestors = array("q")
        self._ancestors_end = array("q")
        self._amounts = {name: array("d") for name in _SUMMED_FIELDS}

    def add(self, run: Run) -> None:
        """Record a run's id, ancestors and usage. An unknown amount is stored as NaN."""
        self.ids.append(hash(run.id))
        if not run.is_root:
            self._ancestors.extend(hash(above) for above in run.lineage if above != run.id)
        self._ancestors_end.append(len(self._ancestors))
        for name, amounts in self._amounts.items():
            amount = getattr(run.usage, name)
            amounts.append(math.nan if amount is None else amount)

    @property
    def has_ancestors(self) -> bool:
        """Whether any of the runs has an ancestor, in this group or not."""
        return bool(self._ancestors)

    def positions_not_under(self, ids: set[int]) -> Iterator[int]:
        """Yield the positions of the runs that have no ancestor among these hashed ids."""
        start = 0
        for position, end in enumerate(self._ancestors_end):
            if start == end or ids.isdisjoint(self._ancestors[start:end]):
                yield position
            start = end

    def topmost_positions(self) -> Sequence[int]:
        """Return the positions of the runs whose usage is not already inside that of an ancestor in this group."""
        return array("q", self.positions_not_under(set(self.ids))) if self.has_ancestors else range(len(self.ids))

    def measures(self) -> dict[str, float | None]:
        """Return the usage totals, and the average cost of the fully priced runs. None means unknown."""
        topmost = self.topmost_positions()
        costs = self._amounts["total_cost"]
        unpriced = self._amounts["unpriced_tokens"]
        measures: dict[str, float | None] = {}
        for name, amounts in self._amounts.items():
            known = [amounts[position] for position in topmost if not math.isnan(amounts[position])]
            measures[name] = math.fsum(known) if known else None
        fully_priced = [costs[at] for at in topmost if not math.isnan(costs[at]) and math.isnan(unpriced[at])]
        average_cost = math.fsum(fully_priced) / len(fully_priced) if fully_priced else None
        return measures | {"avg_cost": average_cost}


class _GroupAccumulator:
    """Accumulates the metrics of one group. Its runs must carry their subtree's usage, and may come in any order."""

    def __init__(self, metrics: Sequence[str]) -> None:
        self._stats = GroupStats()
        self.usages = _UsageAccumulator()
        self._latencies = array("d")
        self._first_tokens = array("d")
        self._scores = {name: [0.0, 0.0] for name in metrics if name.startswith(FEEDBACK_PREFIX)}
        self._wants_usage = any(name in USAGE_METRICS for name in metrics)

    def add(self, run: Run) -> None:
        """Add a run's status, latencies, feedback scores and usage."""
        self._stats.count += 1
        self._stats.failures += run.failed
        latency = run.latency
        if latency is not None:
            self._latencies.append(latency)
        latency = run.first_token_latency if run.first_token_time else None
        if latency is not None:
            self._first_tokens.append(latency)
        for name, sums in self._scores.items():
            if score := feedback_score(run, name.removeprefix(FEEDBACK_PREFIX)):
                sums[0] += score.mean * score.votes
                sums[1] += score.votes
        if self._wants_usage and run.usage is not UNKNOWN_USAGE:
            self.usages.add(run)

    def result(self) -> GroupStats:
        """Return the group's statistics, with the percentiles and averages computed."""
        measures = self._stats.measures = self.usages.measures()
        for times, fractions in ((self._latencies, LATENCY_PERCENTILES), (self._first_tokens, FIRST_TOKEN_PERCENTILES)):
            if ordered := sorted(times):
                measures.update({name: percentile(ordered, fraction) for name, fraction in fractions.items()})
        if self._latencies:
            self._stats.finished = len(self._latencies)
            measures["avg_latency"] = math.fsum(self._latencies) / len(self._latencies)
        measures.update({name: total / votes for name, (total, votes) in self._scores.items() if votes})
        return self._stats


def aggregate_metrics(runs: Iterable[Run], fields: Sequence[GroupField], metrics: Sequence[str]) -> GroupedMetrics:
    """Group runs by `fields` and compute each group's metrics, in one pass."""
    group_counts = GroupCounts(fields)
    accumulators: dict[GroupKey, _GroupAccumulator] = {}
    for run in runs:
        key = group_counts.assign(run)
        if key is not None:
            if key not in accumulators:
                accumulators[key] = _GroupAccumulator(metrics)
            accumulators[key].add(run)
    groups = {key: tally.result() for key, tally in accumulators.items()}
    return GroupedMetrics(
        group_counts, metrics, groups, _groups_overlap([tally.usages for tally in accumulators.values()])
    )


def _groups_overlap(groups: Sequence[_UsageAccumulator]) -> bool:
    """Return whether some run's usage counts both in its own group and in an ancestor's."""
    nested = [group for group in groups if group.has_ancestors]
    if len(groups) < 2 or not nested:
        return False
    all_ids = {run_id for group in groups for run_id in group.ids}
    return any(len(group.topmost_positions()) > sum(1 for _ in group.positions_not_under(all_ids)) for group in nested)


def compute_metrics(runs: Iterable[Json], requested_metrics: Iterable[str]) -> JsonObject:
    """Return the metrics of one group of run dictionaries or SDK runs, counting each token and dollar once."""
    metrics = validate_metrics(requested_metrics)
    parsed, _ = merge_duplicate_runs(replace(as_run(run)) for run in runs)
    for position, run in enumerate(parsed):
        run.id = run.id or f"\0{position}"
    resolve_hierarchy(parsed)
    stats = aggregate_metrics(parsed, (), metrics).groups.get((), GroupStats())
    return {name: stats.metric(name) for name in metrics}
