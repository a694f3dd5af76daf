"""Parse filter text into a validated syntax tree. Whatever cannot be evaluated is rejected here, by name."""

import json
import math
import re
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from lark import Lark, Token, Tree, UnexpectedInput

from langsmith_cli.errors import InputError
from langsmith_cli.filters.conditions import (
    COMPARATORS,
    JSON_FIELDS,
    TEXT_FIELDS,
    TIME_FIELDS,
    Condition,
    FieldComparison,
    KeyValueCondition,
    TextSearch,
    is_function_syntax,
    join_conditions,
)
from langsmith_cli.schemas.times import parse_duration, parse_time
from langsmith_cli.schemas.usage import USAGE_FIELDS
from langsmith_cli.text.jsonio import Json, is_list, is_object
from langsmith_cli.text.paths import parse_path

_GRAMMAR = r"""
start: call
call: WORD "(" [_term ("," _term)*] ")"
list: "[" [_term ("," _term)*] "]"
_term: call | list | WORD | STRING | NUMBER
WORD: /[^\W\d]\w*(\.[\w-]+|\[\d+\]|\["([^"\\]|\\.)*"\])*/
STRING: /"([^"\\]|\\.)*"|'([^'\\]|\\.)*'/s
NUMBER: /-?[0-9]{1,18}(\.[0-9]+)?([eE][-+]?[0-9]{1,2})?/
%ignore /\s+/
"""
_MAX_DEPTH = 50
_ENTRY_FIELDS = ("metadata_key", "metadata_value", "feedback_key", "feedback_score")
_FIELDS = (*TEXT_FIELDS, *TIME_FIELDS, *USAGE_FIELDS, "latency", "tags", "is_root", *_ENTRY_FIELDS)
_EXAMPLE = 'For example: and(eq(run_type, "llm"), gt(latency, "2s"), contains(inputs.question, "refund"))'


class _Identifier(NamedTuple):
    text: str


class _FunctionCall(NamedTuple):
    name: str
    arguments: list[Json]


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr", maybe_placeholders=False)


def parse_filter(text: str) -> Condition:
    """Parse a filter in the function syntax, or raise `InputError` to say what is wrong with it."""
    if not is_function_syntax(text):
        raise InputError("Saved runs can be filtered only in the function syntax, not the search syntax.", _EXAMPLE)
    parse: Callable[[str], Tree[Token]] = getattr(_parser(), "parse")  # noqa: B009 (its own signature is untyped)
    try:
        return _parse_condition(_parse_term(parse(text).children[0], 0))
    except UnexpectedInput as error:
        at_end = getattr(getattr(error, "token", None), "type", "") == "$END"
        where = "it ends too soon" if at_end else f"character {(error.pos_in_stream or 0) + 1} is unexpected"
        raise InputError(f"Cannot read the filter: {where}.", _EXAMPLE) from None


def _filter_error(reason: str, hint: str = _EXAMPLE) -> InputError:
    return InputError(f"Cannot evaluate the filter: {reason}.", hint)


def _parse_term(node: Token | Tree[Token], depth: int) -> Json:
    if depth > _MAX_DEPTH:
        raise _filter_error(f"it is nested more than {_MAX_DEPTH} levels deep")
    if isinstance(node, Tree):
        if node.data == "list":
            return [_parse_term(child, depth + 1) for child in node.children]
        return _FunctionCall(str(node.children[0]), [_parse_term(child, depth + 1) for child in node.children[1:]])
    if node.type == "WORD":
        return {"true": True, "false": False, "null": None}.get(node.lower(), _Identifier(str(node)))
    if node.startswith("'"):
        return re.sub(r"\\(['\\])", r"\1", node[1:-1])
    try:
        value = json.loads(node, strict=False)
        str(value).encode()  # Raises a `ValueError` for a lone surrogate.
    except ValueError:
        raise _filter_error(f"{node!s} is not a valid JSON string or number") from None
    return value


def _parse_condition(term: Json) -> Condition:
    if not isinstance(term, _FunctionCall):
        raise _filter_error("and() and or() take only conditions")
    name, arguments = term
    if name in ("and", "or"):
        if not arguments:
            raise _filter_error(f"{name}() is empty")
        parts = list(map(_parse_condition, arguments))
        if name == "and":
            return join_conditions(name, _merge_key_value_conditions(parts, arguments))
        return join_conditions(name, parts)
    if name not in COMPARATORS:
        raise _filter_error(f"there is no function {name}()", f"Choose from and, or, {', '.join(COMPARATORS)}.")
    if name == "search" and len(arguments) == 1 and isinstance(arguments[0], str):
        return TextSearch(arguments[0])
    if len(arguments) != 2 or not isinstance(arguments[0], _Identifier):
        raise _filter_error(f"{name}() takes a field and a value")
    return _parse_comparison(name, arguments[0].text, arguments[1])


def _merge_key_value_conditions(parts: list[Condition], terms: list[_FunctionCall]) -> list[Condition]:
    """Merge the key and value conditions that stand side by side in one and(): they describe the same entry."""
    families: dict[str, list[FieldComparison]] = {}
    others: list[Condition] = []
    for part, term in zip(parts, terms, strict=True):
        if isinstance(part, KeyValueCondition) and term.name in COMPARATORS:
            families.setdefault(part.family, []).extend(part.parts)
        else:
            others.append(part)
    return [*others, *(KeyValueCondition(family, tuple(members)) for family, members in families.items())]


def _parse_comparison(operator: str, field_text: str, value: Json) -> Condition:
    path_text = field_text.removeprefix("extra.") if field_text.startswith("extra.metadata") else field_text
    field, *steps = parse_path(path_text)
    field = str(field)
    if field not in JSON_FIELDS and (steps or field not in _FIELDS):
        raise _filter_error(
            f"there is no field {field_text}",
            f"Choose from {', '.join(_FIELDS)}, or inputs.*, outputs.* and metadata.*.",
        )
    if (operator, field_text) == ("has", "metadata"):
        return _parse_has_metadata(value)
    if is_list(value) != (operator == "in"):
        raise _filter_error("in() takes a list, and no other function does")
    if not _operator_applies(operator, field):
        raise _filter_error(f"{operator}() does not apply to {field}")
    checked = (
        [_coerce_value(operator, field, one) for one in value]
        if is_list(value)
        else _coerce_value(operator, field, value)
    )
    comparison = FieldComparison(operator, field, checked, tuple(steps))
    return KeyValueCondition(field.partition("_")[0], (comparison,)) if field in _ENTRY_FIELDS else comparison


def _operator_applies(operator: str, field: str) -> bool:
    if field == "tags":
        return operator == "has"
    if field == "is_root":
        return operator in ("eq", "neq")
    if operator in ("search", "contains"):
        return field in (*TEXT_FIELDS, *JSON_FIELDS, "metadata_key", "metadata_value")
    return operator != "has" or field in JSON_FIELDS


def _parse_has_metadata(value: Json) -> Condition:
    try:
        wanted = json.loads(value)
    except (TypeError, ValueError, RecursionError):
        wanted = None
    if not is_object(wanted) or not wanted:
        raise _filter_error("""has(metadata, ...) takes a JSON object in quotes, such as '{"tier": "free"}'""")
    return join_conditions(
        "and", [FieldComparison("eq", "metadata", _coerce_value("eq", "metadata", v), (k,)) for k, v in wanted.items()]
    )


def _coerce_value(operator: str, field: str, value: Json) -> Json:
    """Convert a value to the field's own type, or raise `InputError`."""
    if isinstance(value, _Identifier):
        raise _filter_error(f"the value {value.text} needs quotes")
    if value is None and operator in ("eq", "neq") and field != "is_root":
        return None
    try:
        moment = field in TIME_FIELDS and isinstance(value, str) and parse_time(value)
        if moment:
            return moment
        if field in ("latency", "feedback_score", *USAGE_FIELDS) and type(value) in (str, int, float):
            if field == "latency" and isinstance(value, str):
                value = float(value[:-2]) / 1000 if value.endswith("ms") else _parse_seconds(value)
            number = float(str(value))
            if math.isfinite(number):
                return number
    except (TypeError, ValueError):
        pass
    if isinstance(value, str) and field in (*TEXT_FIELDS, *JSON_FIELDS, "tags", *_ENTRY_FIELDS[:3]):
        return value
    if isinstance(value, bool) and field == "is_root":
        return value
    takes_numbers = field in (*JSON_FIELDS, "metadata_value") and operator not in ("search", "contains")
    if isinstance(value, int | float) and takes_numbers:
        return value
    raise _filter_error(f"{operator}({field}, ...) cannot take {json.dumps(value, default=str)}")


def _parse_seconds(text: str) -> float:
    span = parse_duration(text)
    return float(text) if span is None else span.total_seconds()
