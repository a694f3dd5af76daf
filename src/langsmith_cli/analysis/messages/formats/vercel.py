"""Parse the messages of the Vercel AI SDK."""

from langsmith_cli.analysis.messages.formats import Format, ParsedPart, ToolResult
from langsmith_cli.analysis.messages.message import ToolCall, text_part
from langsmith_cli.text.jsonio import Json, JsonObject, dig, first_present, is_object


def _parse_part(part: JsonObject) -> list[ParsedPart] | None:
    kind = str(part.get("type"))
    if kind == "text-delta" and isinstance(part.get("text"), str):
        return [text_part(part["text"])]
    if "toolCallId" not in part:
        return None
    name = part.get("toolName") or kind.removeprefix("tool-")
    call = ToolCall.from_values(part["toolCallId"], name, first_present(part, "input", "args"))
    call.is_provider_executed = part.get("providerExecuted") is True
    if kind == "tool-call":
        return [call]
    if kind in ("tool-result", "tool-error"):
        return [_parse_result(part, name)]
    if "state" in part:  # The UI keeps a call and its result in one part.
        return [call, _parse_result(part, name)] if "output" in part or "errorText" in part else [call]
    return None


def _parse_result(part: JsonObject, name: Json) -> ToolResult:
    error = first_present(part, "error", "errorText")
    if error is not None:
        return ToolResult(part["toolCallId"], dig(error, "message") or error, name, failed=True)
    content = first_present(part, "output", "result")
    failed = part.get("isError") is True
    if is_object(content) and set(content) == {"type", "value"}:
        failed = str(content["type"]).startswith("error")
        content = content["value"]
    return ToolResult(part["toolCallId"], content, name, failed)


def _parse_tool(entry: JsonObject) -> list[tuple[Json, Json]] | None:
    return [(entry.get("name"), entry["inputSchema"])] if "inputSchema" in entry else None


FORMAT = Format(parse_part=_parse_part, tool_choice_paths=[("toolChoice",)], parse_tool=_parse_tool)
