"""Parse the messages of Google's Gemini, with keys in snake case or camel case."""

from langsmith_cli.analysis.messages.formats import Format, ParsedPart, ToolResult
from langsmith_cli.analysis.messages.message import ToolCall
from langsmith_cli.text.jsonio import Json, JsonObject, as_list, as_object, dig, first_present, is_list, is_object

_PART_KEYS = {
    *("function_call", "function_response", "executable_code", "code_execution_result", "tool_call", "tool_response"),
    *("functionCall", "functionResponse", "executableCode", "codeExecutionResult", "toolCall", "toolResponse"),
    "thought",
}
_TOOLSETS = ("computer_use", "computerUse", "mcp_servers", "mcpServers")


def _parse_replies(outputs: JsonObject) -> list[Json]:
    candidates = as_list(outputs.get("candidates"))
    return [{"role": "assistant", "content": dig(one, "content", "parts")} for one in candidates]


def _parse_message(item: JsonObject) -> JsonObject | None:
    if item.get("role") == "model" or (not item.get("role") and is_list(item.get("parts"))):
        role = "assistant" if item.get("role") else "user"
        return item | {"role": role}
    return None


def _parse_part(part: JsonObject) -> list[ParsedPart] | None:
    if part.keys().isdisjoint(_PART_KEYS):
        return None
    call = first_present(part, "function_call", "functionCall")
    if is_object(call):
        return [ToolCall.from_values(call.get("id"), call.get("name"), call.get("args"))]
    result = first_present(part, "function_response", "functionResponse")
    if is_object(result):
        return [ToolResult(result.get("id"), result.get("response"), result.get("name"))]
    code = first_present(part, "executable_code", "executableCode")
    if is_object(code):
        return [ToolCall.hosted(code.get("id"), "code_execution", {"code": code.get("code")})]
    result = first_present(part, "code_execution_result", "codeExecutionResult")
    if is_object(result):
        outcome = result.get("outcome")
        failed = str(outcome).upper().endswith(("FAILED", "DEADLINE_EXCEEDED"))
        return [ToolResult(result.get("id"), result.get("output") or outcome, "code_execution", failed)]
    call = first_present(part, "tool_call", "toolCall")
    if is_object(call) and "type" not in part:
        name = first_present(call, "tool_name", "toolName", "tool_type", "toolType")
        return [ToolCall.hosted(call.get("id"), name, call.get("args"))]
    result = first_present(part, "tool_response", "toolResponse")
    if is_object(result):
        return [ToolResult(result.get("id"), result.get("response"), first_present(result, "tool_type", "toolType"))]
    if part.get("thought") and isinstance(part.get("text"), str):
        return [{"type": "thinking", "thinking": part["text"]}]
    return None


def _join_chunks(chunks: list[JsonObject]) -> JsonObject | None:
    candidates = [as_object(dig(one, "candidates", 0)) for one in chunks]
    if not any(candidates):  # A blocked prompt has none.
        return next((one for one in chunks if first_present(one, "prompt_feedback", "promptFeedback")), None)
    parts = [as_object(part) for one in candidates for part in as_list(dig(one, "content", "parts"))]
    is_text = [isinstance(part.get("text"), str) and not part.get("thought") for part in parts]
    text = "".join(part["text"] for part, spoken in zip(parts, is_text, strict=True) if spoken)
    others = [part for part, spoken in zip(parts, is_text, strict=True) if not spoken]
    # A last chunk may hold only the usage.
    ending = {key: value for one in candidates for key, value in one.items() if value is not None}
    return {"candidates": [ending | {"content": {"parts": [*others, {"text": text}]}}]}


def _parse_tool(entry: JsonObject) -> list[tuple[Json, Json]] | None:
    """Return the declared functions. Their `parameters` are not JSON Schema, so calls are not held to them."""
    declared = as_list(first_present(entry, "function_declarations", "functionDeclarations"))
    functions = [(dig(one, "name"), dig(one, "parameters_json_schema")) for one in declared]
    return [*functions, *((key, None) for key in _TOOLSETS if entry.get(key) is not None)] or None


FORMAT = Format(
    prompt_paths=[("contents",)],
    system_paths=[
        (*inside, key) for inside in ((), ("config",)) for key in ("system_instruction", "systemInstruction")
    ],
    parse_replies=_parse_replies,
    parse_message=_parse_message,
    parse_part=_parse_part,
    join_chunks=_join_chunks,
    response_paths=[("candidates", 0)],
    tool_choice_paths=[
        (*inside, *keys)
        for inside in ((), ("config",))
        for keys in (
            ("tool_config", "function_calling_config", "mode"),
            ("toolConfig", "functionCallingConfig", "mode"),
        )
    ],
    tool_list_paths=[("config", "tools")],
    parse_tool=_parse_tool,
)
