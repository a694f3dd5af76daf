"""Shrink a JSON value or a tree of runs until it fits a size limit.

JSON stays valid: strings are truncated first, then long lists, then depth. A tree drops its least relevant runs.
"""

import sys
from collections.abc import Callable, Collection
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from langsmith_cli.analysis.trace.tree_filter import LOWEST_PRIORITY, display_priorities
from langsmith_cli.text.jsonio import Json, JsonPath, dig, dumps, is_list, is_object, json_size, rewrite, walk
from langsmith_cli.text.phrases import pluralize, shorten
from langsmith_cli.tree import Node

if TYPE_CHECKING:
    from langsmith_cli.analysis.trace.report import TraceReport

Result = TypeVar("Result")
Measure = Callable[[Json], int]

_UNLIMITED = sys.maxsize
_IDENTIFIER_KEYS = ("id", "name", "stratum", "group", "status", "role", "run_type", "model", "path")
_MIN_IDENTIFIER_CHARS = 64
_MIN_CHARS_PER_RUN = 8


class _Limits(NamedTuple):
    chars: int
    items: int = _UNLIMITED
    keys: int = _UNLIMITED
    depth: int = _UNLIMITED
    top_keys: int = _UNLIMITED


class _TooLargeError(Exception):
    pass


def bisect_largest(low: int, high: int, attempt: Callable[[int], Result | None]) -> Result | None:
    """Return what `attempt` gives for the largest number from `low` to `high` that works, found by bisection.

    `attempt` gives None for a number that does not work. The result is None if `low` does not.
    """
    best = attempt(low)
    while best is not None and low < high:
        middle = (low + high + 1) // 2
        found = attempt(middle)
        if found is None:
            high = middle - 1
        else:
            best = found
            low = middle
    return best


def truncate_strings(value: Json, chars: int | None) -> Json:
    """Return the value with its strings truncated to `chars`. None means no limit.

    If nothing in it is too long, this is `value` itself and not a copy.
    """
    if chars is None:
        return value
    short = _apply_limits(value, _Limits(chars), _UNLIMITED)
    return value if dumps(short) == dumps(value) else short


def shrink(value: Json, max_size: int, measure: Measure = json_size) -> Json:
    """Return as much of `value` as fits `max_size`, with a marker wherever something was left out."""

    def attempt(limits: _Limits) -> tuple[Json] | None:
        try:
            cut = _apply_limits(value, limits, max_size)
        except _TooLargeError:
            return None
        return (cut,) if measure(cut) <= max_size else None  # In a tuple, since None is a JSON value too.

    # From the mildest to the harshest: a range to search for n, and the limits that n gives.
    stages: list[tuple[int, int, Callable[[int], _Limits]]] = [
        (60, max_size, lambda n: _Limits(n)),
        (2, max_size, lambda n: _Limits(60, items=n)),
        (1, 50, lambda n: _Limits(30, items=2, keys=4 * n, depth=n)),
        (0, 100, lambda n: _Limits(10, items=1, depth=1, top_keys=n)),
    ]
    for low, high, limits in stages:
        if found := bisect_largest(low, high, lambda n, limits=limits: attempt(limits(n))):
            return found[0]
    return "…"


def _apply_limits(root: Json, limits: _Limits, max_size: int) -> Json:
    """Return a copy of `root` truncated to the limits.

    It raises `_TooLargeError` as soon as the result cannot fit, so that a huge value costs no more than a small one.
    """
    min_size = 0

    def change(value: Json, key: str | int | None, depth: int) -> Json:
        nonlocal min_size
        if isinstance(value, str):
            chars = limits.chars
            # An id or a name that is cut short can no longer be looked up.
            if isinstance(key, str) and (key in _IDENTIFIER_KEYS or key.endswith(("_id", "_time"))):
                chars = max(chars, _MIN_IDENTIFIER_CHARS)
            value = shorten(value, chars)
            min_size += len(value)
        elif is_list(value):
            if value and depth >= limits.depth:
                value = [f"… (+{pluralize(len(value), 'item')})"]
            elif len(value) > limits.items:
                value = [*value[: limits.items], f"… (+{pluralize(len(value) - limits.items, 'item')})"]
            min_size += len(value)
        elif is_object(value):
            max_keys = limits.keys if depth else limits.top_keys
            if value and depth >= limits.depth:
                value = {"…": f"(+{pluralize(len(value), 'key')})"}
            elif len(value) > max_keys:
                kept = dict(islice(value.items(), max_keys))
                value = {**kept, "…": f"(+{pluralize(len(value) - max_keys, 'key')})"}
            min_size += len(value)
        if min_size > max_size:
            raise _TooLargeError
        return value

    def keep_markers(value: Json, key: str | int | None, depth: int) -> Json:
        if isinstance(value, str):
            is_list_marker = value.startswith("… (+") and len(value) < 30
            if is_list_marker or key == "…":
                return value
        return change(value, key, depth)

    return rewrite(root, keep_markers)


def truncated_paths(whole: Json, shrunk: Json) -> list[JsonPath]:
    """Return the paths at which `shrunk` has less than `whole`, the largest loss first."""
    losses: dict[JsonPath, int] = {}
    for path, value in walk(shrunk):
        if not isinstance(value, str):
            continue
        original = dig(whole, *path)
        if original == value:
            continue
        if isinstance(original, str) and not value.startswith("… (+"):
            losses[path] = len(original)
        else:
            # This is a marker, so the loss is in the list or the object that holds it.
            parent = path[:-1]
            losses[parent] = len(dumps(dig(whole, *parent)))
    return sorted(losses, key=lambda path: -losses[path])


def prune_to_fit(
    report: "TraceReport", max_size: int, attempt: Callable[[Collection[Node]], Result | None]
) -> Result | None:
    """Return what `attempt` gives for the largest set of runs that fits. `attempt` gives None if they do not.

    Runs are taken in order of relevance, parents first. The result is None unless the path to every cause fits.
    """
    ranks = display_priorities(report.insights)
    top = report.scope.top
    ordered = sorted(
        (node for node in report.shown if node is not top), key=lambda n: (ranks.get(n, LOWEST_PRIORITY), n.depth)
    )
    needed = sum(ranks.get(node) == 0 for node in ordered)
    max_runs = max(needed, min(len(ordered), max_size // _MIN_CHARS_PER_RUN))
    return bisect_largest(needed, max_runs, lambda count: attempt({top, *ordered[:count]}))
