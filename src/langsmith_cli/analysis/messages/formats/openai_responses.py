"""Parse OpenAI's Responses API, whose history is a list of items. One turn of the assistant may be several."""

from langsmith_cli.analysis.messages.formats import RAW_TEXT, Format, ParsedPart, ToolResult
from langsmith_cli.analysis.messages.message import ToolCall, text_part
from langsmith_cli.text.jsonio import Json, JsonObject, as_list, as_object, dig, first_present, first_truthy

_CALLS = ("function_call", "custom_tool_call")
# The provider runs these, and one item holds both the call and its result.
_HOSTED_CALLS = ("mcp_call", "web_search_call", "file_search_call", "code_interpreter_call", "image_generation_call")
# The provider defines these. Their results are items of their own.
_BUILTIN_CALLS = (
    *("shell_call", "local_shell_call", "apply_patch_call", "computer_call", "tool_search_call"),
    *("clock_call", "video_read_call", "video_metadata_call", "program"),
)
_RESULTS = (*(f"{kind}_output" for kind in (*_CALLS, *_BUILTIN_CALLS)), "tool_search_output")
_OTHER_ITEMS = ("program", "reasoning", "mcp_list_tools", "mcp_approval_request")
_ARGUMENT_KEYS = ("arguments", "input", "action", "actions", "operation", "queries", "code", "file_id", "video_id")
_RESULT_KEYS = ("output", "outputs", "result", "results", "tools")


def _parse_message(item: JsonObject) -> JsonObject | None:
    kind = str(item.get("type"))
    if "role" in item or not (kind in _RESULTS or kind in _OTHER_ITEMS or kind.endswith("_call")):
        return None
    return {"role": "assistant", "content": [item], "continues": kind not in _RESULTS}


def _parse_part(part: JsonObject) -> list[ParsedPart] | None:
    kind = part.get("type")
    if kind in ("input_text", "output_text") and isinstance(part.get("text"), str):
        return [text_part(part["text"])]
    if kind in _CALLS or kind in _BUILTIN_CALLS:
        return [_parse_call(part)]
    if kind in _RESULTS:
        return [_parse_result(part)]
    if kind in _HOSTED_CALLS:
        is_image = kind == "image_generation_call" and part.get("result")  # It is a part of the answer.
        has_ended = part.get("error") or part.get("status") in ("completed", "failed", None)
        if is_image:
            return None
        if not has_ended:
            return [_parse_call(part)]
        return [_parse_call(part), _parse_result(part)]
    if kind == "mcp_list_tools" and part.get("error"):
        return [ToolCall.hosted(part.get("id"), kind, {"server_label": part.get("server_label")}), _parse_result(part)]
    return None


def _parse_call(item: JsonObject) -> ToolCall:
    kind = item["type"]
    name = item.get("name") if kind in _CALLS else item.get("name") or kind.removesuffix("_call")
    call = ToolCall.from_values(first_present(item, "call_id", "id"), name, first_present(item, *_ARGUMENT_KEYS))
    call.namespace = item.get("namespace")
    call.is_free_text = kind == "custom_tool_call"
    call.is_builtin = kind not in _CALLS
    is_on_server = item.get("execution") == "server" or dig(item, "environment", "type") == "container_reference"
    call.is_provider_executed = is_on_server or kind in (*_HOSTED_CALLS, "program")
    return call


def _parse_result(item: JsonObject) -> ToolResult:
    call_id = first_present(item, "call_id", "id")
    error = item.get("error")
    content = first_present(item, *_RESULT_KEYS)
    if error or item.get("status") == "failed":
        explanation = dig(error, "message") or dig(error, "content") or error
        return ToolResult(call_id, explanation or content or "failed", failed=True)
    if item["type"] == "shell_call_output" and as_list(content):
        return _shell_result(call_id, content)
    return ToolResult(call_id, content)


def _shell_result(call_id: Json, commands: list[Json]) -> ToolResult:
    """Join what a call's commands printed, with the exit code of the first that failed."""
    if any(dig(one, "outcome", "type") == "timeout" for one in commands):
        return ToolResult(call_id, {"error": "timeout", "output": commands}, failed=True)
    streams = {key: "".join(str(dig(one, key) or "") for one in commands) for key in ("stdout", "stderr")}
    exit_code = first_truthy(dig(one, "outcome", "exit_code") for one in commands) or 0
    return ToolResult(call_id, streams | {"exit_code": exit_code})


def _parse_tool(entry: JsonObject) -> list[tuple[Json, Json]] | None:
    """Return a tool that takes plain text, or the tools of a namespace, each as `namespace.name`."""
    if entry.get("type") == "namespace":
        return [(f"{entry.get('name')}.{dig(one, 'name')}", _schema(one)) for one in as_list(entry.get("tools"))]
    return [(entry["name"], RAW_TEXT)] if entry.get("type") == "custom" and "name" in entry else None


def _schema(tool: Json) -> Json:
    return RAW_TEXT if dig(tool, "type") == "custom" else dig(tool, "parameters")


def _join_chunks(events: list[JsonObject]) -> JsonObject | None:
    if not all(str(one.get("type")).startswith("response.") for one in events):
        return None
    response = as_object(events[-1].get("response"))
    if response.get("output"):
        return response
    text = "".join(str(one.get("delta")) for one in events if one["type"] == "response.output_text.delta")
    return response | {"role": "assistant", "content": text}


FORMAT = Format(
    system_paths=[("instructions",)],
    parse_message=_parse_message,
    parse_part=_parse_part,
    join_chunks=_join_chunks,
    parse_tool=_parse_tool,
)
