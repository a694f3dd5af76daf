"""Count the examples that A has a score for and B has not, and say why."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from langsmith_cli.analysis.experiments.scores import MAX_MISSING_SHARE, has_crashed, score_of
from langsmith_cli.analysis.pairing import Pairing
from langsmith_cli.schemas.feedback import evaluator_failures, feedback_comments
from langsmith_cli.schemas.run import Run
from langsmith_cli.text.jsonio import as_object
from langsmith_cli.text.phrases import shorten

_EVALUATOR_FAILED = "the evaluator failed on"
_MAX_COMMENT_CHARS = 200


class MissingScores(NamedTuple):
    """What B lacks under one key."""

    key: str
    scored_in_a: int
    reasons: Counter[str]
    evaluator_failures: int
    """The examples of B on which the evaluator failed at least once."""
    comment: str | None
    """The commonest comment of those failures, unmasked."""

    @property
    def is_too_many(self) -> bool:
        """Whether B lacks more than a tenth of the scores."""
        return self.reasons.total() > MAX_MISSING_SHARE * self.scored_in_a + 1e-9

    def describe(self, mask: Callable[[str], str]) -> str:
        """Return a sentence with the counts, the reasons and the evaluator's comment."""
        if not self.reasons:
            return f"For {mask(self.key)} in B, {self._describe_failures(mask)}."
        reasons = [f"{count:,} {reason}" for reason, count in self.reasons.most_common() if reason != _EVALUATOR_FAILED]
        if self.evaluator_failures:
            reasons.insert(0, self._describe_failures(mask))
        lacking = f"B lacks {self.reasons.total():,} of A's {self.scored_in_a:,} scores for {mask(self.key)}"
        return f"{lacking}: {'; '.join(reasons)}."

    def _describe_failures(self, mask: Callable[[str], str]) -> str:
        failures = f"{_EVALUATOR_FAILED} {self.evaluator_failures:,}"
        if self.scored_in_a >= self.evaluator_failures:
            failures += f" of {self.scored_in_a:,}"
        if not self.comment:
            return failures
        comment = " ".join(mask(self.comment).split())
        return f"{failures}, with {shorten(comment, _MAX_COMMENT_CHARS)}"


def find_missing_scores(pairing: Pairing) -> list[MissingScores]:
    """Return an entry for each key under which B lacks a score that A has, or its evaluator failed."""
    examples = [(pair.a, pair.b) for pair in pairing.pairs] + [(roots, list[Run]()) for roots in pairing.unpaired_a]
    keys = {key for a, b in examples for root in (*a, *b) for key in as_object(root.raw.get("feedback_stats"))}
    found: list[MissingScores] = []
    for key in sorted(keys):
        scored = [b for a, b in examples if _has_score(key, a)]
        reasons = Counter(_why_missing(key, b) for b in scored if not _has_score(key, b))
        failed = [[root for root in b if evaluator_failures(root, key)] for _, b in examples]
        comments = Counter(comment for roots in failed for root in roots for comment in feedback_comments(root, key))
        commonest = max(comments, key=comments.__getitem__, default=None)
        if reasons or any(failed):
            found.append(MissingScores(key, len(scored), reasons, sum(map(bool, failed)), commonest))
    return found


def _has_score(key: str, roots: Sequence[Run]) -> bool:
    return any(score_of(key, root) is not None for root in roots)


def _why_missing(key: str, roots: Sequence[Run]) -> str:
    if not roots:
        return "absent from B"
    if any(map(has_crashed, roots)):
        return "crashed"
    if any(root.status == "pending" for root in roots):
        return "still running"
    if any(evaluator_failures(root, key) for root in roots):
        return _EVALUATOR_FAILED
    return "not scored"
