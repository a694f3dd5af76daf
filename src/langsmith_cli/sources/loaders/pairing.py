"""Pair the traces of two sides that answer the same example, and read their inputs only where that takes them."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from langsmith_cli.analysis.pairing import (
    Pairing,
    example_ids,
    inputs_digest,
    is_pytest_test,
    metadata_example,
    pair_roots,
    pair_with_inputs,
)
from langsmith_cli.filters.selection import Selection
from langsmith_cli.schemas.run import Run
from langsmith_cli.sources.base import Source

PAIRING_FIELDS = ("trace_id", "project_id", "name", "metadata", "reference_example_id", "feedback_stats")
"""What the roots of a `Side` must have been read with."""


class Side(NamedTuple):
    """Some roots, with the source and the selection that gave them. They are unmasked, and have `PAIRING_FIELDS`."""

    source: Source
    selection: Selection
    roots: Sequence[Run]


def pair_sides(a: Side, b: Side, pair_by: str | None = None) -> Pairing:
    """Pair the roots by example, and those that no example pairs by equal inputs. Tests of pytest pair by name too.

    `pair_by`, a key of the metadata, overrules all that. The result holds the very roots that were given.
    """
    if pair_by:
        return pair_roots(a.roots, b.roots, partial(metadata_example, pair_by))

    examples = example_ids(a.roots, b.roots)
    by_example = pair_roots(a.roots, b.roots, examples.get)
    left_in_a = [root for roots in by_example.unpaired_a for root in roots]
    left_in_b = [root for roots in by_example.unpaired_b for root in roots]
    left = left_in_a + left_in_b
    if any(root not in examples for root in left):
        # A root with no example may be one more repetition of an example that is paired already.
        left_in_a += [pair.a[0] for pair in by_example.pairs]
        left_in_b += [pair.b[0] for pair in by_example.pairs]
    elif by_example.pairs and not any(map(is_pytest_test, left)):
        # On one dataset, an example that is left has no counterpart. Only a test's id changes with its result.
        return by_example
    return pair_with_inputs(a.roots, b.roots, examples, _digests(a, left_in_a) | _digests(b, left_in_b))


def _digests(side: Side, roots: Sequence[Run]) -> dict[Run, str | None]:
    if not roots:
        return {}
    with_inputs = side.source.without_redaction().reread(side.selection, roots, ["inputs"])
    return dict(zip(roots, map(inputs_digest, with_inputs), strict=True))
