"""Pair the runs of two traces by structure and name."""

import hashlib
from collections.abc import Hashable, Sequence

from langsmith_cli.analysis.trace.sequence_diff import matching_blocks
from langsmith_cli.tree import Node

NodePair = tuple[Node | None, Node | None]


def align(first: Node, second: Node) -> list[NodePair]:
    """Return every run of both trees once, in execution order, paired with its counterpart or None."""
    shapes = _shape_digests(first) | _shape_digests(second)
    if shapes[first] > shapes[second]:  # One order for each two traces, so that ties break the same way round.
        return [(a, b) for b, a in _align(second, first, shapes)]
    return _align(first, second, shapes)


def _align(first: Node, second: Node, shapes: dict[Node, bytes]) -> list[NodePair]:
    pairs: list[NodePair] = []
    pending: list[NodePair] = [(first, second)]
    while pending:
        a, b = pending.pop()
        pairs.append((a, b))
        children_a = a.children if a else []
        children_b = b.children if b else []
        pending.extend(reversed(_align_children(children_a, children_b, shapes)))
    return pairs


def _step_key(node: Node) -> tuple[str, str]:
    return node.run.name or "", node.run.run_type or ""


def _shape_digests(root: Node) -> dict[Node, bytes]:
    """Return a digest of each subtree's names and statuses, the same whichever parallel step came first."""
    shapes: dict[Node, bytes] = {}
    for node in reversed(list(root.subtree())):
        below = [shapes[child] for child in _canonical_order(node.children, shapes)[0]]
        shapes[node] = hashlib.blake2b(
            ascii((_step_key(node), node.run.status, below)).encode(), digest_size=12
        ).digest()
    return shapes


def _canonical_order(children: list[Node], shapes: dict[Node, bytes]) -> tuple[list[Node], set[Node]]:
    """Return the children with each parallel group in a fixed order, and the members of such groups."""
    groups: list[list[Node]] = []
    busy_until = None
    for child in children:
        start = child.run.start_time
        end = child.run.end_time
        if start and busy_until and start < busy_until:
            groups[-1].append(child)
            busy_until = max(busy_until, end or start)
        else:
            groups.append([child])
            busy_until = end
    ordered = [child for group in groups for child in sorted(group, key=lambda node: (_step_key(node), shapes[node]))]
    return ordered, {child for group in groups if len(group) > 1 for child in group}


def _align_children(first: list[Node], second: list[Node], shapes: dict[Node, bytes]) -> list[NodePair]:
    if not first or not second:
        return _unpaired(first, second)
    (left, parallel_left) = _canonical_order(first, shapes)
    (right, parallel_right) = _canonical_order(second, shapes)
    parallel = parallel_left | parallel_right
    if not parallel and list(map(_step_key, left)) == list(map(_step_key, right)):
        return list(zip(left, right, strict=True))

    pairs: list[NodePair] = []
    # Whole subtrees that are alike anchor the rest, so that a step inserted among same-named ones is found.
    for alike, a, b in _split_by_matches(left, right, [shapes[n] for n in left], [shapes[n] for n in right]):
        segments = (
            [(True, a, b)] if alike else _split_by_matches(a, b, list(map(_step_key, a)), list(map(_step_key, b)))
        )
        for same_name, inner_a, inner_b in segments:
            if same_name:
                pairs += zip(inner_a, inner_b, strict=True)
            else:
                pairs += _unpaired(inner_a, inner_b)
    return _pair_moved(pairs, parallel)


def _unpaired(first: list[Node], second: list[Node]) -> list[NodePair]:
    return [*((node, None) for node in first), *((None, node) for node in second)]


def _split_by_matches(
    left: list[Node], right: list[Node], left_keys: Sequence[Hashable], right_keys: Sequence[Hashable]
) -> list[tuple[bool, list[Node], list[Node]]]:
    """Cut both lists into segments that match and segments between those, by longest common subsequence."""
    segments: list[tuple[bool, list[Node], list[Node]]] = []
    i = j = 0
    for block in matching_blocks(left_keys, right_keys):
        segments.append((False, left[i : block.a], right[j : block.b]))
        i = block.a + block.size
        j = block.b + block.size
        segments.append((True, left[block.a : i], right[block.b : j]))
    return segments


def _pair_moved(pairs: list[NodePair], parallel: set[Node]) -> list[NodePair]:
    """Pair a removed step with an added one of the same name, if either ran in parallel with others.

    Steps can overlap in one trace and just miss each other in the other. They have not been added or removed.
    """
    # The added steps of each name: all of them, and those that ran beside another. The earliest is last.
    added: dict[tuple[tuple[str, str], bool], list[Node]] = {}
    for a, b in reversed(pairs):
        if b and not a:
            for must_be_parallel in {False, b in parallel}:
                added.setdefault((_step_key(b), must_be_parallel), []).append(b)
    moved: dict[Node, Node] = {}
    taken: set[Node | None] = set()
    for a in (a for a, b in pairs if a and not b):
        candidates = added.get((_step_key(a), a not in parallel), [])
        while candidates and candidates[-1] in taken:
            candidates.pop()
        if candidates:
            moved[a] = candidates.pop()
            taken.add(moved[a])
    joined: list[NodePair] = []
    for a, b in pairs:
        if a:
            joined.append((a, moved.get(a, b)))
        elif b not in taken:
            joined.append((a, b))
    return joined
