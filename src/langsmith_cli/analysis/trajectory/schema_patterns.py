"""Take the regular expressions out of a JSON Schema, since `jsonschema` would run them with no time limit.

They are removed from the document, and not skipped by the validator: several keywords run their neighbours' patterns,
and `$schema` or `$ref` can switch to another validator.
"""

import math
import re
from collections.abc import Iterator

from langsmith_cli.text.jsonio import Json, JsonObject, as_object, is_object, walk

_MAX_MATCH_SECONDS = 0.05
# Compiling has no time limit, and writes out counted repeats, which multiply.
_COUNT = r"(?s)(.?)\{\D{0,20}?(\d+)"
_MAX_WRITTEN_OUT = 20_000
_MAX_PATTERN_CHARS = 500
_MAX_PATTERNS = 20
"""For one schema. Any further pattern is taken to allow every name."""


def remove_patterns(schema: JsonObject, arguments: Json) -> bool:
    """Change a schema in place so that it holds no pattern, and return whether it held any.

    `pattern` and `$schema` are dropped.
    `patternProperties` becomes `properties` for the names in `arguments` that it matches.
    """
    # A reference can make a schema of any object in the document.
    objects = [value for _, value in walk(schema) if is_object(value)]
    had_patterns = any(isinstance(one.get("pattern"), str) or "patternProperties" in one for one in objects)
    may_match = iter(range(_MAX_PATTERNS))
    names = {name for _, value in walk(arguments) for name in as_object(value)}
    for one in objects:
        for keyword in ("pattern", "$schema"):
            if isinstance(one.get(keyword), str):  # Otherwise it is the name of a property.
                del one[keyword]
        if "patternProperties" in one:
            _list_matching_properties(one, names, may_match)
    return had_patterns


def _list_matching_properties(schema: JsonObject, names: set[str], may_match: Iterator[int]) -> None:
    patterns = as_object(schema.pop("patternProperties"))
    if "patternProperties" in names:  # It may be the name of a property too.
        schema["patternProperties"] = {}
        patterns = {}
        schema["additionalProperties"] = True
    for pattern, subschema in patterns.items():
        matching = None if next(may_match, None) is None else _matching_names(pattern, names)
        if matching is None:
            schema["additionalProperties"] = True
        for name in matching or ():
            properties = schema["properties"] = as_object(schema.get("properties"))
            properties[name] = {"allOf": [properties.get(name, True), subschema]}


def _matching_names(pattern: str, names: set[str]) -> list[str] | None:
    """Return the names in which a pattern is found, or None if it is invalid or too slow."""
    matching: list[str] = []
    for name in names:
        is_found = search_with_time_limit(pattern, name)
        if is_found is None:
            return None
        if is_found:
            matching.append(name)
    return matching


def search_with_time_limit(pattern: str, text: str) -> bool | None:
    """Return whether a schema's pattern is found in a text, or None if it is invalid or too slow."""
    import regex

    if len(pattern) > _MAX_PATTERN_CHARS or _written_out_size(pattern) > _MAX_WRITTEN_OUT:
        return None
    try:
        return bool(regex.search(pattern, text, timeout=_MAX_MATCH_SECONDS))
    except (regex.error, TimeoutError):
        return None


def _written_out_size(pattern: str) -> int:
    """Return a bound on the copies that a pattern's counted repeats make. Only a group's count multiplies others."""
    counts = [(before, max(int(count), 1)) for before, count in re.findall(_COUNT, pattern)]
    of_groups = math.prod(count for before, count in counts if before in ")}" or before.isspace())
    return of_groups * max((count for _, count in counts), default=1)
