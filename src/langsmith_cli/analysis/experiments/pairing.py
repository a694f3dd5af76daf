"""Pair the roots of two experiments that answer the same example."""

import hashlib
from collections.abc import Callable, Sequence
from typing import NamedTuple

from langsmith_cli.schemas.metadata import metadata_value
from langsmith_cli.schemas.run import Run
from langsmith_cli.text.jsonio import as_text, dumps, is_object, rewrite

ExampleOf = Callable[[Run], str | None]
"""Names the example that a root answers, or gives None if it cannot tell."""


class Pair(NamedTuple):
    """One example, with its repetitions on each side."""

    example: str
    a: list[Run]
    b: list[Run]


class Pairing(NamedTuple):
    """The examples that both sides have, and how many only one has."""

    pairs: list[Pair]
    only_in_a: int
    only_in_b: int


def pair_roots(a: Sequence[Run], b: Sequence[Run], example_of: ExampleOf) -> Pairing:
    """Group both sides' roots by example, in the order of `a`. A root with no example is on one side only."""
    first = _by_example(a, example_of)
    second = _by_example(b, example_of)
    unnamed = len(first.pop(None, ())), len(second.pop(None, ()))
    pairs = [Pair(str(example), roots, second[example]) for example, roots in first.items() if example in second]
    return Pairing(pairs, len(first) - len(pairs) + unnamed[0], len(second) - len(pairs) + unnamed[1])


def _by_example(roots: Sequence[Run], example_of: ExampleOf) -> dict[str | None, list[Run]]:
    groups: dict[str | None, list[Run]] = {}
    for root in roots:
        groups.setdefault(example_of(root), []).append(root)
    return groups


def example_id(root: Run) -> str | None:
    """Return the id of the dataset's example that the root answers, if it names one."""
    example = root.raw.get("reference_example_id")
    return as_text(example) if example else None


def metadata_example(key: str, root: Run) -> str | None:
    """Return the root's value under a key of its metadata, if it has one."""
    value = metadata_value(root.metadata, key)
    return None if value is None else as_text(value)


def inputs_digest(root: Run) -> str | None:
    """Return a short name that equal inputs share. Inputs that are hidden or empty equal no others."""
    if not root.inputs:
        return None
    ordered = rewrite(
        root.inputs, lambda value, _key, _depth: dict(sorted(value.items())) if is_object(value) else value
    )
    return f"inputs-{hashlib.sha256(dumps(ordered).encode()).hexdigest()[:16]}"
