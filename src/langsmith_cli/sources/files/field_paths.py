"""Rebuild nested fields from keys that `--fields` wrote as paths, such as `inputs.question`."""

import re
from contextlib import suppress

from langsmith_cli.errors import InputError
from langsmith_cli.text.jsonio import Json, JsonObject, JsonPath, as_list, is_object, rewrite
from langsmith_cli.text.paths import parse_path

PATH_START = r"(?:inputs|outputs|events|metadata|tags|extra|feedback_stats)[.\[]"
is_field_path = re.compile(PATH_START).match

_MAX_INDEX = 1000


def expand_field_paths(record: JsonObject) -> JsonObject:
    """Return the record with each key that is a path turned back into nested objects and lists.

    Where a field is also present in full, the paths only add the keys that it lacks.
    """
    paths = list(filter(is_field_path, record))
    if not paths:
        return record
    whole = {key: value for key, value in record.items() if not is_field_path(key)}
    built: dict[str | int, Json] = {}
    for path in paths:
        with suppress(InputError):  # It is no path, so this tool did not write it.
            _set_path(built, parse_path(path), record[path])
    parts: JsonObject = rewrite(built, _indexed_to_list)
    if "tags" in parts:
        parts["tags"] = [tag for tag in as_list(parts["tags"]) if tag is not None]
    return whole | {field: _fill_in(whole.get(field), value) for field, value in parts.items()}


def _fill_in(whole: Json, parts: Json) -> Json:
    if not (is_object(whole) and is_object(parts)):
        return parts if whole is None else whole
    flat_heads = {key.partition(".")[0] for key in whole if "." in key}  # `metadata.a.b` may be the one key `a.b`.
    return whole | {key: _fill_in(whole.get(key), value) for key, value in parts.items() if key not in flat_heads}


def is_valid_field_path(key: str) -> bool:
    """Return whether `expand_field_paths` has a place for the value under this key."""
    try:
        return bool(is_field_path(key) and parse_path(key))
    except InputError:
        return False


def _set_path(container: dict[str | int, Json], steps: JsonPath, value: Json) -> None:
    if value is None:
        container.setdefault(steps[0], {})
        return
    for step in steps[:-1]:
        if not is_object(container.setdefault(step, {})):
            return
        container = container[step]
    container[steps[-1]] = value


def _indexed_to_list(value: Json, _key: object, _depth: int) -> Json:
    """Turn an object whose keys are all indexes into a list.

    Items that were not chosen are null, so that each path leads to the same value again.
    """
    keys: list[Json] = list(value) if is_object(value) else []
    if not keys:
        return value
    if not all(isinstance(key, int) and abs(key) <= _MAX_INDEX for key in keys):
        return {str(key): value[key] for key in keys}
    items: dict[int, Json] = {key: value[key] for key in keys}
    return [items.get(index) for index in (*range(max(items) + 1), *range(min(items), 0))]
