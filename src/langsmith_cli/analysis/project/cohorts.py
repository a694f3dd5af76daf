"""Find the features and measurements that differ significantly between two cohorts of traces."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from statistics import median
from typing import NamedTuple

from langsmith_cli.analysis.project.features import TraceFeatures
from langsmith_cli.analysis.project.grouping import groupable_fields
from langsmith_cli.analysis.project.significance import mann_whitney, round_p_value, significant_features
from langsmith_cli.analysis.project.split import SplitCondition
from langsmith_cli.errors import NoMatchError
from langsmith_cli.filters.selection import Selection
from langsmith_cli.hints import Origin
from langsmith_cli.text.jsonio import JsonObject
from langsmith_cli.text.phrases import list_some, pluralize

MEASUREMENTS = ("steps", "latency", "tokens", "cost")
_MAX_VALUES_FOR_HINT = 100


class Cohort:
    """The feature counts and measurements of the traces on one side of a split."""

    def __init__(self) -> None:
        self.traces = 0
        self.features = Counter[str]()
        self.examples: dict[str, tuple[str, str | None]] = {}
        """The ids of the first trace with each feature, and of its project."""
        self.measurements: dict[str, array[float]] = defaultdict(lambda: array("d"))

    def add(self, trace: TraceFeatures) -> None:
        """Count one trace's features and keep its measurements."""
        self.traces += 1
        self.features.update(trace.features)
        example = trace.root.trace_key, trace.root.project_id
        for feature in trace.features:
            self.examples.setdefault(feature, example)
        for name, value in trace.measurements.items():
            if value is not None:
                self.measurements[name].append(value)

    def median(self, name: str) -> float | None:
        """Return the median of a measurement, or None if no trace has it."""
        return round(median(self.measurements[name]), 6) if self.measurements[name] else None

    def to_json(self) -> JsonObject:
        """Return the number of traces and their median steps, latency, tokens and cost."""
        return {"traces": self.traces} | {f"median_{name}": self.median(name) for name in MEASUREMENTS}


class FeatureDifference(NamedTuple):
    """A feature that differs significantly, with the number of traces that have it in each cohort."""

    feature: str
    matching: int
    rest: int
    p_value: float
    example: str
    """A trace that has it, from the cohort in which it is more common."""


class CohortComparison(NamedTuple):
    """The traces that match a condition, compared with the rest."""

    split: str
    selection: Selection
    matching: Cohort
    rest: Cohort
    left_out: int
    features_seen: int
    differences: list[FeatureDifference]
    """The most significant first."""
    origins: dict[str, Origin]
    """How a command names each example."""

    @property
    def traces_read(self) -> int:
        """The number of traces in both cohorts, plus those in neither."""
        return self.matching.traces + self.rest.traces + self.left_out

    def figures(self) -> dict[str, float | None]:
        """Return the Mann-Whitney p-value of each measurement, or None where a cohort lacks it."""
        sides = self.matching.measurements, self.rest.measurements
        p_values = {name: mann_whitney(sides[0][name], sides[1][name]) for name in MEASUREMENTS}
        return {name: p_value and round_p_value(p_value) for name, p_value in p_values.items()}

    def to_json(self) -> JsonObject:
        """Return the split, a summary of each cohort and the differences, as JSON."""
        return {
            "split": self.split,
            "traces_read": self.traces_read,
            "sides": {"matching": self.matching.to_json(), "rest": self.rest.to_json()},
            "figures": [{"name": name, "p_value": p_value} for name, p_value in self.figures().items()],
            "differences": [one._asdict() for one in self.differences],
        }


def compare_cohorts(
    traces: Iterable[TraceFeatures],
    split: SplitCondition,
    selection: Selection,
    origin_for: Callable[[str | None], Origin],
) -> CohortComparison:
    """Split traces by a condition, and find the features that differ significantly between the two cohorts.

    `origin_for` takes the id of a project. Raises `NoMatchError` if either cohort is empty.
    """
    matching = Cohort()
    rest = Cohort()
    neither = Cohort()
    seen = Counter[str]()
    for trace in traces:
        {True: matching, False: rest, None: neither}[split.evaluate(trace)].add(trace)
        if len(seen) < _MAX_VALUES_FOR_HINT:
            seen.update(_hint_values(split, trace))
    if not matching.traces or not rest.traces:
        raise _empty_cohort_error(split, matching, matching.traces + rest.traces + neither.traces, seen)
    features = sorted(one for one in matching.features | rest.features if not split.is_split_feature(one))
    counts = {feature: (matching.features[feature], rest.features[feature]) for feature in features}
    significant = significant_features(counts, (matching.traces, rest.traces))
    differences = list[FeatureDifference]()
    origins = dict[str, Origin]()
    for feature, p_value in significant.items():
        side = matching if matching.features[feature] / matching.traces > rest.features[feature] / rest.traces else rest
        trace_id, project_id = side.examples[feature]
        differences.append(FeatureDifference(feature, *counts[feature], round_p_value(p_value), trace_id))
        origins[trace_id] = origin_for(project_id)
    return CohortComparison(split.text, selection, matching, rest, neither.traces, len(features), differences, origins)


def _hint_values(split: SplitCondition, trace: TraceFeatures) -> list[str]:
    """Return what a trace has in the field that the condition tests, for the hint if a cohort is empty."""
    if not split.sign:
        return sorted(feature for feature in trace.features if feature.startswith(split.kind))
    value = split.value_of(trace)
    if value is None:
        return groupable_fields(trace.root)
    if isinstance(value, float):
        return [f"{value:g}"]
    return [str(value)]


def _empty_cohort_error(split: SplitCondition, matching: Cohort, total: int, seen: Counter[str]) -> NoMatchError:
    if not total:
        return NoMatchError("No traces match.", "Check the project, and widen the time window.")
    how_many = f"{matching.traces:,}" if matching.traces else "none"
    message = f"{split.text} holds for {how_many} of the {pluralize(total, 'trace')}, and leaves one side empty."
    if not seen:
        return NoMatchError(message)
    return NoMatchError(message, f"Seen there: {list_some(name for name, _ in seen.most_common())}.")
