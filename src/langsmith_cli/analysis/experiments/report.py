"""The whole comparison of two experiments, and its JSON."""

from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

from langsmith_cli.analysis.check.statement import Statement
from langsmith_cli.analysis.experiments.missing_scores import MissingScores
from langsmith_cli.analysis.experiments.regressions import Regression
from langsmith_cli.analysis.experiments.scores import PairedChange, has_crashed, increases, median_figures
from langsmith_cli.analysis.pairing import Pairing
from langsmith_cli.analysis.project.significance import SIGNIFICANCE_LEVEL
from langsmith_cli.hints import Hint, Option, shell_quote
from langsmith_cli.schemas.experiment import Experiment
from langsmith_cli.text.jsonio import JsonObject
from langsmith_cli.text.phrases import list_some, pluralize


class Limits(NamedTuple):
    """What the gate accepts, beyond a change within chance."""

    allow_missing: Sequence[str] = ()
    max_regressions: int | None = None
    max_increase: float | None = None
    """In percent."""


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
    missing_scores: list[MissingScores]
    limits: Limits

    def reasons_to_fail(self) -> list[str]:
        """Return a sentence for each reason for which the gate gives 1."""
        reasons: list[str] = []
        worse = [name for name, change in self.measures() if change.change == "worse"]
        if worse:
            reasons.append(f"Worse beyond chance: {list_some(worse)}.")
        allowed = self.limits.max_regressions
        if allowed is not None and self.examples_regressed > allowed:
            regressed = f"{pluralize(self.examples_regressed, 'example')} got worse, and "
            reasons.append(Hint(regressed, Option("max-regressions"), f" is {allowed:,}."))
        limit = self.limits.max_increase
        for name, percent in increases(self.pairing.pairs).items():
            if limit is not None and percent > limit:
                rise = f"The {name} rose by {percent:,.1f}%, and "
                reasons.append(Hint(rise, Option("max-increase"), f" is {limit:g}."))
        return reasons

    def unchecked(self) -> list[str]:
        """Return a sentence for each reason for which the gate cannot give 0."""
        reasons: list[str] = []
        for missing in self.missing_scores:
            is_allowed = missing.key in self.limits.allow_missing or "*" in self.limits.allow_missing
            if missing.is_too_many and not is_allowed:
                option = Option("allow-missing", shell_quote(self.mask(missing.key)))
                reasons.append(Hint(missing.describe(self.mask), " If that is meant, give ", option, "."))
        if not reasons and all(change.p_value is None for change in self.scores.values()):
            reasons.append("No example has a score under one key on both sides, so only crashes were compared.")

        fallen = [(name, change) for name, change in self.measures() if change.has_fallen and change.change != "worse"]
        undecidable = [name for name, change in fallen if change.lowest_p_value > SIGNIFICANCE_LEVEL]
        if undecidable and self.limits.max_regressions is None:
            cause = f"The suite is too small to tell whether {list_some(undecidable)} got worse by chance. Give "
            reasons.append(Hint(cause, Option("max-regressions"), ", or add examples."))
        if self.limits.max_increase is not None and not increases(self.pairing.pairs):
            cause = " cannot be judged, since neither tokens nor cost were recorded on both sides."
            reasons.append(Hint(Option("max-increase"), cause))
        return reasons

    @property
    def exit_code(self) -> int:
        """The gate's answer: 1 if B is worse, else 2 if too little could be compared, and otherwise 0."""
        if self.reasons_to_fail():
            return 1
        return 2 if self.unchecked() else 0

    def measures(self) -> list[tuple[str, PairedChange]]:
        """Return each score and then the crashes, by the name to show."""
        return [*((self.mask(key), change) for key, change in self.scores.items()), ("crashes", self.failures)]

    @property
    def examples_regressed(self) -> int:
        """How many examples have a regression. One that got worse under two keys counts once."""
        return len({regression.example for regression in self.regressions})

    def causes(self) -> list[tuple[str, int]]:
        """Return each lead with the number of examples that have it, the most common first."""
        sentences: dict[Hashable, Statement] = {}
        for regression in self.regressions:
            sentences |= regression.leads
        seen = dict.fromkeys((lead, regression.example) for regression in self.regressions for lead in regression.leads)
        causes: list[tuple[str, int]] = []
        for lead, count in Counter(lead for lead, _ in seen).most_common():
            # One example's values would not be true of the others.
            sentence = sentences[lead].text if count == 1 else sentences[lead].pattern
            causes.append((sentence, count))
        return causes

    def crashed(self) -> tuple[int, int]:
        """Return how many of the paired examples crashed at least once, in A and in B."""
        pairs = self.pairing.pairs
        in_a = sum(any(map(has_crashed, pair.a)) for pair in pairs)
        in_b = sum(any(map(has_crashed, pair.b)) for pair in pairs)
        return in_a, in_b

    def crashed_traces(self) -> tuple[int, int]:
        """Return how many traces of the paired examples crashed, in A and in B. Each repetition counts."""
        pairs = self.pairing.pairs
        in_a = sum(has_crashed(root) for pair in pairs for root in pair.a)
        in_b = sum(has_crashed(root) for pair in pairs for root in pair.b)
        return in_a, in_b

    def to_json(self) -> JsonObject:
        """Return the comparison as `experiments compare --json` prints it."""
        return {
            "a": self.a.to_json(),
            "b": self.b.to_json(),
            "pairs": len(self.pairing.pairs),
            "only_in_a": self.pairing.only_in_a,
            "only_in_b": self.pairing.only_in_b,
            "scores": list(map(self._score_json, self.scores)),
            "failures": self._failures_json(),
            "figures": median_figures(self.pairing.pairs),
            "causes": [{"cause": cause, "regressions": count} for cause, count in self.causes()],
            "regressions": list(map(self._regression_json, self.regressions)),
            "unchecked": self.unchecked(),
            "exit_code": self.exit_code,
        }

    def _failures_json(self) -> JsonObject:
        counts = (*self.crashed(), *self.crashed_traces())
        return self.failures.to_json() | dict(zip(("a", "b", "traces_a", "traces_b"), counts, strict=True))

    def _score_json(self, key: str) -> JsonObject:
        failures = sum(missing.evaluator_failures for missing in self.missing_scores if missing.key == key)
        return {"key": self.mask(key), **self.scores[key].to_json(), "evaluator_failures": failures}

    def _regression_json(self, regression: Regression) -> JsonObject:
        return {
            "example": self.mask(regression.example),
            "key": regression.key and self.mask(regression.key),
            "a": regression.a.to_json(),
            "b": regression.b.to_json(),
            "question": regression.question,
            "reference": regression.reference,
            "comment": regression.comment,
            "causes": regression.causes,
        }
