"""Parse Anthropic's messages, whose content is a list of blocks."""

from langsmith_cli.analysis.messages.formats import Format, ParsedPart, ToolResult
from langsmith_cli.analysis.messages.message import ToolCall
from langsmith_cli.text.jsonio import Json, JsonObject, as_object, dig, first_present, first_truthy, is_object

_DELTA_FIELDS = {"text": "text", "thinking": "thinking", "partial_json": "input"}


def _parse_part(block: JsonObject) -> list[ParsedPart] | None:
    kind = block.get("type")
    if kind in ("tool_use", "server_tool_use", "mcp_tool_use"):
        call = ToolCall.from_values(block.get("id"), block.get("name"), block.get("input"))
        call.is_provider_executed = kind != "tool_use"
        call.is_builtin = bool(block.get("toolset_name"))
        return [call]
    if not isinstance(kind, str) or not kind.endswith("tool_result"):
        return None
    content: Json = block.get("content")
    if kind in ("tool_result", "mcp_tool_result"):
        return [ToolResult(first_present(block, "tool_use_id", "id"), content, failed=block.get("is_error") is True)]
    if "tool_use_id" not in block:
        return None
    # Each of the provider's own tools has its own type of result, and one of error.
    if str(dig(content, "type")).endswith("_error"):
        explanation = first_present(content, "error_message", "error_code")
        return [ToolResult(block["tool_use_id"], explanation, failed=True)]
    return [ToolResult(block["tool_use_id"], content)]


def _join_chunks(events: list[JsonObject]) -> JsonObject | None:
    if not any(one.get("type") == "content_block_delta" for one in events):
        return None
    blocks: dict[str, JsonObject] = {}
    pieces: dict[tuple[str, str], list[str]] = {}
    for event in events:
        index = str(event.get("index"))
        delta = as_object(event.get("delta"))
        if is_object(event.get("content_block")):
            blocks[index] = dict(event["content_block"])
        for key in delta.keys() & _DELTA_FIELDS.keys():
            pieces.setdefault((index, _DELTA_FIELDS[key]), []).append(str(delta[key]))
    for (index, name), texts in pieces.items():
        blocks.setdefault(index, {"type": name})[name] = "".join(texts)
    reason = first_truthy(dig(one, "delta", "stop_reason") for one in events)
    return {"role": "assistant", "content": list(blocks.values()), "stop_reason": reason}


def _parse_tool(entry: JsonObject) -> list[tuple[Json, Json]] | None:
    return [(entry.get("name"), entry["input_schema"])] if "input_schema" in entry else None


FORMAT = Format(
    system_paths=[("system",)],
    parse_part=_parse_part,
    join_chunks=_join_chunks,
    response_paths=[("message",)],
    parse_tool=_parse_tool,
)
