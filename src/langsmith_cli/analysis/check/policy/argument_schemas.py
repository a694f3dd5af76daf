"""Test an argument against a policy's JSON Schema. Nothing is fetched, and no pattern runs without a time limit."""

import re
from collections.abc import Iterator
from difflib import get_close_matches
from functools import cache
from typing import Any

from langsmith_cli.analysis.trajectory.schema_patterns import search_with_time_limit
from langsmith_cli.text.jsonio import DECODER, Json, as_list, as_object, dumps, is_object
from langsmith_cli.text.paths import format_path

_ANNOTATIONS = ("title", "description", "default", "examples", "deprecated", "$comment", "$defs")
_SUBSCHEMA_KEYWORDS = (
    *("not", "if", "then", "else", "items", "contains", "propertyNames", "additionalProperties", "unevaluatedItems"),
)
_SUBSCHEMA_LIST_KEYWORDS = ("allOf", "anyOf", "oneOf", "prefixItems")
_SUBSCHEMA_TABLE_KEYWORDS = ("properties", "dependentSchemas", "$defs")
# The validator would run patterns with no limit for the first two, and tests nothing by the last.
_REFUSED_KEYWORDS = ("patternProperties", "unevaluatedProperties", "$dynamicRef", "format")
_BOUNDS = ("minimum", "maximum", "exclusiveMinimum", "exclusiveMaximum")
_NUMBER = r"-?(?:0|[1-9]\d{0,30})(?:\.\d+)?"


class UnjudgedError(Exception):
    """The schema cannot tell whether a value fits. The message says why."""


def schema_fault(schema: Json) -> str | None:
    """Return why a policy's schema cannot be used, or None. A misspelt keyword would let every value pass."""
    from jsonschema import Draft202012Validator, SchemaError

    if not is_object(schema):
        return "must be a JSON Schema, such as { maximum = 100 }"
    try:
        Draft202012Validator.check_schema(schema)
    except SchemaError as error:
        return f"is no valid JSON Schema: {format_path(tuple(error.absolute_path))}: {error.message}"
    keywords = [*Draft202012Validator.VALIDATORS, *_ANNOTATIONS, "then", "else", "minContains", "maxContains"]
    definitions = [f"#/$defs/{name}" for name in as_object(schema.get("$defs"))]
    for keyword, value in _keywords_in(schema):
        if keyword in _REFUSED_KEYWORDS:
            return f"has the keyword {keyword}, which a policy does not test"
        if keyword not in keywords:
            similar = "".join(f" (did you mean {one}?)" for one in get_close_matches(keyword, keywords, 1))
            return f"has the unknown keyword {keyword}{similar}"
        if keyword == "$ref" and value not in definitions:
            return "has a $ref that is not to its own $defs, and none is fetched"
        if keyword == "pattern" and search_with_time_limit(value, "") is None:
            return "has a pattern that is too long, or whose counted repeats are too large"
    return None


def _keywords_in(schema: Json) -> Iterator[tuple[str, Json]]:
    pending = [schema]
    while pending:
        for keyword, value in as_object(pending.pop()).items():
            yield keyword, value
            if keyword in _SUBSCHEMA_KEYWORDS:
                pending.append(value)
            elif keyword in _SUBSCHEMA_LIST_KEYWORDS:
                pending += as_list(value)
            elif keyword in _SUBSCHEMA_TABLE_KEYWORDS:
                pending += as_object(value).values()


def schema_violation(value: Json, schema: Json) -> tuple[tuple[str | int, ...], Json, str] | None:
    """Return the path and the part of a value that breaks a schema, and the keyword with what it allows.

    None if the value fits. Raises `UnjudgedError` if that cannot be told in time.
    """
    from referencing.jsonschema import EMPTY_REGISTRY

    try:
        error = next(_validator_class()(schema, registry=EMPTY_REGISTRY).iter_errors(value), None)
    except RecursionError:
        raise UnjudgedError("its schema refers to itself without end") from None
    if error is None:
        return None
    return tuple(error.absolute_path), error.instance, f"{error.validator} = {dumps(error.validator_value)}"


@cache
def _validator_class() -> Any:
    from jsonschema import Draft202012Validator, ValidationError, validators

    keywords: Any = Draft202012Validator.VALIDATORS
    extend: Any = vars(validators)["extend"]

    def pattern(_validator: Any, source: str, instance: Json, _schema: Json) -> Iterator[ValidationError]:
        if not isinstance(instance, str):
            return
        is_found = search_with_time_limit(source, instance)
        if is_found is None:
            raise UnjudgedError("its pattern takes too long to match")
        if not is_found:
            yield ValidationError("The pattern does not match.")

    def bound(keyword: str) -> Any:
        def compare(validator: Any, limit: Json, instance: Json, schema: Json) -> Any:
            # A schema's bound passes any string, and a tool would take "480000" for the number.
            if isinstance(instance, str) and re.fullmatch(_NUMBER, instance.strip()):
                instance = DECODER.decode(instance.strip())
            return keywords[keyword](validator, limit, instance, schema)

        return compare

    return extend(Draft202012Validator, {"pattern": pattern} | {keyword: bound(keyword) for keyword in _BOUNDS})
