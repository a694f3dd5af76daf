"""Parse and evaluate a condition, such as `latency>10s`, that splits traces into two cohorts."""

import operator
import re
from collections.abc import Callable
from typing import NamedTuple

from langsmith_cli.analysis.project.features import TraceFeatures
from langsmith_cli.analysis.project.grouping import extract_group_value
from langsmith_cli.errors import InputError
from langsmith_cli.hints import CommandLineOnly, Hint
from langsmith_cli.schemas.feedback import feedback_label, feedback_score
from langsmith_cli.schemas.times import parse_duration

_ORDERINGS: dict[str, Callable[[float, float], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_NUMERIC_KINDS = ("latency", "tokens", "cost", "steps")
_TEXT_KINDS = ("status", "outcome", "name", "error")
_KEYED_KINDS = ("feedback", "metadata", "tag")
_FEATURE_KINDS = ("tool", "model", "problem", "tag")
_ALIASES = {"total_tokens": "tokens", "total_cost": "cost", "duration": "latency"}
_COMPARISON = re.compile(r"(?P<field>[^<>=!]+?)\s*(?P<sign>[<>!=]=|[<>=])\s*(?P<value>.+)", re.DOTALL)
SHELL_QUOTES_HINT = CommandLineOnly(" A shell needs the quotes around < and >.")
_FORMAT_HINT = Hint(
    "Write it like status=error, outcome=failed, 'latency>10s', 'tokens>5000', 'feedback:KEY<1', "
    "metadata:KEY=VALUE, tag:FIELD=VALUE or tool:NAME.",
    SHELL_QUOTES_HINT,
)


class SplitCondition(NamedTuple):
    """A parsed condition on a trace: a comparison of one value, or a test for a feature such as `tool:search`."""

    text: str
    kind: str
    key: str = ""
    sign: str | None = None
    """The comparison operator. None tests whether a trace has the feature `text`."""
    value: str = ""

    def evaluate(self, trace: TraceFeatures) -> bool | None:
        """Return whether the condition holds for a trace.

        None means that the trace lacks the measurement or the feedback, and is in neither cohort.
        """
        if not self.sign:
            return self.text in trace.features
        actual = self.value_of(trace)
        number = _parse_number(actual)
        expected = _parse_number(self.value)
        if self.sign in _ORDERINGS:
            return None if number is None or expected is None else _ORDERINGS[self.sign](number, expected)
        if actual is None and self.kind in ("feedback", *_NUMERIC_KINDS):
            return None
        is_measured = self.kind in ("feedback", *_NUMERIC_KINDS) and number is not None
        is_equal = number == expected if is_measured else actual == self.value
        return is_equal != (self.sign == "!=")

    def value_of(self, trace: TraceFeatures) -> str | float | None:
        """Return the trace's value for the field that is compared, or None if it has none."""
        if self.kind in _NUMERIC_KINDS:
            return trace.measurements[self.kind]
        if self.kind == "feedback":
            score = feedback_score(trace.root, self.key)
            return (
                score.mean if score and _parse_number(self.value) is not None else feedback_label(trace.root, self.key)
            )
        if self.kind == "outcome":
            return trace.outcome
        return extract_group_value(trace.root, self.kind, self.key)

    def is_split_feature(self, feature: str) -> bool:
        """Return whether a feature is of the field by which traces were split, and so differs by definition."""
        if self.kind == "tag":
            field = f"tag:{self.key.partition(':')[0] if not self.sign else self.key}"
            return feature == field or feature.startswith(f"{field}:")
        if self.kind == "metadata":
            return feature.startswith((f"metadata:{self.key}=", f"metadata:{self.key}."))
        return feature == self.text


def parse_split(text: str) -> SplitCondition:
    """Parse text such as `status=error`, `latency>10s` or `tool:search`, or raise `InputError`."""
    text = text.strip()
    kind, _, key = text.partition(":")
    comparison = _COMPARISON.fullmatch(text)
    if key and kind in _FEATURE_KINDS and not (kind == "tag" and comparison):
        return SplitCondition(text, kind, key)
    if not comparison:
        raise InputError(f"{text!r} is not a condition.", _FORMAT_HINT)
    field, sign, value = comparison.groups()
    kind, _, key = field.partition(":")
    kind = _ALIASES.get(kind, kind)
    value = value.strip("'\"")
    if kind in _FEATURE_KINDS and not key and sign == "=":
        return SplitCondition(f"{kind}:{value}", kind, value)
    if kind not in (_KEYED_KINDS if key else (*_NUMERIC_KINDS, *_TEXT_KINDS)):
        raise InputError(f"Traces cannot be split by {field!r}.", _FORMAT_HINT)
    if kind in _NUMERIC_KINDS or sign in _ORDERINGS:
        amount = _parse_seconds(value) if kind == "latency" else _parse_number(value.removeprefix("$"))
        if amount is None or kind in _TEXT_KINDS:
            raise InputError(f"{field} cannot be compared with {value!r} by {sign}.", _FORMAT_HINT)
        value = str(amount)
    if kind in ("status", "outcome"):
        value = value.lower()
    return SplitCondition(text, kind, key, sign, value)


def _parse_number(value: str | float | None) -> float | None:
    try:
        return None if value is None else float(value)
    except ValueError:
        return None


def _parse_seconds(text: str) -> float | None:
    milliseconds = _parse_number(text[:-2]) if text.endswith("ms") else None
    if milliseconds is not None:
        return milliseconds / 1000
    span = parse_duration(text)
    return _parse_number(text) if span is None else span.total_seconds()
