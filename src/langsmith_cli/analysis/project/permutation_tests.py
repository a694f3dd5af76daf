"""Permutation tests: for examples that two experiments both answer, and for threads whose turns are not independent."""

import math
import random
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import product
from statistics import fmean, variance

from langsmith_cli.analysis.project.significance import normal_p_value

_Pair = tuple[Sequence[float], Sequence[float]]

_MAX_EXACT_STEPS = 200_000
_SHUFFLES = 10_000
# The normal approximation holds for a sum of many terms, none of which outweighs the others.
_MIN_TERMS_FOR_NORMAL = 30


def paired_permutation(pairs: Iterable[_Pair]) -> float:
    """Return the two-sided p-value for the mean difference between pairs, each with its repetitions on both sides.

    Values change sides only within their pair. So the test holds when one side has more repetitions, as a test of
    signs or ranks would not. For one 0 or 1 on each side it is McNemar's. It is exact while the possible sums are few.
    Past that it uses the normal approximation where that holds, and else random permutations with a fixed seed.
    """
    varying = _scaled([(a, b) for a, b in pairs if len({*a, *b}) > 1])
    observed = abs(sum(fmean(b) - fmean(a) for a, b in varying))
    if sums := _permutation_distribution(varying):
        return min(1.0, sum(share for total, share in sums.items() if _is_as_far(total, observed)))
    variances = [variance([*a, *b]) * (1 / len(a) + 1 / len(b)) for a, b in varying]
    if _is_nearly_normal(variances):
        return normal_p_value(observed, sum(variances))

    def shuffled_sum(generator: random.Random) -> float:
        total = 0.0
        for a, b in varying:
            in_a = sum(generator.sample([*a, *b], len(a)))
            total += (sum(a) + sum(b) - in_a) / len(b) - in_a / len(a)
        return total

    return _simulated_p_value(observed, shuffled_sum)


def _scaled(pairs: list[_Pair]) -> list[_Pair]:
    """Return the values divided by a power of two that brings them near 1, so that no square overflows."""
    largest = max((abs(value) for a, b in pairs for value in (*a, *b)), default=1)
    scale = 2.0 ** math.frexp(largest)[1]
    return [([value / scale for value in a], [value / scale for value in b]) for a, b in pairs]


def _is_as_far(total: float, observed: float) -> bool:
    return abs(total) >= observed * (1 - 1e-6) - 1e-10  # The margin keeps ties in spite of rounding.


def _is_nearly_normal(variances: Sequence[float]) -> bool:
    return sum(variances) ** 2 >= _MIN_TERMS_FOR_NORMAL * sum(one**2 for one in variances)


def _simulated_p_value(observed: float, draw: Callable[[random.Random], float]) -> float:
    generator = random.Random(0)
    as_far = sum(_is_as_far(draw(generator), observed) for _ in range(_SHUFFLES))
    return (as_far + 1) / (_SHUFFLES + 1)


def _permutation_distribution(pairs: Sequence[_Pair]) -> dict[float, float] | None:
    """Return the probability of each sum of differences, or None if working them out would take too long."""
    sums = {0.0: 1.0}
    work = 0
    for a, b in pairs:
        differences = _differences(a, b)
        if differences is None:
            return None
        work += len(differences) * len(sums)
        if work > _MAX_EXACT_STEPS:
            return None
        grown: dict[float, float] = defaultdict(float)
        for (total, share), (difference, chance) in product(sums.items(), differences.items()):
            grown[round(total + difference, 13)] += share * chance
        sums = grown
    return sums


def _differences(a: Sequence[float], b: Sequence[float]) -> dict[float, float] | None:
    """Return the probability of each difference of one pair's means. Equal values are dealt out together."""
    ways_by_hand: dict[tuple[int, float], int] = {(0, 0.0): 1}
    for value, copies in Counter([*a, *b]).items():
        if len(ways_by_hand) * copies > _MAX_EXACT_STEPS // 20:
            return None
        dealt: dict[tuple[int, float], int] = defaultdict(int)
        for (size, total), ways in ways_by_hand.items():
            for taken in range(min(copies, len(a) - size) + 1):
                dealt[size + taken, round(total + taken * value, 15)] += ways * math.comb(copies, taken)
        ways_by_hand = dealt
    everything = sum(a) + sum(b)
    all_ways = math.comb(len(a) + len(b), len(a))
    differences: dict[float, float] = defaultdict(float)
    for (size, in_a), ways in ways_by_hand.items():
        if size == len(a):
            differences[(everything - in_a) / len(b) - in_a / len(a)] += ways / all_ways
    return differences


def sparse_permutation(first: Sequence[float], second: Sequence[float], sizes: tuple[int, int]) -> float:
    """Return the two-sided p-value for the difference between the means of two sets, given without their zeros.

    `sizes` are those of the sets with their zeros.
    """
    values = [*first, *second]
    size = sum(sizes)
    expected = sum(values) * sizes[0] / size
    observed = abs(sum(first) - expected)
    if len(values) > 2 * _MIN_TERMS_FOR_NORMAL and min(sizes) >= _MIN_TERMS_FOR_NORMAL:
        spread = sum(value**2 for value in values) - sum(values) ** 2 / size
        return normal_p_value(observed, spread * sizes[0] * sizes[1] / (size * (size - 1)))

    def shuffled_sum(generator: random.Random) -> float:
        if len(values) > min(sizes):  # Drawing the smaller set is then quicker, and its sum is as far from its mean.
            drawn = generator.sample(range(size), min(sizes))
            return sum(values[at] for at in drawn if at < len(values)) - sum(values) * min(sizes) / size
        places = generator.sample(range(size), len(values))
        return sum(value for value, place in zip(values, places, strict=True) if place < sizes[0]) - expected

    return _simulated_p_value(observed, shuffled_sum)
