"""A trace's tool calls as a policy sees them: each once, with its arguments as JSON and whether it worked."""

from typing import NamedTuple

from langsmith_cli.analysis.check.problem import Problem, stated_problem
from langsmith_cli.analysis.check.statement import Statement
from langsmith_cli.analysis.messages.turns import run_turn
from langsmith_cli.analysis.trajectory.steps import ToolUse
from langsmith_cli.analysis.trajectory.tool_runs import tool_run_arguments
from langsmith_cli.analysis.trajectory.trajectory import Trajectory
from langsmith_cli.redaction.masks import MASK
from langsmith_cli.text.jsonio import Json, JsonObject, as_object, as_text, dig, is_object, parse_json_or_repr


class JudgedCall(NamedTuple):
    """One try of a tool."""

    name: str
    arguments: JsonObject | None
    """None if they were not recorded."""
    worked: bool | None
    """None if the trace does not tell."""
    use: ToolUse


def judged_calls(trajectory: Trajectory) -> list[JudgedCall]:
    """Return every try of a tool in order, those of subagents too."""
    traces_tools = any(use.node for use in trajectory.uses)
    calls: list[JudgedCall] = []
    for use in trajectory.uses:
        if not _is_inner_record(use):
            arguments = call_arguments(use, trajectory.offered_tools.get(use.name))
            calls.append(JudgedCall(use.name, arguments, _worked(use, traces_tools), use))
    return calls


def _is_inner_record(use: ToolUse) -> bool:
    """Return whether a run only repeats the tool around it, as where two tracers record one function."""
    if use.call or not use.node:
        return False
    return any(above.run.run_type == "tool" and above.run.name == use.name for above in use.node.path()[:-1])


def _worked(use: ToolUse, traces_tools: bool) -> bool | None:
    if use.node and use.node.run.status == "pending":
        return None
    if use.node or use.tool_message:
        return use.succeeded
    if use.call and use.call.is_provider_executed:
        return True
    # Where other tools have runs, one with no run did not run.
    if traces_tools or use.call_fault:
        return False
    return None


def call_arguments(use: ToolUse, schema: Json = None) -> JsonObject | None:
    """Return the arguments with which a tool ran, or None if they were not recorded.

    A run's inputs may hold what a framework injects, such as the graph's state. So the names are those that the model
    gave or that the tool's `schema` has, and the values are the run's, since a person may have edited the call.
    """
    received: JsonObject = {}
    if use.run and use.run.inputs:
        received = _as_arguments(tool_run_arguments(use.run))
    if not use.call:
        return received or None
    requested = _as_arguments(use.call.arguments.strip() or "{}")
    declared = as_object(dig(schema, "properties"))
    return requested | {name: value for name, value in received.items() if name in requested or name in declared}


def _as_arguments(value: Json) -> JsonObject:
    """Return arguments as an object. Plain text is the one argument `input`, which is LangChain's name for it."""
    text = value
    if as_object(value).keys() == {"input"}:
        text = value["input"]
    parsed = parse_json_or_repr(text) if isinstance(text, str) else None
    if is_object(parsed):
        return parsed
    return value if is_object(value) else {"input": value}


def is_masked(value: Json) -> bool:
    """Return whether `--redact` hid a value, or a part of it, when the trace was saved."""
    return MASK in as_text(value)


def shows_all_calls(trajectory: Trajectory) -> bool:
    """Return whether a call that the trajectory lacks is known not to have been made."""
    if any(use.node for use in trajectory.uses):
        return True
    if not trajectory.calls:
        return bool(trajectory.uses or run_turn(trajectory.root))
    return all(call.run.outputs or call.run.status != "success" for call in trajectory.calls)


def tool_names(trajectory: Trajectory) -> set[str]:
    """Return the names of the tools that were called or offered."""
    return {use.name for use in trajectory.uses} | trajectory.offered_tools.keys()


def call_problem(trajectory: Trajectory, use: ToolUse, statement: Statement) -> Problem:
    """Build the problem for one tool call, which points to where its arguments are."""
    if use.node:
        problem = stated_problem(use.name, use.node, ("inputs",), statement)
    elif use.asked_by:
        problem = stated_problem(use.name, use.asked_by.node, ("outputs",), statement)
    else:
        node, side = use.tool_message_location or (trajectory.trace.nodes[0], "outputs")
        problem = stated_problem(use.name, node, (side,), statement)
    problem.asked_by = use.asked_by and use.asked_by.node
    return problem


def trace_problem(trajectory: Trajectory, name: str | None, statement: Statement) -> Problem:
    """Build the problem for the trace as a whole, such as for a call that it lacks."""
    return stated_problem(name, trajectory.trace.nodes[0], ("outputs",), statement)
