"""Define the metrics of groups of runs (counts, error rates, latency, usage, feedback) and their result types."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from langsmith_cli.analysis.project.grouping import TIME_FORMATS, GroupCounts, GroupKey, group_label
from langsmith_cli.errors import InputError
from langsmith_cli.filters.selection import Selection
from langsmith_cli.text.jsonio import JsonObject

DEFAULT_METRICS = ("count", "error_rate", "p50_latency", "p95_latency")
LATENCY_PERCENTILES = {"p50_latency": 0.5, "p95_latency": 0.95, "p99_latency": 0.99}
LATENCY_METRICS = (*LATENCY_PERCENTILES, "avg_latency")
FIRST_TOKEN_PERCENTILES = {"p50_first_token": 0.5, "p95_first_token": 0.95, "p99_first_token": 0.99}
COST_METRICS = ("total_cost", "avg_cost")
USAGE_METRICS = ("total_tokens", "cached_tokens", *COST_METRICS)
FEEDBACK_PREFIX = "feedback:"
_NAMED_METRICS = ("count", "error_rate", *LATENCY_METRICS, *FIRST_TOKEN_PERCENTILES, *USAGE_METRICS)


def validate_metrics(names: Iterable[str]) -> tuple[str, ...]:
    """Return the metric names stripped and without duplicates, or raise `InputError` for an unknown one."""
    metrics = tuple(dict.fromkeys(name.strip() for name in names))
    for name in metrics:
        if name not in _NAMED_METRICS and not (name.startswith(FEEDBACK_PREFIX) and name != FEEDBACK_PREFIX):
            raise InputError(f"Unknown metric: {name!r}.", f"Choose from {', '.join(_NAMED_METRICS)}, feedback:KEY.")
    return metrics


def fields_for_metrics(metrics: Sequence[str]) -> set[str]:
    """Return the run fields that must be read to compute these metrics."""
    fields = {"status", "end_time", "parent_run_id"}
    if any(name in USAGE_METRICS for name in metrics):
        fields |= {"total_tokens", "total_cost"}
    if "cached_tokens" in metrics:
        fields.add("cached_tokens")
    if any(name in FIRST_TOKEN_PERCENTILES for name in metrics):
        fields.add("first_token_time")
    if any(name.startswith(FEEDBACK_PREFIX) for name in metrics):
        fields.add("feedback_stats")
    return fields


@dataclass
class GroupStats:
    """The counts and measurements of one group of runs."""

    count: int = 0
    failures: int = 0
    finished: int = 0
    measures: dict[str, float | None] = field(default_factory=dict[str, float | None])
    """Latency, usage and feedback metrics by name; absent or None where nothing was reported."""
    unsent: Collection[str] = ()
    """The metrics that a server left out of its totals."""

    def metric(self, name: str) -> float | None:
        """Return a metric's value by name.

        A latency that was not reported is 0. Any other unreported value is None, or 0 if the group is empty.
        A metric that a server did not send is None.
        """
        if name in self.unsent:
            return None
        if name == "count":
            return self.count
        if name == "error_rate":
            return self.failures / self.count if self.count else 0.0
        value = self.measures.get(name)
        if value is None and name in LATENCY_METRICS:
            return 0.0
        if value is None:
            return None if self.count else 0
        # The last digits of a float depend on the order of addition, which differs between sources.
        return int(value) if name.endswith("_tokens") else float(f"{value:.12g}")

    @property
    def unpriced_tokens(self) -> int:
        """The number of tokens missing from a partly known cost; 0 if no cost is known."""
        return 0 if self.measures.get("total_cost") is None else int(self.measures.get("unpriced_tokens") or 0)

    def error_interval(self) -> tuple[float, float]:
        """Return Wilson's 95% confidence interval for the error rate.

        It stays accurate for small groups and for rates of 0 or 1. The group must not be empty.
        """
        z = 1.959964
        n = self.count
        rate = self.failures / self.count
        centre = rate + z * z / (2 * n)
        spread = z * math.sqrt(rate * (1 - rate) / n + z * z / (4 * n * n))
        return max(0.0, (centre - spread) / (1 + z * z / n)), min(1.0, (centre + spread) / (1 + z * z / n))


class GroupedMetrics(NamedTuple):
    """The statistics of each group of runs, and the metrics that were requested."""

    group_counts: GroupCounts
    metrics: Sequence[str]
    groups: dict[GroupKey, GroupStats]
    overlaps: bool = False
    """Some usage counts in several groups, since a run of one is inside a run of another."""

    def notices(self) -> list[str]:
        """Return warnings about the grouping, partial costs and overlapping groups."""
        found = self.group_counts.notices()
        unpriced = sum(stats.unpriced_tokens for stats in self.groups.values())
        if unpriced and any(name in COST_METRICS for name in self.metrics):
            found.append(
                f"The costs are partial: {unpriced:,} of the tokens have no price. "
                "A run with such tokens is left out of avg_cost."
            )
        if self.overlaps:
            found.append("The groups overlap: a run inside a run of another group has its tokens and cost in both.")
        return found

    def sorted_groups(self) -> list[tuple[str, GroupStats]]:
        """Return each group's label and statistics: in time order if grouped by time, else the largest first."""
        by_time = any(group.kind in TIME_FORMATS for group in self.group_counts.fields)
        keys = sorted(self.groups, key=lambda key: (0 if by_time else -self.groups[key].count, key))
        return [(group_label(self.group_counts.fields, key), self.groups[key]) for key in keys]

    def rows(self) -> list[JsonObject]:
        """Return one JSON row for each group, with its label and the requested metrics."""
        return [{"group": name, **{m: stats.metric(m) for m in self.metrics}} for name, stats in self.sorted_groups()]


class AnalysisReport(NamedTuple):
    """Grouped metrics ready to display, with the selection of runs that they describe."""

    analysis: GroupedMetrics
    selection: Selection
    rows: list[JsonObject]
    """One for each group, with its name masked."""
    on_server: bool = False
