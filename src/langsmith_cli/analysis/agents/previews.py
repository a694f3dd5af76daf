"""A line's worth of what a run was asked and what it gave, for the tree."""

from dataclasses import replace
from typing import NamedTuple

from langsmith_cli.analysis.agents.story import Story
from langsmith_cli.analysis.agents.tool_failures import failure_in_preview
from langsmith_cli.analysis.agents.tools import arguments_of
from langsmith_cli.model.run import Run
from langsmith_cli.text.jsonio import Json, JsonObject, as_text, inside, is_object
from langsmith_cli.tree import Node, Trace

_LONGEST = 300


class Preview(NamedTuple):
    asked: str = ""
    result: str = ""
    failure: str | None = None
    """The telling line, if the result is a failure."""
    requests: "tuple[tuple[str, Preview], ...]" = ()
    """Of a model call, the tools that it asked for and that have no run, by name."""


def from_the_server(trace: Trace) -> dict[Node, Preview]:
    """A project can configure its previews, so they may have any shape."""
    previews: dict[Node, Preview] = {}
    for node in trace.nodes:
        run = node.run
        if node is trace.root:
            asked, result = _sent(run)
            previews[node] = Preview(one_line(asked), one_line(result if result != asked else ""))
        elif run.run_type in ("tool", "retriever") or (run.name == "tools" and not node.children):
            asked, result = _sent(run)
            arguments = arguments_of(replace(run, raw={"inputs": given})) if (given := inside(asked)) else asked
            failure = (
                failure_in_preview(result, asked) if run.status == "success" and run.run_type != "retriever" else None
            )
            previews[node] = Preview(_arguments(arguments), one_line(result), failure)
    return previews


def _sent(run: Run) -> tuple[str, str]:
    return as_text(run.raw.get("inputs_preview") or ""), as_text(run.raw.get("outputs_preview") or "")


def from_the_payloads(story: Story, answer: str | None) -> dict[Node, Preview]:
    previews: dict[Node, Preview] = {}
    for use in story.uses:
        has_raised = use.node and use.node.run.status != "success"
        result = use.result.text if use.result and not has_raised else ""
        failure = None if has_raised else use.failure
        preview = Preview(_arguments(inside(use.arguments) or use.arguments), _result(result), failure)
        if use.node:
            previews[use.node] = preview
        elif use.asked_by:
            earlier = previews.get(use.asked_by.node, Preview())
            previews[use.asked_by.node] = Preview(requests=(*earlier.requests, (use.name, preview)))
    root = previews.get(story.trace.root, Preview())
    return previews | {story.trace.root: root._replace(asked=one_line(story.question), result=one_line(answer))}


def _arguments(value: Json) -> str:
    """The only argument bare, and several with their names."""
    if not is_object(value):
        return "" if value in (None, "{}") else one_line(as_text(value))
    if len(value) == 1:
        return one_line(as_text(*value.values()))
    return _named(value)


def _result(text: str) -> str:
    fields = inside(text)
    return _named(fields) if fields and is_object(fields) else one_line(text)


def _named(fields: JsonObject) -> str:
    return one_line(", ".join(f"{name}={as_text(item)[:_LONGEST]}" for name, item in fields.items()))


def one_line(text: str | None) -> str:
    return " ".join((text or "")[: 4 * _LONGEST].split())[:_LONGEST]
