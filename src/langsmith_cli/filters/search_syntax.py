"""Take the conditions on tokens and cost out of a filter in the search syntax, such as `name:a total_tokens:>5`.

Only the filter's structure is read. Every other term keeps the text that the user wrote.
"""

import re
from collections import deque
from typing import NamedTuple

from langsmith_cli.errors import InputError
from langsmith_cli.filters.conditions import Condition, FieldComparison, join_conditions
from langsmith_cli.schemas.usage import USAGE_FIELDS

_STRING = r'"(?:[^"\\]|\\.)*"'
_TERM_PARTS = (
    _STRING,
    r"(?<![\w'])'(?:[^'\\]|\\.)*'",  # An apostrophe inside a word opens nothing.
    r"\[[^\]]*\]|\{[^}]*\}",  # A range.
    rf'(?<=:)\((?:{_STRING}|[^()"])*\)',  # Several values of one field.
    r":\s*[<>]=?\s*|:\s+(?=[\d\[])",
    r"\\.|[^\s()]",
)
_TOKEN = rf"(?s)[()]|(?:{'|'.join(_TERM_PARTS)})+"
_NUMBER = r"-?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_OPERATORS = {">": "gt", ">=": "gte", "<": "lt", "<=": "lte", "=": "eq", "": "eq"}
_SYMBOLS = {"&&": "AND", "||": "OR"}
_NEGATIONS = ("NOT", "-", "!")
_MAX_DEPTH = 50


class _Clause(NamedTuple):
    """A term, or clauses joined by `and` or `or`, or one under `not`. `text` can stand beside an AND."""

    text: str
    operator: str = "term"
    parts: "tuple[_Clause, ...]" = ()


def searches_usage(text: str) -> bool:
    """Return whether a filter in the search syntax has a term on tokens or cost."""
    fields = (re.match(r"[-+!]?(\w+)[:<>=!]", token) for token in re.findall(_TOKEN, text))
    return any(field and field[1] in USAGE_FIELDS for field in fields)


def split_usage_terms(text: str) -> tuple[str | None, list[Condition]]:
    """Return the filter without its conditions on tokens and cost, and those conditions. Both must hold.

    Raises `InputError` if they cannot be taken apart, or if one cannot be evaluated.
    """
    written: list[str] = re.findall(_TOKEN, text)
    tokens = deque(_SYMBOLS.get(token, token) for token in written)
    clauses = _required_clauses(_parse_choices(tokens, 0))
    if tokens:
        raise _syntax_error("a ) closes nothing")
    others = [clause.text for clause in clauses if not searches_usage(clause.text)]
    on_usage = [_usage_condition(clause) for clause in clauses if searches_usage(clause.text)]
    return " AND ".join(others) or None, on_usage


def _take(tokens: deque[str], word: str) -> bool:
    """Remove the next token if it is this word, in any letter case, and return whether it was."""
    if not tokens or tokens[0].upper() != word:
        return False
    tokens.popleft()
    return True


def _join(operator: str, parts: list[_Clause]) -> _Clause:
    if len(parts) == 1:
        return parts[0]
    text = f" {operator.upper()} ".join(part.text for part in parts)
    return _Clause(f"({text})", operator, tuple(parts))


def _parse_choices(tokens: deque[str], depth: int) -> _Clause:
    choices = [_parse_conjunction(tokens, depth)]
    while _take(tokens, "OR"):
        choices.append(_parse_conjunction(tokens, depth))
    return _join("or", choices)


def _parse_conjunction(tokens: deque[str], depth: int) -> _Clause:
    parts = [_parse_operand(tokens, depth)]
    while tokens and tokens[0].upper() not in ("OR", ")"):
        _take(tokens, "AND")  # A space means the same.
        parts.append(_parse_operand(tokens, depth))
    return _join("and", parts)


def _parse_operand(tokens: deque[str], depth: int) -> _Clause:
    if depth > _MAX_DEPTH:
        raise _syntax_error(f"it is nested more than {_MAX_DEPTH} levels deep")
    if not tokens or tokens[0].upper() in ("AND", "OR", ")"):
        fault = f"a term is missing before {tokens[0]}" if tokens else "it ends too soon"
        raise _syntax_error(fault)
    token = tokens.popleft()
    if token.upper() in _NEGATIONS:
        negated = _parse_operand(tokens, depth + 1)
        return _Clause(f"NOT {negated.text}", "not", (negated,))
    if token != "(":
        return _Clause(token)
    inner = _parse_choices(tokens, depth + 1)
    if not _take(tokens, ")"):
        raise _syntax_error("a ( is not closed")
    return inner


def _required_clauses(clause: _Clause) -> list[_Clause]:
    """Return the smallest clauses that must all hold."""
    if clause.operator != "and":
        return [clause]
    return [one for part in clause.parts for one in _required_clauses(part)]


def _usage_condition(clause: _Clause) -> Condition:
    if not searches_usage(clause.text):
        raise _uncheckable_error(f"OR between {clause.text} and a condition on tokens or cost")
    if clause.operator in ("and", "or"):
        return join_conditions(clause.operator, [_usage_condition(part) for part in clause.parts])
    if comparison := re.fullmatch(rf"(\w+):\s*([<>]=?|=?)\s*({_NUMBER})", clause.text):
        field, sign, number = comparison.groups()
        return FieldComparison(_OPERATORS[sign], field, float(number))
    if bounds := re.fullmatch(rf"(\w+):\s*\[\s*({_NUMBER})\s+(?i:TO)\s+({_NUMBER})\s*\]", clause.text):
        field, low, high = bounds.groups()
        limits = [FieldComparison("gte", field, float(low)), FieldComparison("lte", field, float(high))]
        return join_conditions("and", limits)
    raise _uncheckable_error(clause.text)


def _syntax_error(reason: str) -> InputError:
    return InputError(f"Cannot read the filter: {reason}.", "For example: run_type:llm AND total_tokens:>100")


def _uncheckable_error(form: str) -> InputError:
    return InputError(
        f"Tokens and cost are checked here and not on the server, which cannot be done for {form}.",
        "Join total_tokens:>100 or total_tokens:[10 TO 20] to the rest with AND, or use the function syntax, "
        'such as or(gt(total_tokens, 100), eq(status, "error")).',
    )
