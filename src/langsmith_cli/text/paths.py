"""Parse, format and follow paths into JSON, such as `outputs.choices[0].message` or `inputs["a.b"]`."""

import json
import re

from langsmith_cli.errors import InputError, NoMatchError
from langsmith_cli.text.jsonio import Json, JsonPath, is_list, is_object, parse_embedded_json, walk

_QUOTED = r'"(?:[^"\\]|\\.)*"'
_STEP = re.compile(rf"""\.?(?:\[(-?\d{{1,18}})\]|\[({_QUOTED})\]|({_QUOTED})|\['([^']*)'\]|([^.\[\]"]+))""")
_MAX_KEYS_IN_HINT = 40


def parse_path(text: str) -> JsonPath:
    """Parse a path into its keys and indexes, or raise `InputError`."""
    steps: list[str | int] = []
    position = 0
    while position < len(text):
        try:
            match = _STEP.match(text, position)
            if not match:
                raise ValueError
            index, bracketed, quoted, single, bare = match.groups()
            if index:
                steps.append(int(index))
            else:
                steps.append(json.loads(bracketed or quoted) if bracketed or quoted else bare or single)
        except ValueError:
            raise InputError(
                f"Cannot read the path {text!r} at character {position + 1}.",
                'Write it like outputs.choices[0].message, or inputs["a.b"] for a key with punctuation.',
            ) from None
        position = match.end()
    return tuple(steps)


def format_path(steps: JsonPath) -> str:
    """Return keys and indexes as a path that `parse_path` can read back."""

    def format_step(step: str | int) -> str:
        if isinstance(step, str) and re.fullmatch(r"[^\W\d][\w-]*", step):
            return f".{step}"
        return f"[{json.dumps(step, ensure_ascii=not str(step).isprintable())}]"

    return "".join(map(format_step, steps)).removeprefix(".")


def extract(value: Json, steps: JsonPath) -> Json:
    """Return the value at a path, which may lead into JSON inside a string.

    If there is none, it raises a `NoMatchError` that says what is there instead.
    """
    for taken, step in enumerate(steps):
        index = int(step) if re.fullmatch(r"-?\d{1,18}", str(step)) else None
        if isinstance(value, str):
            value = parse_embedded_json(value) or value
        if is_object(value) and str(step) in value:
            value = value[str(step)]
        elif is_list(value) and index is not None and -len(value) <= index < len(value):
            value = value[index]
        else:
            place = format_path(steps[:taken]) or "The run"
            raise NoMatchError(
                f"Nothing at {format_path(steps[: taken + 1])}.", f"{place} {_describe_contents(value)}."
            )
    return value


def locate(value: Json, quoted: str, start: JsonPath) -> JsonPath:
    """Return the path of the first string that holds the text, or else `start`, which is the path of `value`."""
    from langsmith_cli.text.lenient_json import parse_leniently

    texts = [(path, text) for path, text in walk(value, start) if isinstance(text, str)]
    found = next((path for path, text in texts if quoted in text), None)
    if found:
        return found
    for path, text in texts:
        inner = parse_embedded_json(text)
        found = locate(inner, quoted, path) if inner else path
        if found != path:
            return found
    # A path cannot lead into a `repr`, or into JSON that is cut off, so it ends at the string that holds it.
    for path, text in texts:
        inner = parse_leniently(text)
        if inner and locate(inner, quoted, path) != path:
            return path
    return start


def _describe_contents(value: Json) -> str:
    if is_object(value):
        more = len(value) - _MAX_KEYS_IN_HINT
        keys = ", ".join(list(value)[:_MAX_KEYS_IN_HINT])
        if more > 0:
            keys += f" and {more} more"
        return f"has the keys {keys}" if value else "is an empty object"
    if is_list(value):
        return f"is a list: use [0] to [{len(value) - 1}]" if value else "is an empty list"
    return "is null" if value is None else "is a single value"
