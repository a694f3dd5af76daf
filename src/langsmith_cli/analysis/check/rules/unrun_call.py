"""Find a call that the model asked for, and that never ran.

A call that came back as text: in XML, JSON or a model's special tokens, or in ReAct's form with a result that the
model made up. A finish reason that promises a call where there is none. One of several calls that got no result.

The agent does nothing, and often says that it did. A server that does not parse an open model's calls does this to
every one.

The answer is `<tool_call>{"name": "renew_loan", ...}</tool_call>`, and no tool ran.
"""

import re
from collections.abc import Iterator
from itertools import takewhile

from langsmith_cli.analysis.check.outcome import outcome_of
from langsmith_cli.analysis.check.problem import REPLIES, TOOL_RUNS, Evidence, Problem, Rule, answer_evidence
from langsmith_cli.analysis.messages.markdown import code_span_at, without_code
from langsmith_cli.analysis.messages.text_calls import TextCall, find_text_call
from langsmith_cli.analysis.trajectory.error_propagation import has_ended_before
from langsmith_cli.analysis.trajectory.handoffs import is_handoff_or_answer
from langsmith_cli.analysis.trajectory.steps import ModelCall, models_and_tools
from langsmith_cli.analysis.trajectory.trajectory import Trajectory
from langsmith_cli.text.paths import locate
from langsmith_cli.tree import Node

_PROMISING_REASONS = ("tool_calls", "tool_call", "tool_use", "function_call")
_PLAIN_PARTS = ("text", "thinking", "reasoning", "redacted_thinking")
_AN_EXAMPLE = (
    r"(?i)\b(?:examples?|samples?|e\.g)\b|\blooks? like(?! (?:a|an|my|the|i|it)\b)"
    r"|beispiel|exemple|ejemplo|esempio|exemplo|пример|例|예시"
)
_A_FORMAT = r"(?i)\b(?:format|syntax|payload|snippet|raw|json|xml|docs|documentation)\b"
_ABOUT_CALLS = r"(?i)\b(?:tools?|functions?|call|react|tags?)\b|werkzeug|outil|herramienta|工具|ツール"
_ASKS_TO_WRITE_A_CALL = (
    r"(?i)(?:do not|don't|without|never) (?:actually |really )?(?:run|call|execut|invok)\w*"
    r"(?:\s*[.,!]|\s*$| (?:it|them|this|that|any\w*|the (?:tool|function))\b)"
    r"|\b(?:write|show|print|explain|how (?:do|does|would|to))\b.{0,60}\b(?:(?:tool|function)[ _-]?calls?|ReAct)\b"
)
_PRESENTS_AN_EXAMPLE = rf"{_AN_EXAMPLE}|\b(?:like (?:this|so)|you (?:can|could|would|should))\b"
_RESULT_AS_TEXT = r"(?i)\W*(?:tool|function|observation|result|output|response)|\s*[{\[<]"
_QUOTED_CHARS = 200


def _find(trajectory: Trajectory) -> Iterator[Problem]:
    for call in _replies_without_calls(trajectory):
        problem = _written_as_text(trajectory, call) or _promised(trajectory, call)
        if problem:
            yield problem
    if not trajectory.calls:
        yield from _in_the_answer_alone(trajectory)
    yield from _left_without_result(trajectory)


def _replies_without_calls(trajectory: Trajectory) -> Iterator[ModelCall]:
    """Yield the model calls that made no structured call, and after which no tool ran before the next one."""
    unasked = {use.node for use in trajectory.uses if not use.call}
    followed_by_a_tool: set[ModelCall | None] = set()
    if unasked:
        calls = {call.node: call for call in trajectory.calls}
        latest: dict[Node | None, ModelCall] = {}
        for node, scope in models_and_tools(trajectory.trace):
            if node in calls:
                latest[scope] = calls[node]
            elif node in unasked:
                followed_by_a_tool.add(latest.get(scope))
    for call in trajectory.calls:
        if call not in followed_by_a_tool and call.run.status == "success" and call.reply and not call.tool_calls:
            yield call


def _text_call(trajectory: Trajectory, call: ModelCall) -> TextCall | None:
    return find_text_call(call.text, trajectory.offered_tools.keys(), call.instructions)


def _written_as_text(trajectory: Trajectory, call: ModelCall) -> Problem | None:
    written = _text_call(trajectory, call)
    if not written or _is_an_example(trajectory, call.text, written):
        return None
    if not _was_left_unparsed(trajectory, call, written):
        return None
    quote = call.text[written.start :].strip()[:_QUOTED_CHARS]
    evidence = Evidence(call.node, quote, locate(call.run.outputs, quote, ("outputs",)), _summary(written))
    recovered = _ran_later(trajectory, call, written.name)
    return Problem(written.name or call.run.name, evidence, recovered, call.node, covers=(call.node,))


def _summary(written: TextCall) -> str:
    if written.form == "made_up":
        return "the model wrote the call and made up its result, and nothing ran"
    return "the call came as text, and nothing ran"


def _expects_structured_calls(trajectory: Trajectory) -> bool:
    """Return whether the program gives tools through the API, and so does not look for their calls in the text."""
    return bool(trajectory.offered_tools) or any(use.call for use in trajectory.uses)


def _was_left_unparsed(trajectory: Trajectory, call: ModelCall, written: TextCall) -> bool:
    """Return whether the trace shows that no program acted on the text. A tool that is not traced leaves no run."""
    is_expected = _expects_structured_calls(trajectory)
    if call is not trajectory.last_call:
        following = trajectory.next_calls.get(call)
        return is_expected and not (following and _may_hold_a_result(following))
    if written.form == "made_up":
        return True
    if trajectory.result.kind == "answer":
        is_in_the_answer = call.text[written.start :].strip()[:20] in trajectory.result.text
        # A program may also strip the call and give the user the words before it.
        return is_in_the_answer or (is_expected and trajectory.result.text.strip() in call.text)
    # What became of the reply is unknown. A prompt that teaches a form of call has a program that reads it.
    is_taught = written.form != "markup" or call.text[written.start :][:8] in call.instructions
    return is_expected or not is_taught


def _may_hold_a_result(call: ModelCall) -> bool:
    """Return whether a prompt was not recorded, or ends with something other than a person's words."""
    if not call.history:
        return True
    last = call.history[-1]
    return last.role != "user" or bool(re.match(_RESULT_AS_TEXT, last.text))


def _is_an_example(trajectory: Trajectory, text: str, written: TextCall) -> bool:
    """Return whether a call was written for the user to read, by what was asked and by how the reply sets it."""
    question = trajectory.question or ""
    code = code_span_at(text, written.start)
    # A plain word, such as `search`, is in many a question that is not about that tool.
    names_the_tool = bool(written.name and "_" in written.name and written.name in question)
    is_about_calls = names_the_tool or re.search(_ABOUT_CALLS, question)
    if is_about_calls and re.search(_AN_EXAMPLE, question):
        return True
    if re.search(_ASKS_TO_WRITE_A_CALL, question) or text[written.start :][:12] in question:
        return True
    if not code:
        return False
    is_in_a_program = " = " in text[code.start() : written.start]
    if is_in_a_program or (is_about_calls and re.search(_A_FORMAT, question)):
        return True
    prose = without_code(text)
    if not code[0].startswith("```"):
        return bool(prose.strip())
    is_explained = len(text[code.end() :].split()) > 3
    is_of_another_tool = written.name not in trajectory.offered_tools and written.form != "made_up"
    return (is_explained and is_of_another_tool) or bool(re.search(_PRESENTS_AN_EXAMPLE, prose))


def _ran_later(trajectory: Trajectory, call: ModelCall, name: str | None) -> bool:
    for use in reversed(trajectory.uses):
        step = use.node or (use.asked_by and use.asked_by.node)
        if step and name in (None, use.name) and use.succeeded and has_ended_before(call.node, step):
            return True
    return False


def _promises_a_call(call: ModelCall) -> bool:
    return (call.stop_reason or "").lower().replace("-", "_") in _PROMISING_REASONS


def _promised(trajectory: Trajectory, call: ModelCall) -> Problem | None:
    if not _promises_a_call(call) or call.is_tool_forced:
        return None
    # A part of an unknown type may be the call. A tracer may also drop it from a stream, and its result then shows.
    has_other_parts = any(part.get("type") not in _PLAIN_PARTS for message in call.reply for part in message.parts)
    following = trajectory.next_calls.get(call)
    if has_other_parts or (following and (not following.history or _has_new_result(trajectory, following))):
        return None
    reason = call.stop_reason or ""
    summary = f"the finish reason is {reason}, and the reply has no call"
    evidence = Evidence(call.node, reason, locate(call.run.outputs, reason, ("outputs",)), summary)
    return Problem(call.run.name, evidence, _ran_later(trajectory, call, None), call.node)


def _has_new_result(trajectory: Trajectory, call: ModelCall) -> bool:
    last = call.history[-1]
    known = {use.call.key for use in trajectory.uses if use.call}
    return last.role == "tool" and last.call_key not in known


def _in_the_answer_alone(trajectory: Trajectory) -> Iterator[Problem]:
    """Yield the call in the answer of a trace that has no model calls, such as a saved conversation."""
    answer = trajectory.answer or ""
    written = find_text_call(answer, {use.name for use in trajectory.uses})
    if not written or _is_an_example(trajectory, answer, written):
        return
    if written.form == "made_up" and trajectory.uses:  # The program may have written that result.
        return
    quote = answer[written.start :].strip()[:_QUOTED_CHARS]
    evidence = answer_evidence(trajectory, quote, _summary(written))
    yield Problem(written.name or evidence.node.run.name, evidence, recovered=False, covers=(evidence.node,))


def _left_without_result(trajectory: Trajectory) -> Iterator[Problem]:
    """Yield each call that did not run, though the agent went on with the results of the others."""
    answered = {use.asked_by for use in trajectory.uses if use.tool_message}
    for use in trajectory.uses:
        call = use.asked_by
        if not use.call or not call or use.node or use.tool_message or call not in answered:
            continue
        if use.call.is_provider_executed or use.call_fault or is_handoff_or_answer(use):
            continue
        if not _next_prompt_lacks_a_result(trajectory, call) or outcome_of(trajectory, ()).name == "paused":
            continue
        path = locate(call.run.outputs, use.name, ("outputs",))
        evidence = Evidence(call.node, use.name, path, "one of several calls never ran, and got no result")
        yield Problem(use.name, evidence, trajectory.succeeded_later(use), call.node, arguments=use.arguments)


def _next_prompt_lacks_a_result(trajectory: Trajectory, call: ModelCall) -> bool:
    following = trajectory.next_calls.get(call)
    if not following or not following.history:
        return False
    results = takewhile(lambda message: message.role != "assistant", reversed(following.history))
    return sum(1 for _ in results) < len(call.tool_calls)


def _prompts_in_doubt(trajectory: Trajectory) -> Iterator[Node]:
    """Yield the model call after each reply that seems to ask for a tool, and after which none ran."""
    is_expected = _expects_structured_calls(trajectory)
    for call in _replies_without_calls(trajectory):
        if call not in trajectory.next_calls:
            continue
        if _promises_a_call(call) or (is_expected and _text_call(trajectory, call)):
            yield trajectory.next_calls[call].node


RULE = Rule(_find, rank=15, needs=(REPLIES, TOOL_RUNS), needs_whole=_prompts_in_doubt)
