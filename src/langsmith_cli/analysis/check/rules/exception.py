"""Find errors that began outside a tool.

An error that began anywhere but in a tool, a reply that failed by its provider's own mark, or a root that returned a
failure. The runs that an error passed through are not reported again.

A retry or a framework may swallow it, so that the root has no error.

A model call gets HTTP 429, or a graph reaches its recursion limit.
"""

from collections.abc import Iterator

from langsmith_cli.analysis.check.problem import REPLIES, Evidence, Problem, Rule, error_evidence, reply_problem
from langsmith_cli.analysis.trajectory.trajectory import Trajectory
from langsmith_cli.tree import Node


def _find(trajectory: Trajectory) -> Iterator[Problem]:
    yield from _raised_errors(trajectory)
    yield from _failed_replies(trajectory)
    yield from _returned_by_root(trajectory)


def _failed_replies(trajectory: Trajectory) -> Iterator[Problem]:
    for call in trajectory.calls:
        if call.stop and call.stop.kind == "exception" and not call.run.failed:
            reason = call.stop.reason
            detail = (call.stop.detail or "").strip().partition("\n")[0]
            summary = f"the reply failed ({reason})" + (f": {detail}" if detail else "")
            # A failed response's status says less than its message.
            problem = reply_problem(trajectory, call, detail if reason == "failed" and detail else reason, summary)
            problem.ends_as = "failed"
            yield problem


def _raised_errors(trajectory: Trajectory) -> Iterator[Problem]:
    last_model_inside: dict[Node, Node] = {}
    for call in reversed(trajectory.calls):
        above = call.node.parent
        while above and above not in last_model_inside:
            last_model_inside[above] = call.node
            above = above.parent
    for node in trajectory.error_origins:
        if node.run.run_type != "tool":
            yield Problem(
                node.run.name,
                error_evidence(node),
                trajectory.attempts.succeeded_later(node),
                last_model_inside.get(node),
                (node,),
            )


def _returned_by_root(trajectory: Trajectory) -> Iterator[Problem]:
    root = trajectory.trace.root
    (kind, line, path) = trajectory.result
    if kind == "failure" and root.run.run_type != "tool":
        yield Problem(root.run.name, Evidence(root, line, path), recovered=False)


RULE = Rule(_find, rank=60, needs=(REPLIES,), is_general=True)
