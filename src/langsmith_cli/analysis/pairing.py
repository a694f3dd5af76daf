"""Pair the roots of two sets of traces that answer the same example."""

import hashlib
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

from langsmith_cli.schemas.metadata import metadata_value
from langsmith_cli.schemas.run import Run
from langsmith_cli.text.jsonio import Json, as_object, as_text, dumps, is_object, rewrite

PYTEST_KEY = "pass"
"""The key under which LangSmith's pytest plugin scores each test."""

ExampleOf = Callable[[Run], str | None]
"""Names the example that a root answers, or gives None if it cannot tell."""


class Pair(NamedTuple):
    """One example, with its repetitions on each side."""

    example: str
    a: list[Run]
    b: list[Run]


class Pairing(NamedTuple):
    """The examples that both sides have, and those that only one has, each as the list of its repetitions."""

    pairs: list[Pair]
    unpaired_a: list[list[Run]]
    unpaired_b: list[list[Run]]

    @property
    def only_in_a(self) -> int:
        """How many examples only A has."""
        return len(self.unpaired_a)

    @property
    def only_in_b(self) -> int:
        """How many examples only B has."""
        return len(self.unpaired_b)


def pair_roots(a: Sequence[Run], b: Sequence[Run], example_of: ExampleOf) -> Pairing:
    """Group both sides' roots by example, in the order of `a`. A root with no example is on one side only."""
    first = _by_example(a, example_of)
    second = _by_example(b, example_of)
    paired = [example for example in first if example is not None and example in second]
    pairs = [Pair(example, first[example], second[example]) for example in paired]
    return Pairing(pairs, _unpaired(first, set(paired)), _unpaired(second, set(paired)))


def _by_example(roots: Sequence[Run], example_of: ExampleOf) -> dict[str | None, list[Run]]:
    groups: dict[str | None, list[Run]] = {}
    for root in roots:
        groups.setdefault(example_of(root), []).append(root)
    return groups


def _unpaired(groups: Mapping[str | None, list[Run]], paired: Collection[str]) -> list[list[Run]]:
    named = [roots for example, roots in groups.items() if example is not None and example not in paired]
    return named + [[root] for root in groups.get(None, ())]


def is_pytest_test(root: Run) -> bool:
    """Return whether the root is a test that ran under LangSmith's pytest plugin."""
    # Only the plugin repeats the example's id in the metadata.
    if "reference_example_id" in root.metadata:
        return True
    return (root.name or "").startswith("test") and PYTEST_KEY in as_object(root.raw.get("feedback_stats"))


def example_ids(a: Sequence[Run], b: Sequence[Run]) -> dict[Run, str]:
    """Return the example of each root that names one, unless several tests share it.

    The pytest plugin derives an example's id from the inputs, so all tests that log none have the same.
    """
    shared_by_tests = {
        example
        for roots in (a, b)
        for example, tests in _by_example(list(filter(is_pytest_test, roots)), example_id).items()
        if len({test.name for test in tests}) > 1
    }
    examples = {root: example_id(root) for root in (*a, *b)}
    return {root: example for root, example in examples.items() if example and example not in shared_by_tests}


def example_id(root: Run) -> str | None:
    """Return the id of the dataset's example that the root answers, if it names one."""
    example = root.raw.get("reference_example_id")
    return as_text(example) if example else None


def pair_with_inputs(
    a: Sequence[Run], b: Sequence[Run], examples: Mapping[Run, str], digests: Mapping[Run, str | None]
) -> Pairing:
    """Pair by example where both sides have it, and the other roots by their inputs.

    `digests` holds the `inputs_digest` of those other roots. A root with no example joins an example that has its
    inputs, if `digests` holds a root of that one too: with `error_handling="ignore"`, the SDK saves a crash so.
    """
    shared = {pair.example for pair in pair_roots(a, b, examples.get).pairs}
    names: dict[Run, str] = {}
    names_by_inputs: dict[str, list[str]] = {}
    for root, example in examples.items():
        inputs = inputs_name(root, digests.get(root))
        names[root] = example
        if inputs and example not in shared:
            names[root] = inputs
        if inputs:
            names_by_inputs.setdefault(inputs, []).append(names[root])

    for roots in (a, b):
        sizes = Counter(names[root] for root in roots if root in names)
        for root in roots:
            inputs = inputs_name(root, digests.get(root))
            if root in names or not inputs:
                continue
            # Of several examples with equal inputs, it belongs to the one that lacks a repetition.
            names[root] = min(names_by_inputs.get(inputs, [inputs]), key=sizes.__getitem__)
            sizes[names[root]] += 1
    return pair_roots(a, b, names.get)


def inputs_name(root: Run, digest: str | None) -> str | None:
    """Return the name that the `inputs_digest` of a root gives it. A test is known by its own name too."""
    if not is_pytest_test(root):
        return digest
    return " ".join(filter(None, (root.name, digest))) or None


def metadata_example(key: str, root: Run) -> str | None:
    """Return the root's value under a key of its metadata, if it has one."""
    value = metadata_value(root.metadata, key)
    return None if value is None else as_text(value)


def inputs_digest(root: Run) -> str | None:
    """Return a short name that equal inputs share. Inputs that are hidden or empty equal no others."""
    if not root.inputs:
        return None
    ordered = rewrite(root.inputs, lambda value, _key, _depth: _with_sorted_keys(value))
    return f"inputs-{hashlib.sha256(dumps(ordered).encode()).hexdigest()[:16]}"


def _with_sorted_keys(value: Json) -> Json:
    return dict(sorted(value.items())) if is_object(value) else value
