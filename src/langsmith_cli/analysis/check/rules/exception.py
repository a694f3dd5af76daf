"""Find errors that began outside a tool.

An error that began anywhere but in a tool, a reply that failed by its provider's own mark, a root that returned a
failure, or an answer that is a provider's error message. The runs that an error passed through are not reported again.

A retry or a framework may swallow it, so that the root has no error.

A model call gets HTTP 429, or a graph reaches its recursion limit.
"""

import re
from collections.abc import Iterator

from langsmith_cli.analysis.check.outcome import fatal_errors
from langsmith_cli.analysis.check.problem import (
    REPLIES,
    Evidence,
    Problem,
    Rule,
    answer_evidence,
    error_evidence,
    reply_problem,
)
from langsmith_cli.analysis.messages.provider_errors import provider_error
from langsmith_cli.analysis.trajectory.trajectory import Trajectory
from langsmith_cli.tree import Node

_ASKS_FOR_AN_ERROR = (
    r"(?is)\b(?:example|sample|mock|simulate|quote|print|show|repeat|translate|reply with|respond with|give me|write"
    r"|what)\b.{0,80}\b(?:error|exception|rate.limit)|\berror\b.{0,60}\b(?:looks? like|verbatim|word for word)"
)


def _find(trajectory: Trajectory) -> Iterator[Problem]:
    yield from _raised_errors(trajectory)
    yield from _failed_replies(trajectory)
    yield from _returned_by_root(trajectory)
    yield from _given_as_the_answer(trajectory)


def _failed_replies(trajectory: Trajectory) -> Iterator[Problem]:
    for call in trajectory.calls:
        if call.stop and call.stop.kind == "exception" and not call.run.failed:
            reason = call.stop.reason
            detail = (call.stop.detail or "").strip().partition("\n")[0]
            summary = f"the reply failed ({reason})" + (f": {detail}" if detail else "")
            # A failed response's status says less than its message.
            quoted = detail if reason == "failed" and detail else reason
            problem = reply_problem(trajectory, call, quoted, summary)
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
    kind, line, path = trajectory.result
    if kind == "failure" and root.run.run_type != "tool":
        yield Problem(root.run.name, Evidence(root, line, path), recovered=False)


def _given_as_the_answer(trajectory: Trajectory) -> Iterator[Problem]:
    """Yield the provider's error that a program caught and returned, or that a gateway gave as the model's reply."""
    answer = (trajectory.answer or "").strip()
    sign = provider_error(answer)
    if not sign or trajectory.root.run_type == "tool" or fatal_errors(trajectory):
        return
    question = trajectory.question or ""
    results = (use.result.text for use in trajectory.uses if use.result)
    raised_by_tools = (use.node.run.error or "" for use in trajectory.uses if use.node)
    is_quoted = any(re.search(rf"(?<!\d){re.escape(sign)}(?!\d)", text) for text in (question, *raised_by_tools))
    if is_quoted or re.search(_ASKS_FOR_AN_ERROR, question) or any(answer[-60:] in text for text in results):
        return
    evidence = answer_evidence(trajectory, answer.partition("\n")[0])
    yield Problem(evidence.node.run.name, evidence, recovered=False, ends_as="failed")


RULE = Rule(_find, rank=60, needs=(REPLIES,), is_general=True)
