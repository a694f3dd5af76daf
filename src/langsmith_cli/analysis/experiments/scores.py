"""Test whether each score, and the share of crashes, changed between two experiments."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import partial
from statistics import fmean, median

from langsmith_cli.analysis.pairing import Pair, is_pytest_test
from langsmith_cli.analysis.project.permutation_tests import paired_permutation
from langsmith_cli.analysis.project.significance import SIGNIFICANCE_LEVEL, holm, round_p_value
from langsmith_cli.schemas.error_text import error_class
from langsmith_cli.schemas.feedback import feedback_score
from langsmith_cli.schemas.run import Run
from langsmith_cli.text.jsonio import JsonObject, as_object

Measure = Callable[[Run], float | None]

MAX_MISSING_SHARE = 0.1
_FAILED_ASSERTIONS = ("AssertionError", "Failed")
_FIGURES: dict[str, Measure] = {
    "latency": lambda root: root.latency,
    "tokens": lambda root: root.usage.total_tokens,
    "cost": lambda root: root.usage.total_cost,
}


@dataclass
class PairedChange:
    """How one measure differs over the paired examples. The repetitions of an example are averaged."""

    a: float | None
    b: float | None
    """The means, over the examples that have it on both sides if there are any."""
    better: int
    same: int
    missing: int
    got_worse: list[Pair]
    """The worst first."""
    p_value: float | None
    """None if no example has it on both sides."""
    lower_is_better: bool
    lowest_p_value: float = 1.0
    """What `p_value` would be if every example had fallen. It is worked out only where the mean has."""

    @property
    def has_fallen(self) -> bool:
        """Whether the mean is worse in B, by chance or not."""
        if not self.got_worse or self.a is None or self.b is None or math.isclose(self.a, self.b):
            return False
        return (self.b > self.a) == self.lower_is_better

    @property
    def change(self) -> str | None:
        """`better` or `worse` if that is beyond chance, `same` if not, and None if nothing could be compared."""
        if self.p_value is None or self.a is None or self.b is None:
            return None
        if self.p_value > SIGNIFICANCE_LEVEL:
            return "same"
        return "better" if (self.b < self.a) == self.lower_is_better else "worse"

    def to_json(self) -> JsonObject:
        """Return the means, the counts of examples, the p-value and the change."""
        return {
            "a": self.a and round(self.a, 10),
            "b": self.b and round(self.b, 10),
            "better": self.better,
            "worse": len(self.got_worse),
            "same": self.same,
            "missing": self.missing,
            "p_value": self.p_value and round_p_value(self.p_value),
            "change": self.change,
        }


def has_crashed(root: Run) -> bool:
    """Return whether a root ended with an error. A cancellation counts, since a time limit ends a run that way."""
    if root.failed and is_pytest_test(root) and error_class(root.error or "") in _FAILED_ASSERTIONS:
        return False  # The test has run to its verdict, which is its score.
    return root.failed or (root.status == "cancelled" and bool(root.error))


def score_of(key: str, root: Run) -> float | None:
    """Return a root's score under a key. A label, or an evaluator that raised, gives None."""
    score = feedback_score(root, key)
    return float(score.mean) if score else None


def feedback_keys(pairs: Sequence[Pair]) -> list[str]:
    """Return every key of feedback on the paired roots, in order."""
    roots = (root for pair in pairs for root in (*pair.a, *pair.b))
    return sorted({key for root in roots for key in as_object(root.raw.get("feedback_stats"))})


def compare_scores(
    pairs: Sequence[Pair], lower_is_better: Collection[str]
) -> tuple[dict[str, PairedChange], PairedChange]:
    """Return the change in each score, and the change in crashes, with p-values corrected for their number."""
    changes = {key: _compare(pairs, partial(score_of, key), key in lower_is_better) for key in feedback_keys(pairs)}
    scores = {key: change for key, change in changes.items() if (change.a, change.b) != (None, None)}
    failures = _compare(pairs, _crashes, lower_is_better=True)
    # A measure on which no example differs cannot be significant, so it is left out of the correction.
    tested = [one for one in (*scores.values(), failures) if one.better or one.got_worse]
    for position, p_value in holm({position: one.p_value or 0.0 for position, one in enumerate(tested)}).items():
        tested[position].p_value = p_value
        tested[position].lowest_p_value *= len(tested)
    return scores, failures


def _crashes(root: Run) -> bool | None:
    return None if root.status == "pending" else has_crashed(root)


def _values(roots: Sequence[Run], measure: Measure) -> list[float]:
    return [float(value) for value in map(measure, roots) if value is not None]


def _compare(pairs: Sequence[Pair], measure: Measure, lower_is_better: bool) -> PairedChange:
    everything = [(_values(pair.a, measure), _values(pair.b, measure)) for pair in pairs]
    compared = [(a, b) for a, b in everything if a and b]
    directions = Counter[str]()
    losses = list[tuple[float, Pair]]()
    for pair, (a, b) in zip(pairs, everything, strict=True):
        if not a or not b:
            directions["missing"] += 1
        elif math.isclose(fmean(a), fmean(b), abs_tol=1e-12):
            directions["same"] += 1
        elif (fmean(b) < fmean(a)) == lower_is_better:
            directions["better"] += 1
        else:
            losses.append((abs(fmean(b) - fmean(a)), pair))
    means = [[fmean(both[side]) for both in compared or everything if both[side]] for side in (0, 1)]
    change = PairedChange(
        a=fmean(means[0]) if means[0] else None,
        b=fmean(means[1]) if means[1] else None,
        better=directions["better"],
        same=directions["same"],
        missing=directions["missing"],
        got_worse=[pair for _, pair in sorted(losses, key=lambda loss: -loss[0])],
        p_value=paired_permutation(compared) if compared else None,
        lower_is_better=lower_is_better,
    )
    if change.has_fallen:
        change.lowest_p_value = paired_permutation([([1.0] * len(a), [0.0] * len(b)) for a, b in compared])
    return change


def increases(pairs: Sequence[Pair]) -> dict[str, float]:
    """Return by how many percent the paired examples' tokens and cost rose, where nearly all of them recorded that."""
    percents: dict[str, float] = {}
    for name in ("tokens", "cost"):
        both = [(_values(pair.a, _FIGURES[name]), _values(pair.b, _FIGURES[name])) for pair in pairs]
        compared = [(fmean(a), fmean(b)) for a, b in both if a and b]
        recorded = sum(bool(a or b) for a, b in both)
        if not compared or len(compared) < (1 - MAX_MISSING_SHARE) * recorded:
            continue
        before = sum(a for a, _ in compared)
        after = sum(b for _, b in compared)
        if before:
            percents[name] = round(100 * (after / before - 1), 6)
        else:
            percents[name] = math.inf if after else 0.0
    return percents


def median_figures(pairs: Sequence[Pair]) -> list[JsonObject]:
    """Return each side's median latency in seconds, tokens and cost, over the paired traces that did not crash."""
    a = [root for pair in pairs for root in pair.a if not has_crashed(root)]
    b = [root for pair in pairs for root in pair.b if not has_crashed(root)]

    def median_of(roots: list[Run], measure: Measure) -> float | None:
        values = _values(roots, measure)
        return round(median(values), 10) if values else None

    return [
        {"name": name, "a": median_of(a, measure), "b": median_of(b, measure)} for name, measure in _FIGURES.items()
    ]
