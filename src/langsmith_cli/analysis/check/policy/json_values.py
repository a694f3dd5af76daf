"""Compare arguments as JSON values: 1 is 1.0, and neither is `true` or `"1"`."""

from collections.abc import Iterator
from typing import NamedTuple

from langsmith_cli.errors import InputError
from langsmith_cli.text.jsonio import Json, JsonObject, JsonPath, is_list, is_object, members
from langsmith_cli.text.paths import parse_path

ABSENT: Json = object()
"""Stands for a value that is not there, which is not the same as null."""


class Difference(NamedTuple):
    """A place at which two values differ. Either may be `ABSENT`."""

    path: JsonPath
    first: Json
    second: Json


def differences(first: Json, second: Json) -> Iterator[Difference]:
    """Yield the innermost places at which two values differ, in the order of the document."""
    pending = [Difference((), first, second)]
    while pending:
        path, one, other = place = pending.pop()
        are_containers = (is_object(one) and is_object(other)) or (is_list(one) and is_list(other))
        if not are_containers:
            if one != other or isinstance(one, bool) != isinstance(other, bool):
                yield place
            continue
        ours = dict(members(one))
        theirs = dict(members(other))
        for step in reversed(ours | theirs):
            pending.append(Difference((*path, step), ours.get(step, ABSENT), theirs.get(step, ABSENT)))


def are_equal(first: Json, second: Json) -> bool:
    """Return whether two values are equal as JSON."""
    return next(differences(first, second), None) is None


def argument_value(arguments: JsonObject, name: str) -> Json:
    """Return the argument with this name, or at this path such as `order.id`, or else `ABSENT`."""
    if name in arguments:
        return arguments[name]
    try:
        steps = parse_path(name)
    except InputError:
        return ABSENT
    value: Json = arguments
    for step in steps:
        value = dict(members(value)).get(step, ABSENT)
    return value
