"""Test which differences between two sets of traces are significant, correcting for multiple comparisons."""

import math
from collections import Counter
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import lru_cache
from typing import TypeVar

Feature = TypeVar("Feature", bound=Hashable)
SecondTest = Callable[[Feature], float]

SIGNIFICANCE_LEVEL = 0.05


@lru_cache(4096)
def fisher_exact(first: int, second: int, first_size: int, second_size: int) -> float:
    """Return Fisher's exact two-sided p-value for `first` of `first_size` against `second` of `second_size`."""
    total = first + second

    def probability(in_first: int) -> float:
        ways = _log_choose(first_size, in_first) + _log_choose(second_size, total - in_first)
        return math.exp(ways - _log_choose(first_size + second_size, total))

    threshold = probability(first) * (1 + 1e-7)  # The margin keeps ties in spite of rounding.
    possible = range(max(0, total - second_size), min(total, first_size) + 1)
    return min(1.0, sum(one for one in map(probability, possible) if one <= threshold))


def _log_choose(size: int, chosen: int) -> float:
    return math.lgamma(size + 1) - math.lgamma(chosen + 1) - math.lgamma(size - chosen + 1)


def significant_features(
    counts: Mapping[Feature, tuple[int, int]], sizes: tuple[int, int], second_test: SecondTest[Feature] | None = None
) -> dict[Feature, float]:
    """Return the features that pass the Benjamini-Hochberg procedure, with their p-values, the smallest first.

    `counts` has the number of traces with each feature in the two sets, and `sizes` the sizes of the sets.
    `second_test` gives another p-value that a feature must also pass with. It is asked only where that matters.
    """
    p_values = {feature: fisher_exact(*counts[feature], *sizes) for feature in _testable_features(counts, sizes)}
    for feature, p_value in p_values.items():
        if second_test and p_value <= SIGNIFICANCE_LEVEL:
            p_values[feature] = max(p_value, second_test(feature))
    ranked = sorted(p_values.items(), key=lambda pair: pair[1])
    passing = [rank for rank, (_, p) in enumerate(ranked, 1) if p <= SIGNIFICANCE_LEVEL * rank / len(ranked)]
    return dict(ranked[: max(passing, default=0)])


def _testable_features(counts: Mapping[Feature, tuple[int, int]], sizes: tuple[int, int]) -> list[Feature]:
    """Return the features that could reach significance at all, by Tarone's rule.

    A feature as rare as an id could never pass, and would only raise the bar for the rest.
    """

    def min_p_value(total: int) -> float:
        extremes = min(total, sizes[0]), max(0, total - sizes[1])
        return min(fisher_exact(first, total - first, *sizes) for first in extremes)

    min_p_values = {feature: min_p_value(sum(pair)) for feature, pair in counts.items()}
    ordered = sorted(min_p_values.values())
    test_count = next((k for k in range(1, len(ordered)) if ordered[k] > SIGNIFICANCE_LEVEL / k), len(ordered))
    return [feature for feature, p in min_p_values.items() if p <= SIGNIFICANCE_LEVEL / test_count]


def changes_in_share(
    counts: Mapping[Feature, tuple[int, int]], sizes: tuple[int, int], second_test: SecondTest[Feature] | None = None
) -> dict[Feature, str]:
    """Return for each unwanted feature whether the first set is `worse`, `better` or the `same` beyond chance."""
    significant = significant_features(counts, sizes, second_test)
    changes: dict[Feature, str] = {}
    for feature, (now, before) in counts.items():
        is_rarer = now * sizes[1] < before * sizes[0]  # Compares the two shares without dividing.
        if feature not in significant:
            changes[feature] = "same"
        else:
            changes[feature] = "better" if is_rarer else "worse"
    return changes


def mann_whitney(first: Sequence[float], second: Sequence[float]) -> float | None:
    """Return the two-sided p-value of the Mann-Whitney U test, or None if a side has no values.

    It uses the normal approximation, corrected for ties and for continuity.
    """
    if not first or not second:
        return None
    in_first = Counter(first)
    in_both = Counter([*first, *second])
    rank_sum = below = 0
    for value in sorted(in_both):
        rank_sum += in_first[value] * (below + (in_both[value] + 1) / 2)
        below += in_both[value]
    size = below
    pairs = len(first) * len(second)
    u = rank_sum - len(first) * (len(first) + 1) / 2
    ties = sum(count**3 - count for count in in_both.values()) / (size * (size - 1))
    return normal_p_value(max(abs(u - pairs / 2) - 0.5, 0), pairs * (size + 1 - ties) / 12)


def normal_p_value(distance: float, variance: float) -> float:
    """Return the two-sided p-value of a distance from the mean of a normal distribution."""
    return math.erfc(distance / math.sqrt(2 * variance)) if variance > 0 else 1.0


def holm(p_values: Mapping[Feature, float]) -> dict[Feature, float]:
    """Return the p-values corrected by Holm's method, so that the chance of any false alarm stays at the level."""
    corrected: dict[Feature, float] = {}
    highest = 0.0
    for rank, feature in enumerate(sorted(p_values, key=p_values.__getitem__)):
        highest = corrected[feature] = max(highest, min(1.0, p_values[feature] * (len(p_values) - rank)))
    return corrected


def round_p_value(p_value: float) -> float:
    """Return a p-value with three significant digits."""
    return float(f"{p_value:.3g}")
