"""Where each error began, and whether it reached the root."""

from typing import NamedTuple

from langsmith_cli.core.error_text import headline
from langsmith_cli.tree import Node, Trace


class Failures(NamedTuple):
    causes: list[Node]
    recovered: list[Node]


def find_failures(trace: Trace) -> Failures:
    failures = Failures([], [])
    root = trace.root
    reached_root = set(root.children) if root.is_placeholder else {root}
    for node in trace.nodes:
        if not node.run.failed:
            continue
        carriers = _carriers(node)
        if node in reached_root:
            reached_root.update(carriers)
        if not carriers:
            (failures.causes if node in reached_root else failures.recovered).append(node)
    return failures


def _carriers(parent: Node) -> list[Node]:
    """The children whose error became the parent's."""
    last_of_name = {child.run.name: child for child in parent.children}
    final = [c for c in parent.children if c.run.failed and not _ended_before(c, last_of_name[c.run.name])]
    if same_error := [child for child in final if _same_error(child.run.error, parent.run.error)]:
        return same_error
    # A parent may wrap an error in one of its own. It has not if it went on to another step.
    return [child for child in final if not _ended_before(child, parent.children[-1])]


def _ended_before(node: Node, later: Node) -> bool:
    end, start = node.run.end_time, later.run.start_time
    return node is not later and (not end or not start or end <= start)


def _same_error(inner: str | None, outer: str | None) -> bool:
    return bool(inner and outer and (line := headline(inner)) and line in outer)
