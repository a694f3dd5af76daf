"""Decide a trace's outcome: answered, failed, cut, paused, pending or unknown."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from langsmith_cli.analysis.trajectory.error_propagation import has_ended_before
from langsmith_cli.analysis.trajectory.frameworks import any_framework
from langsmith_cli.analysis.trajectory.handoffs import is_handoff_or_answer
from langsmith_cli.analysis.trajectory.trajectory import Trajectory
from langsmith_cli.schemas.run import STATUS_UNKNOWN
from langsmith_cli.text.jsonio import as_object
from langsmith_cli.tree import Node

OUTCOMES = ("answered", "failed", "cut", "paused", "pending", "unknown")

# What frameworks put in the place of an answer when they stop an agent.
_STEP_LIMIT_NOTICE = re.compile(
    r"need more steps|\b(?:call|step|turn|iteration|recursion)s?[ _]limit"
    r"|(?<![a-z])max(?:imum)?[ _](?:number of |allowed )?(?:step|turn|iteration|round)s|^limits?_?exceeded$",
    re.IGNORECASE,
)
_TIME_LIMIT_NOTICE = re.compile(
    r"(?<![a-z])(?:max(?:imum)?[ _](?:\w+[ _])?(?:time|duration|runtime)|time[ _]?(?:limit|budget)|out of time"
    r"|time[ _]?out(?: of [\w. ]{1,20})?[ _](?:reached|exceeded))"
    r"(?![a-z])"
    r"|^\W*(?:the )?(?:agent|run|task|execution|workflow)\b[\w ]{0,20} timed out|^deadline[ _]exceeded",
    re.IGNORECASE,
)
# A notice is a code, or a sentence that says that the limit took effect.
_LIMIT_TOOK_EFFECT = re.compile(
    r"^\S+$|need more|reach|exceed|stop|hit|abort|terminat|exhaust|ran out|timed out|expired", re.IGNORECASE
)
_MAX_NOTICE_CHARS = 200
_STOP_REASON_KEYS = ("status", "state", "subtype", "reason", "stop_reason", "exit_status", "termination_reason")


class Outcome(NamedTuple):
    """How a trace ended: one of `OUTCOMES`, and why, where no problem says so."""

    name: str
    reason: str = ""


def outcome_of(trajectory: Trajectory, rule_outcomes: Sequence[str]) -> Outcome:
    """Return how the trace ended.

    `rule_outcomes` are the outcomes that the problems of its last reply, of its root or of a guardrail stand for.
    """
    root = trajectory.trace.root
    last_call = trajectory.last_call
    tops = root.children if root.is_placeholder else [root]
    last_steps = [*tops, last_call.node] if last_call else tops
    if any(node.run.status == "pending" for node in tops):
        return Outcome("pending", "it is still running")
    if was_interrupted(trajectory):
        return Outcome("cut", "the person interrupted it")
    if fatal_errors(trajectory) or trajectory.result.kind == "failure" or "failed" in rule_outcomes:
        return Outcome("failed")
    if awaits_human_input(trajectory):
        return Outcome("paused", "it waits for a person")
    if "cut" in rule_outcomes:
        return Outcome("cut")
    cancelled = [node.run for node in last_steps if node.run.status == "cancelled"]
    if cancelled:
        cause = "the caller cancelled" if cancelled[0].end_time else "it never ended"
        return Outcome("cut", cause)
    if last_call and last_call.is_suspended:
        return Outcome("cut", "the provider paused the turn, and it was not resumed")
    if _reports_a_limit(trajectory, _STEP_LIMIT_NOTICE):
        return Outcome("cut", "it reached a limit on steps")
    if _reports_a_limit(trajectory, _TIME_LIMIT_NOTICE):
        return Outcome("cut", "it reached a limit on time")
    if _ends_on_a_request(trajectory):
        return Outcome("cut", "the last reply asks for a tool that never ran")
    if reason := _why_unknown(trajectory):
        return Outcome("unknown", reason)
    return Outcome("answered")


def _reports_a_limit(trajectory: Trajectory, notice_pattern: re.Pattern[str]) -> bool:
    """Return whether the root returned a notice of a limit, which neither a model nor a tool wrote."""
    outputs = as_object(trajectory.root.outputs)
    texts = [trajectory.result.text, *(outputs.get(key) for key in _STOP_REASON_KEYS)]
    short = [text for text in texts if isinstance(text, str) and len(text) <= _MAX_NOTICE_CHARS]
    notices = [text for text in short if notice_pattern.search(text) and _LIMIT_TOOK_EFFECT.search(text)]
    if not notices or not (trajectory.calls or trajectory.uses):
        return False
    written = [call.text for call in trajectory.calls] + [use.result.text for use in trajectory.uses if use.result]
    return any(all(notice.strip() not in text for text in written) for notice in notices)


def _ends_on_a_request(trajectory: Trajectory) -> bool:
    """Return whether the agent was stopped between asking for a tool and running it.

    With no earlier tool, or with a forced one, the request is how the model gave structured output.
    """
    call = trajectory.last_call
    if not call or call.is_final or call.is_tool_forced or trajectory.result.kind != "nothing":
        return False
    last_uses = [use for use in trajectory.uses if use.asked_by is call]
    if any(use.node or use.tool_message or is_handoff_or_answer(use) for use in last_uses):
        return False
    return any(use.node or use.tool_message for use in trajectory.uses)


def _why_unknown(trajectory: Trajectory) -> str | None:
    """Return why nothing tells how the trace ended, or None if something does."""
    last_call = trajectory.last_call
    if trajectory.trace.root.run.raw.get(STATUS_UNKNOWN):
        return "the conversation was saved without its status"
    if trajectory.trace.root.is_placeholder and not (last_call and last_call.is_final and last_call.text):
        return "its root is missing"
    if trajectory.result.kind != "nothing" or (trajectory.root.status != "success" and trajectory.root.outputs):
        return None
    if any(use.run and use.run.status == "pending" for use in trajectory.uses if use.asked_by is last_call):
        return "it recorded no answer, and its last tool never ended"
    last_step = last_call or next((use for use in reversed(trajectory.uses) if use.run), None)
    if last_step and last_step.run and last_step.run.outputs:
        return None
    return "neither its outputs nor its last reply were recorded"


def fatal_errors(trajectory: Trajectory) -> list[Node]:
    """Return the runs whose errors ended the trace.

    Those are the errors that reached the root, or else the last error, if the agent did not go on or answer.
    """
    if trajectory.failures.causes or not trajectory.error_origins:
        return trajectory.failures.causes
    last_error = trajectory.error_origins[-1]
    call = trajectory.last_call
    if continued_after(trajectory, last_error):
        return []
    # Where the replies were not recorded, the root's outputs tell, or else the step that took the failed one's place.
    has_answered = call.is_final if call and call.reply else bool(trajectory.answer) or _was_followed(last_error)
    return [] if has_answered and not (call and call.run.failed) else [last_error]


def _was_followed(node: Node) -> bool:
    last = node.parent.children[-1] if node.parent else node
    return last.run.status == "success" and has_ended_before(node, last)


def continued_after(trajectory: Trajectory, node: Node) -> bool:
    """Return whether a model, a tool or a retry of the same step succeeded after `node` had ended."""
    later = trajectory.trace.nodes[trajectory.trace.nodes.index(node) + sum(1 for _ in node.subtree()) :]
    return any(
        step.run.status == "success" and has_ended_before(node, step)
        for step in later
        if step.run.run_type in ("llm", "tool") or step.run.name == node.run.name
    )


def was_interrupted(trajectory: Trajectory) -> bool:
    """Return whether the person stopped the trace."""
    return bool(any_framework().is_interrupted_by_user(trajectory.root))


def awaits_human_input(trajectory: Trajectory) -> bool:
    """Return whether the trace stopped to wait for a person, such as for an approval."""
    paused = [node for node in trajectory.trace.nodes if node.run.is_paused]
    if paused and not continued_after(trajectory, paused[-1]):
        return True
    if trajectory.last_call and trajectory.last_call.awaits_approval:
        return True
    last_steps = [trajectory.root]
    call = trajectory.last_call
    if call and call.tool_calls:
        last_steps += [call.run, *(use.run for use in trajectory.uses if use.asked_by is call and use.run)]
    return any(map(any_framework().awaits_approval, last_steps))


def is_unfinished(trajectory: Trajectory) -> bool:
    """Return whether the agent may yet do more: it is still running, or waits for a person."""
    return outcome_of(trajectory, ()).name in ("pending", "paused")
