"""Read scores, labels and comments from a run's `feedback_stats`, or from records of feedback.

Feedback that is only a label has no score, which is not a score of 0.
"""

import re
from typing import NamedTuple

from langsmith_cli.schemas.run import Run
from langsmith_cli.text.jsonio import Json, JsonObject, as_list, as_object, as_text, dig

# In `1,200`, the comma may mark thousands, so that is no score.
_WRITTEN_SCORE = r"[-+]?(?![1-9]\d{0,2},\d{3}$)(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d{1,3})?"


class FeedbackScore(NamedTuple):
    """The mean score under one feedback key, and how many scores it averages."""

    mean: float
    votes: float


class Feedback(NamedTuple):
    """A score or a label that a person or an evaluator gave a run, with its comment."""

    key: str
    score: float | None
    value: Json
    comment: str | None

    @property
    def rating(self) -> str:
        """The key with its score and its label, as in `correct 0`."""
        score = None if self.score is None else f"{self.score:.3g}"
        label = None if self.value is None else as_text(self.value)
        return " ".join(filter(None, (self.key, score, None if label == score else label)))


def parse_score(value: Json) -> float | None:
    """Return a score as a number, also if it is written as `"0.25"`, `.25` or `0,25`. None if it is no score."""
    if isinstance(value, str) and re.fullmatch(_WRITTEN_SCORE, value.strip(" '\"")):
        value = float(value.strip(" '\"").replace(",", "."))
    # A larger number would overflow the mean.
    return value if isinstance(value, int | float) and abs(value) < 1e300 else None


def is_evaluator_failure(record: JsonObject) -> bool:
    """Return whether a feedback record only says that its evaluator raised. Any score in it is then none."""
    return record.get("error") is True or dig(record, "extra", "error") is True


def evaluator_failures(run: Run, key: str) -> int:
    """Return how often the evaluator of a key failed on the run."""
    count = _stats(run, key).get("errors")
    return count if isinstance(count, int) else 0


def feedback_comments(run: Run, key: str) -> list[str]:
    """Return the comments that the run's `feedback_stats` hold under a key."""
    return [comment for comment in as_list(_stats(run, key).get("comments")) if comment and isinstance(comment, str)]


def _stats(run: Run, key: str) -> JsonObject:
    return as_object(dig(run.raw, "feedback_stats", key))


def feedback_score(run: Run, key: str) -> FeedbackScore | None:
    """Return the run's score under a feedback key, or None if it has none."""
    stats = _stats(run, key)
    mean = parse_score(stats.get("avg"))
    votes = stats.get("n")
    if mean is None or votes == 0:
        return None
    return FeedbackScore(mean, votes if isinstance(votes, int | float) else 1)


def feedback_label(run: Run, key: str) -> str | None:
    """Return the most frequent label under a feedback key, or else the mean score as text, or else None."""
    given = as_object(_stats(run, key).get("values"))
    labels = {label: times for label, times in given.items() if isinstance(times, int | float)}
    if labels:
        return min(labels, key=lambda label: (-labels[label], label))
    score = feedback_score(run, key)
    return score and f"{score.mean:g}"


def summarize_feedback(run: Run) -> list[Feedback]:
    """Return an item for each key of the run's `feedback_stats`, with the mean score and the sampled comments."""
    items: list[Feedback] = []
    for key in as_object(run.raw.get("feedback_stats")):
        score = feedback_score(run, key)
        stats = _stats(run, key)
        label = feedback_label(run, key) if stats.get("values") else None
        comments = feedback_comments(run, key)
        items.append(Feedback(key, score and score.mean, label, "; ".join(comments) or None))
    return items


def parse_feedback(record: JsonObject) -> Feedback:
    """Read a feedback record as the API gives it."""
    score = None if is_evaluator_failure(record) else parse_score(record.get("score"))
    comment = record.get("comment")
    comment_text = as_text(comment) if comment else None
    return Feedback(as_text(record.get("key")), score, record.get("value"), comment_text)
