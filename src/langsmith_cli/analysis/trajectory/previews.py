"""One-line previews of a run's inputs and outputs, for the tree."""

import re
from typing import TYPE_CHECKING, NamedTuple

from langsmith_cli.analysis.messages.message import main_text
from langsmith_cli.analysis.messages.parsing import input_messages, output_messages
from langsmith_cli.analysis.tool_results.result_unwrapping import normalize_keys, unwrap_result
from langsmith_cli.analysis.tool_results.tool_failures import find_preview_failure, parse_truncated_object
from langsmith_cli.analysis.trajectory.tool_runs import tool_run_arguments
from langsmith_cli.schemas.run import Run
from langsmith_cli.text.jsonio import (
    Json,
    JsonObject,
    as_object,
    as_text,
    is_list,
    is_object,
    parse_json_or_repr,
    scalar_texts,
)
from langsmith_cli.text.lenient_json import parse_leniently
from langsmith_cli.tree import Node, Trace

if TYPE_CHECKING:
    from langsmith_cli.analysis.trajectory.trajectory import Trajectory

_MAX_PREVIEW_CHARS = 300
_COMMAND_KEYS = ("command", "cmd")
_SHELL_OPTION = r"\w*(?:dir|directory|timeout|ms|tokens|background)|cwd|description|justification|shell|login|tty|env"
_SHELL_HEADER = r"(?:(?:Chunk ID|Wall time|Exit code|Process exited|Original token count)\b.*\n)+Output:\n"


class Preview(NamedTuple):
    """A run's input and result, each shortened to one line."""

    input_text: str = ""
    result: str = ""
    failure: str | None = None
    """The error line, if the result is a failure."""
    requests: "tuple[tuple[str, Preview], ...]" = ()
    """For a model call, the name and preview of each tool call that has no run."""
    is_answer: bool = False
    """For the root, whether `result` is known to be the agent's answer."""


def server_previews(trace: Trace) -> dict[Node, Preview]:
    """Build previews for the root and the tools from the server's `inputs_preview` and `outputs_preview`.

    A project can configure its previews, so they may have any shape.
    """
    previews: dict[Node, Preview] = {}
    for node in trace.nodes:
        run = node.run
        if node is trace.root:
            previews[node] = _server_root_preview(trace)
        elif run.run_type in ("tool", "retriever") or (run.name == "tools" and not node.children):
            previews[node] = _server_tool_preview(run)
    return previews


def _server_root_preview(trace: Trace) -> Preview:
    asked, result = map(_preview_text, _raw_previews(trace.root.run), ("user", "assistant"))
    if not result or result == asked:
        return Preview(one_line(asked))
    return Preview(one_line(asked), one_line(result), is_answer=_is_answer(trace, result))


def _is_answer(trace: Trace, text: str) -> bool:
    """Return whether the text of the root's preview is known to be the agent's answer.

    Plain text may as well be a tool's result or a status, so it counts only if the trace's last step replied with it.
    """
    fields = parse_truncated_object(_raw_previews(trace.root.run)[1])
    if messages := output_messages(fields):
        return messages[-1].is_final and messages[-1].text == text
    if text.startswith(("{", "[{", '["')):
        return False
    if main_text(fields, "assistant"):
        return True
    steps = [node.run for node in trace.nodes if node.run.run_type in ("llm", "tool")]
    if not steps or steps[-1].run_type != "llm":
        return False
    reply = _raw_previews(steps[-1])[1]
    return text == reply or text in scalar_texts(parse_leniently(reply))


def _server_tool_preview(run: Run) -> Preview:
    asked, result = _raw_previews(run)
    given = parse_truncated_object(asked)
    arguments = tool_run_arguments(run.with_raw({"inputs": given})) if given else asked
    result = "" if run.failed else result
    may_hide_a_failure = run.status == "success" and run.run_type != "retriever"
    failure = find_preview_failure(result, asked) if may_hide_a_failure else None
    return _tool_preview(arguments, result, failure)


def _preview_text(preview: str, role: str) -> str:
    """Return the text in a JSON preview: a text part's, or the question or answer of `role`."""
    fields = parse_truncated_object(preview)
    if str(fields.get("type")).endswith("text") and isinstance(fields.get("text"), str):
        return fields["text"]
    texts = [message.text for message in input_messages(fields) if message.role == role]
    return main_text(fields, role) or (texts[-1] if texts else preview)


def _raw_previews(run: Run) -> tuple[str, str]:
    return as_text(run.raw.get("inputs_preview") or ""), as_text(run.raw.get("outputs_preview") or "")


def payload_previews(trajectory: "Trajectory", answer: str | None) -> dict[Node, Preview]:
    """Build previews for the root and the tools from the payloads that were read."""
    previews: dict[Node, Preview] = {}
    for use in trajectory.uses:
        has_raised = use.node and use.node.run.status != "success"
        result = use.result.text if use.result and not has_raised else ""
        failure = None if has_raised else use.failure
        preview = _tool_preview(use.arguments, result, failure)
        if use.node:
            previews[use.node] = preview
        elif use.asked_by:
            earlier = previews.get(use.asked_by.node, Preview())
            previews[use.asked_by.node] = Preview(requests=(*earlier.requests, (use.name, preview)))
    root = previews.get(trajectory.trace.root, Preview())
    root = root._replace(input_text=one_line(trajectory.question), result=one_line(answer), is_answer=bool(answer))
    if trajectory.result.kind in ("failure", "blank"):
        root = root._replace(failure=trajectory.result.text.strip() or "it returned blank text")
    return previews | {trajectory.trace.root: root}


def _tool_preview(arguments: Json, result: str, failure: str | None) -> Preview:
    """Build a tool's preview. A single argument is shown bare, and several with their names.

    Fields of the result that only repeat an argument are left out.
    """
    given = _parse_arguments(arguments)
    if not is_object(given):
        asked = one_line(as_text(given or ""))
    else:
        asked = one_line(_shell_command(given)) or _format_arguments(given)
    inner = unwrap_result(result)
    if printed := _shell_output(inner.value):
        return Preview(asked, one_line(printed), failure)
    fields = as_object(inner.value)
    repeated = as_object(given)
    new = {name: value for name, value in fields.items() if value not in (None, repeated.get(name))}
    shown = _format_fields(new) if new else one_line(inner.text)
    return Preview(asked, shown, failure)


def _format_arguments(given: JsonObject) -> str:
    return one_line(as_text(*given.values())) if len(given) == 1 else _format_fields(given)


def _shell_command(given: JsonObject) -> str | None:
    """Return the command, if the arguments are a shell tool's: a command, and at most how to run it."""
    fields = normalize_keys(given)
    names = [name for name in fields if name in _COMMAND_KEYS or not re.fullmatch(_SHELL_OPTION, name)]
    if len(names) != 1 or names[0] not in _COMMAND_KEYS:
        return None
    command = fields[names[0]]
    if not is_list(command):
        return as_text(command)
    is_run_by_shell = len(command) == 3 and command[1] in ("-c", "-lc")
    words = command[2:] if is_run_by_shell else command
    return " ".join(map(as_text, words))


def _shell_output(result: Json) -> str | None:
    """Return what a command printed, if the result is a shell tool's."""
    if isinstance(result, str):
        header = re.match(_SHELL_HEADER, result)
        return result[header.end() :] if header else None
    fields = normalize_keys(as_object(result))
    streams = [fields.get("stdout"), fields.get("stderr")]
    merged = fields.get("aggregatedoutput")
    if not merged:
        merged = fields.get("output") if "exitcode" in fields else None
    return as_text(merged) if merged else "\n".join(as_text(text) for text in streams if text)


def _parse_arguments(arguments: Json) -> Json:
    """Parse arguments that are JSON text, or the one Python-printed `input` that older LangChain records."""
    given = parse_json_or_repr(arguments) if isinstance(arguments, str) else arguments
    printed = given.get("input") if is_object(given) and len(given) == 1 else None
    inner = parse_json_or_repr(printed) if isinstance(printed, str) else None
    if is_object(inner):
        return inner
    if is_object(printed) and _shell_command(printed):
        return printed
    return arguments if given is None else given


def _format_fields(fields: JsonObject) -> str:
    return one_line(", ".join(f"{name}={as_text(item)[:_MAX_PREVIEW_CHARS]}" for name, item in fields.items()))


def one_line(text: str | None) -> str:
    """Collapse whitespace to single spaces, and cut the text to a preview's length."""
    return " ".join((text or "")[: 4 * _MAX_PREVIEW_CHARS].split())[:_MAX_PREVIEW_CHARS]
