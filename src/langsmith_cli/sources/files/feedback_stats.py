"""Compute a run's `feedback_stats` from its feedback records, where only those were saved."""

from collections import Counter

from langsmith_cli.schemas.feedback import is_evaluator_failure, parse_score
from langsmith_cli.text.jsonio import Json, JsonObject, as_list, as_object


def feedback_stats(feedback: Json) -> JsonObject:
    """Return, for each key, how many scores there are, their mean, and how often each label was given."""
    by_key: dict[str, list[JsonObject]] = {}
    for record in map(as_object, as_list(feedback)):
        if isinstance(record.get("key"), str):
            by_key.setdefault(record["key"], []).append(record)
    return {key: _stats(records) for key, records in by_key.items()}


def _stats(records: list[JsonObject]) -> JsonObject:
    failures = list(filter(is_evaluator_failure, records))
    given = [record for record in records if not is_evaluator_failure(record)]
    scores = [score for score in (parse_score(record.get("score")) for record in given) if score is not None]
    labels = Counter(record["value"] for record in given if isinstance(record.get("value"), str))
    average = sum(scores) / len(scores) if scores else None
    stats: JsonObject = {"n": len(scores), "avg": average, "values": dict(labels)}
    if failures:
        stats["errors"] = len(failures)
        stats["comments"] = [record.get("comment") for record in failures]
    return stats
