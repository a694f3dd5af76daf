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
from langsmith_cli.text.jsonio import as_text
from langsmith_cli.tree import Node

_ASKS_FOR_AN_ERROR = (
    r"(?is)\b(?:example|sample|mock|fake|simulate|pretend|quote|repeat|translate|(?:reply|respond|answer) with)\b"
    r".{0,80}\b(?:error|exception|rate.limit|[45]\d\d\b)"
    r"|\b(?:print|show|give|write|what)\b.{0,80}\b(?:error (?:message|response|body|text|string)|(?:raw|exact)\b)"
    r"|\b(?:error|exception)\b.{0,60}\b(?:looks? like|verbatim|word for word|return)"
)
# A status line or a small body is also the right answer to many a question on such a topic.
_MAY_BE_ANSWERED_BY_ONE = r"(?i)\b(?:errors?|http|json|translate|status code|what status|which status|one word)\b"
_MAX_PLAIN_ANSWER_CHARS = 80
_NAMES_A_PROVIDERS_CLIENT = r"(?i)api error|error code|\w(?:Error|Exception)\b"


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
            summary = f"the reply failed ({reason})"
            if detail:
                summary += f": {detail}"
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
    if _is_from_a_tool(trajectory, answer, sign):
        return
    if _may_be_the_models_words(trajectory, sign) and _was_asked_for(trajectory.question or "", answer):
        return
    evidence = answer_evidence(trajectory, answer.partition("\n")[0])
    yield Problem(evidence.node.run.name, evidence, recovered=False, ends_as="failed")


def _is_from_a_tool(trajectory: Trajectory, answer: str, sign: str) -> bool:
    """Return whether the answer passes on what a tool returned or raised, which is that tool's matter."""
    if any(answer[-60:] in use.result.text for use in trajectory.uses if use.result):
        return True
    raised = (use.node.run.error or "" for use in trajectory.uses if use.node)
    return any(re.search(rf"(?<!\d){re.escape(sign)}(?!\d)", text) for text in raised)


def _may_be_the_models_words(trajectory: Trajectory, sign: str) -> bool:
    """Return False where the trace shows that no model wrote this, since no reply has it."""
    if not trajectory.calls:
        return True
    ended_well = [call for call in trajectory.calls if not call.run.failed]
    return any(not call.reply or sign in as_text(call.run.outputs) or sign in call.text for call in ended_well)


def _was_asked_for(question: str, answer: str) -> bool:
    if answer[:40] in question or re.search(_ASKS_FOR_AN_ERROR, question):
        return True
    is_plain = len(answer) <= _MAX_PLAIN_ANSWER_CHARS and not re.search(_NAMES_A_PROVIDERS_CLIENT, answer)
    return is_plain and bool(re.search(_MAY_BE_ANSWERED_BY_ONE, question))


RULE = Rule(_find, rank=60, needs=(REPLIES,), is_general=True)
