"""The whole comparison of two experiments, and its JSON."""

from collections import Counter
from collections.abc import Callable, Hashable
from typing import NamedTuple

from langsmith_cli.analysis.experiments.regressions import Regression
from langsmith_cli.analysis.experiments.scores import PairedChange, has_crashed, median_figures
from langsmith_cli.analysis.pairing import Pairing
from langsmith_cli.schemas.experiment import Experiment
from langsmith_cli.text.jsonio import JsonObject

_MIN_EXAMPLES_TO_FAIL = 6


class ExperimentComparison(NamedTuple):
    """Experiment B compared with the baseline A."""

    a: Experiment
    b: Experiment
    pairing: Pairing
    scores: dict[str, PairedChange]
    failures: PairedChange
    regressions: list[Regression]
    diff_command: Callable[[Regression], str]
    mask: Callable[[str], str]
    """For the names of examples and of keys, which were compared unmasked."""

    @property
    def has_regressed(self) -> bool:
        """Whether a score or the crashes got worse beyond chance."""
        return any(one.change == "worse" for one in (*self.scores.values(), self.failures))

    @property
    def has_compared_scores(self) -> bool:
        """Whether a score is on both sides of half the baseline's examples, or of enough for a fall to show."""
        pairs = len(self.pairing.pairs)
        compared = max((pairs - one.missing for one in self.scores.values()), default=0)
        return 2 * compared >= pairs + self.pairing.only_in_a or compared >= _MIN_EXAMPLES_TO_FAIL

    @property
    def examples_regressed(self) -> int:
        """How many examples have a regression. One that got worse under two keys counts once."""
        return len({regression.example for regression in self.regressions})

    def causes(self) -> list[tuple[str, int]]:
        """Return each lead with the number of examples that have it, the most common first."""
        sentences: dict[Hashable, str] = {}
        for regression in self.regressions:
            sentences |= regression.leads
        seen = dict.fromkeys((lead, regression.example) for regression in self.regressions for lead in regression.leads)
        return [(sentences[lead], count) for lead, count in Counter(lead for lead, _ in seen).most_common()]

    def crashed(self) -> tuple[int, int]:
        """Return how many of the paired examples crashed at least once, in A and in B."""
        pairs = self.pairing.pairs
        in_a = sum(any(map(has_crashed, pair.a)) for pair in pairs)
        in_b = sum(any(map(has_crashed, pair.b)) for pair in pairs)
        return in_a, in_b

    def to_json(self) -> JsonObject:
        """Return the comparison as `experiments compare --json` prints it."""
        return {
            "a": self.a.to_json(),
            "b": self.b.to_json(),
            "pairs": len(self.pairing.pairs),
            "only_in_a": self.pairing.only_in_a,
            "only_in_b": self.pairing.only_in_b,
            "scores": [{"key": self.mask(key), **change.to_json()} for key, change in self.scores.items()],
            "failures": self.failures.to_json() | dict(zip("ab", self.crashed(), strict=True)),
            "figures": median_figures(self.pairing.pairs),
            "causes": [{"cause": cause, "regressions": count} for cause, count in self.causes()],
            "regressions": list(map(self._regression_json, self.regressions)),
        }

    def _regression_json(self, regression: Regression) -> JsonObject:
        return {
            "example": self.mask(regression.example),
            "key": regression.key and self.mask(regression.key),
            "a": regression.a.to_json(),
            "b": regression.b.to_json(),
            "question": regression.question,
            "reference": regression.reference,
            "comment": regression.comment,
            "causes": list(regression.leads.values()),
        }
