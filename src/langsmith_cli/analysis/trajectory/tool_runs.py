"""Read a tool run's arguments, call id and result, without what a framework wrapped around them."""

from langsmith_cli.analysis.messages.message import Message, ToolCall, text_part
from langsmith_cli.analysis.messages.parsing import parse_messages
from langsmith_cli.analysis.trajectory.frameworks import any_framework
from langsmith_cli.schemas.run import Run
from langsmith_cli.text.jsonio import Json, as_list, as_object, as_text, dig, is_object, parse_embedded_json

_WRAPPING_KEYS = ("output", "outputs", "result")  # The JS SDK puts a text or a list under `outputs`.
_MCP_KEYS = {"content", "isError", "is_error", "structuredContent", "meta", "_meta"}


def tool_run_arguments(run: Run) -> Json:
    """Return the arguments that a tool was called with: its inputs, unwrapped if a framework wrapped them."""
    found = any_framework().tool_arguments(run)
    return run.inputs if found is None else found


def tool_run_call_id(run: Run) -> str | None:
    """Return the id of the tool call that a run answers, or None if it was not recorded."""
    found = any_framework().tool_call_id(run)
    has_only_text = isinstance(dig(run.outputs, "output"), str) and len(run.outputs) == 1
    result = found is None and not has_only_text and result_message(run)
    if result:
        return result.tool_call_id
    return None if found is None else as_text(found)


def is_run_of(run: Run, call: ToolCall) -> bool:
    """Return whether `run` executed `call`: by the call's id where the run has one, and else by the arguments."""
    call_id = call.id and tool_run_call_id(run)
    if call_id:
        return call_id == call.id
    requested = parse_embedded_json(call.arguments)
    received = tool_run_arguments(run)
    return requested == received or (
        len(as_object(requested)) == 1 and list(requested.values()) == list(as_object(received).values())
    )


def result_message(run: Run, call: ToolCall | None = None) -> Message | None:
    """Return a tool run's outputs as a tool message, or None if it returned nothing."""
    value = any_framework().tool_result(run) or run.outputs
    if is_object(value) and len(value) == 1 and next(iter(value)) in _WRAPPING_KEYS:
        [value] = value.values()
    if value is None or (value == {} and not run.outputs):
        return None
    result = _as_tool_message(value) or Message("tool", [text_part(as_text(value))])
    if call:
        result.tool_call_id = call.id
    return result


def _as_tool_message(value: Json) -> Message | None:
    if as_list(value) and all(dig(block, "type") == "text" and "text" in block for block in value):
        value = {"content": value}
    if not is_object(value):
        return None
    if as_list(value.get("content")) and value.keys() <= _MCP_KEYS:
        flag = dig(value, "isError") or dig(value, "is_error")
        value = {"role": "tool", "content": value["content"], "is_error": flag}
    return next((message for message in parse_messages(value) if message.role == "tool"), None)
