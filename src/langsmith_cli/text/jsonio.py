"""Read, write and traverse JSON: exact when read, strict when written, and never limited by Python's recursion."""

import json
import math
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any, TypeGuard

import orjson

from langsmith_cli.text.escaping import text_size

Json = Any
JsonObject = dict[str, Any]
JsonPath = tuple[str | int, ...]

_MAX_INDENT_DEPTH = 256
_ESCAPE = re.compile(r'(?:\\{1,4}u[0-9a-fA-F]{4})+|\\{1,4}["/nt]')
_MAX_REPR_LENGTH = 20_000
_MIN_FAST_LENGTH = 1000
# It rules out most of Python's `repr`, which a decoder would first copy whole.
_OPENING = re.compile(r"""\s*(?:\{\s*["}]|\[(?!\{?'|[A-Z]\w+\())""")

# The standard decoder, since orjson turns integers over 64 bits into floats. NaN is not JSON and becomes null.
DECODER = json.JSONDecoder(parse_constant=lambda _name: None)


def is_object(value: Json) -> TypeGuard[JsonObject]:
    """Return whether a value is a JSON object, and narrow its type."""
    return isinstance(value, dict)


def is_list(value: Json) -> TypeGuard[list[Json]]:
    """Return whether a value is a JSON array, and narrow its type."""
    return isinstance(value, list)


def as_object(value: Json) -> JsonObject:
    """Return the value if it is an object, and otherwise an empty one."""
    return value if isinstance(value, dict) else {}  # pyright: ignore[reportUnknownVariableType]


def as_list(value: Json) -> list[Json]:
    """Return the value if it is a list, and otherwise an empty one."""
    return value if isinstance(value, list) else []  # pyright: ignore[reportUnknownVariableType]


def dig(value: Json, *steps: str | int) -> Json:
    """Return the value at the end of `steps`, or None if any of them is missing."""
    for step in steps:
        if isinstance(value, dict):
            value = value.get(step)  # pyright: ignore[reportUnknownMemberType, reportUnknownVariableType]
        elif value is not None and isinstance(step, int) and is_list(value) and -len(value) <= step < len(value):
            value = value[step]
        else:
            return None
    return value  # pyright: ignore[reportUnknownVariableType]


def loads(data: bytes) -> Json:
    """Decode UTF-8 JSON, with or without a byte order mark. Large integers stay exact, and NaN becomes None."""
    return DECODER.decode(data.decode("utf-8-sig"))


def parse_embedded_json(text: str) -> Json:
    """Return the object or list that a string holds as JSON, or None."""
    if not _OPENING.match(text):
        return None
    if len(text) > _MIN_FAST_LENGTH:
        import msgspec

        with suppress(ValueError, RecursionError, msgspec.MsgspecError):  # It refuses NaN and lone surrogates.
            return msgspec.json.decode(text)
    try:
        return DECODER.decode(text)
    except (ValueError, RecursionError):
        return None


def parse_json_or_repr(text: str) -> Json:
    """Return what a string holds as JSON or as the `repr` of a Python dictionary, or None."""
    if not text.startswith("{'") or len(text) > _MAX_REPR_LENGTH:
        return parse_embedded_json(text)
    import ast

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About escapes that Python does not know.
            return loads(dumps(ast.literal_eval(text)).encode())
    except (ValueError, TypeError, SyntaxError, RecursionError, MemoryError):
        return None


def unescape_json(text: str) -> str:
    """Decode the escapes of JSON inside a string, even if that string is inside another."""

    def character(escape: re.Match[str]) -> str:
        return DECODER.decode('"' + re.sub(r"\\+", r"\\", escape[0]) + '"')

    return _ESCAPE.sub(character, text)


def first_truthy(values: Iterable[Json]) -> Json:
    """Return the first value that is not empty, zero, false or None; otherwise None."""
    return next(filter(bool, values), None)


def first_present(block: JsonObject, *keys: str) -> Json:
    """Return the value of the first of these keys that is present and not null; otherwise None."""
    for key in keys:
        if block.get(key) is not None:
            return block[key]
    return None


def dumps(value: Json, *, indent: bool = False) -> str:
    """Encode a value as strict JSON, however deep. NaN becomes null, and an unknown type becomes its `str`."""
    try:
        option = orjson.OPT_INDENT_2 if indent else 0
        return orjson.dumps(value, default=str, option=option).decode()
    except TypeError:  # Deep nesting, a huge integer or a lone surrogate.
        return "".join(_encode_iteratively(value, indent)).encode(errors="backslashreplace").decode()


def as_text(value: Json) -> str:
    """Return a string as it is, and anything else as compact JSON."""
    return value if isinstance(value, str) else dumps(value)


def json_size(value: Json) -> int:
    """Return the number of characters that a value takes when printed as compact JSON."""
    return text_size(dumps(value))


def _encode_iteratively(root: Json, indent: bool) -> Iterator[str]:
    """Yield a value's JSON in pieces, without recursion, for what orjson cannot encode."""

    def new_line(depth: int) -> str:
        return "\n" + "  " * min(depth, _MAX_INDENT_DEPTH) if indent else ""

    colon = ": " if indent else ":"
    pending: list[tuple[str, Json, int] | str] = [("", root, 0)]
    while pending:
        entry = pending.pop()
        if isinstance(entry, str):
            yield entry
            continue
        lead, value, depth = entry
        if is_object(value) and value:
            brackets = "{}"
            members = [(_encode_scalar(str(key)) + colon, item) for key, item in value.items()]
        elif is_list(value) and value:
            brackets = "[]"
            members = [("", item) for item in value]
        else:
            yield lead + _encode_scalar(value)
            continue
        yield lead + brackets[0]
        pending.append(new_line(depth) + brackets[1])
        for index, (label, item) in reversed(list(enumerate(members))):
            comma = "," if index else ""
            pending.append((comma + new_line(depth + 1) + label, item, depth + 1))


def _encode_scalar(value: Json) -> str:
    if isinstance(value, float) and not math.isfinite(value):
        return "null"
    return json.dumps(value, ensure_ascii=False, default=str)


def members(value: Json) -> list[tuple[str | int, Json]]:
    """Return the keys and values of an object, the indexes and items of a list, and nothing for a scalar."""
    return list(value.items()) if is_object(value) else list(enumerate(as_list(value)))


def walk(root: Json, start: JsonPath = ()) -> Iterator[tuple[JsonPath, Json]]:
    """Yield every value, containers included, with its path, in document order."""
    pending = [(start, root)]
    while pending:
        path, value = pending.pop()
        yield path, value
        pending.extend(((*path, step), item) for step, item in reversed(members(value)))


def scalar_texts(value: Json) -> list[str]:
    """Return each string and number in a value as text. A string that holds an object or a list stands for that."""
    root = (parse_json_or_repr(value) or value) if isinstance(value, str) else value
    return [str(item) for _, item in walk(root) if isinstance(item, str | int | float)]


def rewrite(root: Json, change: Callable[[Json, str | int | None, int], Json]) -> Json:
    """Return a copy in which each value, from the top down, is replaced by `change(value, its key, its depth)`."""
    holder = [root]
    pending: list[tuple[Json, str | int, int]] = [(holder, 0, 0)]
    while pending:
        parent, step, depth = pending.pop()
        value = change(parent[step], step if depth else None, depth)
        if is_object(value) or is_list(value):
            value = value.copy()
            pending.extend((value, inner, depth + 1) for inner, _ in members(value))
        parent[step] = value
    return holder[0]
