"""Find traces whose answer is empty.

A root that returned blank text, or a last reply that ended normally and holds nothing: no text, no tool call, no
image.

The user gets silence, and no run has an error.

After a tool call that worked, the model stops with `"content": ""`.
"""

from collections.abc import Iterator

from langsmith_cli.analysis.check.outcome import awaits_human_input, fatal_errors, was_interrupted
from langsmith_cli.analysis.check.problem import REPLIES, TOOL_RUNS, Evidence, Problem, Rule
from langsmith_cli.analysis.trajectory.steps import ModelCall
from langsmith_cli.analysis.trajectory.trajectory import Trajectory
from langsmith_cli.text.jsonio import dig, dumps, walk


def _find(trajectory: Trajectory) -> Iterator[Problem]:
    call = trajectory.last_call
    result = trajectory.result
    root = trajectory.trace.root
    if call and (call.run.status != "success" or call.refusal or call.stop_kind):
        return  # That is the cause, and another rule or the outcome reports it.
    if call and _is_empty(call):
        has_answer = result.kind == "answer"
        ends_as = "answered" if has_answer else None
        yield Problem(call.run.name, _reply_evidence(call), has_answer, ends_as=ends_as)
    elif result.kind == "blank" and _has_finished(trajectory):
        quote = dumps({str(result.path[-1]): result.text})[1:-1] if result.text or len(result.path) > 1 else ""
        evidence = Evidence(root, quote, result.path[:-1] or result.path, "the root returned blank text")
        yield Problem(root.run.name, evidence, recovered=False)


def _is_empty(call: ModelCall) -> bool:
    has_no_items = any(dig(call.run.outputs, key) in ([], "") for key in ("output", "content", "choices"))
    return bool(call.reply or has_no_items) and all(message.is_empty for message in call.reply)


def _has_finished(trajectory: Trajectory) -> bool:
    """Return whether the agent ran to its end, so that an answer was due."""
    if trajectory.root.status != "success" or trajectory.root.run_type in ("tool", "retriever"):
        return False
    return not (fatal_errors(trajectory) or awaits_human_input(trajectory) or was_interrupted(trajectory))


def _reply_evidence(call: ModelCall) -> Evidence:
    summary = "the last reply is empty"
    for path, value in walk(call.run.outputs, ("outputs",)):
        if path[-1] in ("content", "text", "output", "choices") and not value:
            return Evidence(call.node, dumps({str(path[-1]): value})[1:-1], path[:-1], summary)
    return Evidence(call.node, call.stop_reason or "", ("outputs",), summary)


RULE = Rule(_find, rank=35, needs=(REPLIES, TOOL_RUNS), ends_as="failed")
