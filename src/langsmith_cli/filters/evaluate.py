"""Evaluate a filter on a run locally, as the server would. Values are typed: 3 is not "3", nor true 1."""

import operator
from collections.abc import Callable

from langsmith_cli.filters.conditions import Condition, FieldComparison, KeyValueCondition, TextSearch, text_variants
from langsmith_cli.schemas.feedback import feedback_score
from langsmith_cli.schemas.metadata import metadata_value
from langsmith_cli.schemas.run import Run
from langsmith_cli.schemas.usage import USAGE_FIELDS
from langsmith_cli.text.jsonio import Json, as_list, as_object, as_text, dig, is_list, is_object, walk

_ORDERINGS: dict[str, Callable[[Json, Json], bool]] = {
    "gt": operator.gt,
    "gte": operator.ge,
    "lt": operator.lt,
    "lte": operator.le,
}


def matches_condition(condition: Condition | None, run: Run) -> bool:
    """Return whether a run satisfies a condition. Every run satisfies None."""
    if condition is None:
        return True
    if isinstance(condition, FieldComparison):
        return _compare(condition.operator, _field_value(run, condition), condition.value)
    if isinstance(condition, TextSearch):
        return _compare("search", [run.name, run.error, run.inputs, run.outputs], condition.text)
    if isinstance(condition, KeyValueCondition):
        return any(
            all(_compare(p.operator, key if p.field.endswith("_key") else value, p.value) for p in condition.parts)
            for key, value in _entries(run, condition).items()
        )
    matches = (matches_condition(part, run) for part in condition.parts)
    return all(matches) if condition.operator == "and" else any(matches)


def _entries(run: Run, entry: KeyValueCondition) -> dict[str, Json]:
    if entry.family != "metadata":
        scores = {key: feedback_score(run, key) for key in as_object(run.raw.get("feedback_stats"))}
        return {key: score and score.mean for key, score in scores.items()}
    values = {name: metadata_value(run.metadata, name) for name in entry.dotted_keys}
    nested = {name: value for name, value in values.items() if value is not None}
    return run.metadata | nested if nested else run.metadata


def _field_value(run: Run, comparison: FieldComparison) -> Json:
    if comparison.field == "is_root":
        return run.is_root
    holder = run.usage if comparison.field in USAGE_FIELDS else run
    value = getattr(holder, comparison.field)
    for step in map(str, comparison.steps):  # As in a JSON pointer, `a.0` and `a[0]` are the same.
        value = dig(value, int(step) if is_list(value) and step.isdecimal() else step)
    return value


def _same_type(actual: Json, expected: Json) -> bool:
    return type(actual) is type(expected) or {type(actual), type(expected)} == {int, float}


def _compare(name: str, actual: Json, expected: Json) -> bool:
    if name in ("eq", "neq"):
        return (_same_type(actual, expected) and actual == expected) == (name == "eq")
    if name == "in":
        return any(_compare("eq", actual, one) for one in expected)
    if name == "has":
        return any(_compare("eq", one, expected) for one in as_list(actual))
    if name in ("search", "contains"):
        texts = (as_text(v) for _, v in walk(actual) if v is not None and not is_object(v) and not is_list(v))
        variants = text_variants(expected, any_case=name == "search")
        if name == "search":
            texts = (text.lower() for text in texts)
        return any(term in text for text in texts for term in variants)
    return _same_type(actual, expected) and _ORDERINGS[name](actual, expected)
