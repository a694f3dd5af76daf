"""Find tool calls that name an unknown tool or have invalid arguments.

A model that called a tool which does not exist, or with arguments that do not parse or that break the tool's schema.

The fault is then in the prompt or in the tool's description, and not in the tool.

The schema wants a number for `seats`, and the model sends `"two"`.
"""

from collections.abc import Iterator

from langsmith_cli.analysis.check.problem import (
    REPLIES,
    TOOL_RUNS,
    Evidence,
    Problem,
    Rule,
    error_evidence,
    result_evidence,
)
from langsmith_cli.analysis.trajectory.steps import ModelCall, ToolUse
from langsmith_cli.analysis.trajectory.trajectory import Trajectory
from langsmith_cli.text.paths import locate
from langsmith_cli.tree import Node


def _find(trajectory: Trajectory) -> Iterator[Problem]:
    origins = set(trajectory.error_origins)
    for use in trajectory.uses:
        if not use.call or not use.asked_by or use.is_retried:
            continue
        fault = use.call_fault
        if not fault:
            continue
        stopped = use.node if use.node in origins else _failed_enclosing_step(use, use.asked_by, origins)
        evidence = error_evidence(stopped) if stopped else result_evidence(trajectory, use)
        if not evidence:
            evidence = _call_evidence(use.name, use.call.arguments, use.asked_by)._replace(summary=fault)
        recovered = use.succeeded or trajectory.succeeded_later(use)
        yield Problem(use.name, evidence, recovered, use.asked_by.node, covers=(use, stopped), arguments=use.arguments)


def _failed_enclosing_step(use: ToolUse, model_call: ModelCall, origins: set[Node]) -> Node | None:
    """Return the run that failed because of a bad tool call, if there is one.

    With no run of the tool and no result, the error is on a step around the model call.
    """
    if use.node or use.tool_message:
        return None
    around = (node for node in reversed(model_call.node.path()) if node in origins)
    return next((node for node in around if node is model_call.node.parent or use.name in (node.run.error or "")), None)


def _call_evidence(name: str, arguments: str, model_call: ModelCall) -> Evidence:
    """Return evidence that points to the tool call in the model's reply.

    The arguments are quoted where the reply holds them as text.
    """
    is_offered = not model_call.tools or any(name in (one, one.rpartition(".")[2]) for one in model_call.tools)
    for quoted in (arguments, name) if is_offered else (name,):
        path = locate(model_call.run.outputs, quoted, ("outputs",))
        if path != ("outputs",):
            return Evidence(model_call.node, quoted, path)
    return Evidence(model_call.node, name, ("outputs",))


RULE = Rule(_find, rank=40, needs=(REPLIES, TOOL_RUNS), needs_whole=Trajectory.calls_needing_inputs)
