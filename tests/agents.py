"""Build traces of small agents, whose model calls are in OpenAI's format and repeat the history as real ones do."""

import json
from datetime import timedelta
from pathlib import Path

from tests.conftest import cli, save_trace
from tests.loopback.saved import write_lines
from tests.loopback.workspace import Step, Workspace, llm, tool

QUESTION = {"role": "user", "content": "When is the next ferry?"}
ANSWER = "At ten."


def says(content, **fields):
    return {"role": "assistant", "content": content, **fields}


def asks(name, arguments, call_id="c0"):
    written = arguments if isinstance(arguments, str) else json.dumps(arguments)
    call = {"id": call_id, "type": "function", "function": {"name": name, "arguments": written}}
    return says(None, tool_calls=[call])


def model(history, reply, reason="stop", offered=None, **fields):
    inputs = {"messages": list(history)} | ({"tools": offered} if offered else {})
    return llm(inputs=inputs, outputs={"choices": [{"message": reply, "finish_reason": reason}]}, **fields)


def agent(*rounds, answer=ANSWER, reason="stop", traced=True, offered=None, **fields):
    """A round is a tool's name, its arguments, and what it returned or the exception that it raised.

    With no `answer`, there is no last model call.
    """
    history, steps = [QUESTION], []
    for number, (name, arguments, result) in enumerate(rounds):
        request = asks(name, arguments, f"c{number}")
        steps.append(model(history, request, "tool_calls", offered))
        ending = {"error": repr(result)} if isinstance(result, Exception) else {"outputs": {"output": result}}
        steps += [tool(name, inputs=arguments, **ending)] * traced
        content = json.dumps(result) if isinstance(result, dict | list) else str(result)
        history += [request, {"role": "tool", "tool_call_id": f"c{number}", "content": content}]
    if answer is not None:
        steps.append(model(history, answer if isinstance(answer, dict) else says(answer), reason, offered))
    outputs = {"answer": answer} if isinstance(answer, str) else None
    return Step("harbour", children=steps, **{"inputs": {"question": QUESTION["content"]}, "outputs": outputs} | fields)


def run_check(root, *options):
    return cli("check", save_trace(root), "--json", *options).json


def check_summary(root):
    """Return the outcome of `check`, and then each problem's kind and whether it was recovered."""
    verdict = run_check(root)
    return verdict["outcome"], *((one["kind"], one["recovered"]) for one in verdict["problems"])


def save_traces(roots, name="traces.jsonl"):
    """Write some traces to a file, the first as the oldest, and return its path."""
    return str(write_lines(Path(name), workspace_of(roots).runs.values()))


def workspace_of(roots):
    workspace = Workspace()
    for number, root in enumerate(roots):
        workspace.add("p", root, age=timedelta(hours=20) - timedelta(minutes=number))
    return workspace


def offer(*names):
    """Return the definitions of some tools, as a model is given them."""
    return [{"type": "function", "function": {"name": name, "parameters": {"type": "object"}}} for name in names]
