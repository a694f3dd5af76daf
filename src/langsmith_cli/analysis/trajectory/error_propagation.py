"""Find where each error began, and whether it propagated to the root."""

import re
from collections.abc import Collection, Hashable
from typing import NamedTuple

from langsmith_cli.analysis.trajectory.frameworks import any_framework
from langsmith_cli.schemas.error_text import TRACEBACK, error_headline
from langsmith_cli.tree import Node, Trace, execution_key

_RELEASE_DATE = re.compile(r"-\d{4}-?\d\d-?\d\d$")


class ErrorOrigins(NamedTuple):
    """The runs in which errors began. The errors of `causes` reached the root."""

    causes: list[Node]
    recovered: list[Node]
    """Those that did not reach the root, whether or not a later attempt worked."""


def find_error_origins(trace: Trace) -> ErrorOrigins:
    """Return the runs in which errors began, split by whether the error reached the root.

    A person's interrupt is no error, though some frameworks record it as one.
    """
    failures = ErrorOrigins([], [])
    root = trace.root
    reached_root = set(root.children) if root.is_placeholder else {root}
    for node in trace.nodes:
        if not node.run.failed or any_framework().is_interrupted_by_user(node.run):
            continue
        sources = _error_sources(node)
        if node in reached_root:
            reached_root.update(sources)
        if not sources:
            if node in reached_root:
                failures.causes.append(node)
            else:
                failures.recovered.append(node)
    return failures


class RetryIndex:
    """The last successful run of each step, which tells whether a failed step was retried successfully."""

    def __init__(self, trace: Trace, flagged: Collection[Node] = ()) -> None:
        """Index the successful runs, except the `flagged` ones, which failed without raising an error."""
        self._last: dict[Hashable, Node] = {}
        for node in trace.nodes:
            if node.run.status == "success" and node not in flagged:
                self._last |= dict.fromkeys(_step_keys(node), node)

    def succeeded_later(self, node: Node) -> bool:
        """Return whether the same step ran again after this run had ended, and succeeded."""
        last = self._last.get(_step_keys(node)[0])
        return last is not None and has_ended_before(node, last) and execution_key(last.run) > execution_key(node.run)


def _step_keys(node: Node) -> list[Hashable]:
    """Return the keys by which another run counts as the same step, the most exact first."""
    run = node.run
    if run.run_type == "chain":
        return [(node.depth, node.parent and node.parent.run.name, run.name)]
    by_name = run.run_type, run.name
    return [_RELEASE_DATE.sub("", run.model), by_name] if run.model else [by_name]


def _error_sources(parent: Node) -> list[Node]:
    """Return the children whose error became the parent's."""
    last_of_name = {child.run.name: child for child in parent.children}
    failed = [
        child for child in parent.children if child.run.failed and not any_framework().is_interrupted_by_user(child.run)
    ]
    final = {child: None for child in failed if not has_ended_before(child, last_of_name[child.run.name])}
    same_error = [child for child in failed if _same_error(child, parent)]
    if same_error:  # Of a step that was retried, the last attempt.
        return [child for child in same_error if child in final] or same_error[-1:]
    # A parent may wrap an error in one of its own. It has not if it went on to another step.
    return [child for child in final if not has_ended_before(child, parent.children[-1])]


def has_ended_before(node: Node, later: Node) -> bool:
    """Return whether `node` ended by the time another run, `later`, started. A missing time counts as yes."""
    end = node.run.end_time
    start = later.run.start_time
    return node is not later and (not end or not start or end <= start)


def _same_error(child: Node, parent: Node) -> bool:
    """Return whether the parent's error contains the child's.

    A chained traceback repeats the last line of the error that it wraps.
    """
    inner = (child.run.error or "").strip()
    outer = parent.run.error or ""
    last_line = inner.rpartition("\n")[2] if TRACEBACK in inner else ""
    return any(line and line in outer for line in (error_headline(inner), last_line))
