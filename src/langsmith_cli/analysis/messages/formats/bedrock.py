"""Parse the messages of Amazon Bedrock's Converse API. A block has one key, which names its kind."""

from langsmith_cli.analysis.messages.formats import Format, ParsedPart, ToolResult
from langsmith_cli.analysis.messages.message import ToolCall
from langsmith_cli.text.jsonio import (
    Json,
    JsonObject,
    as_list,
    as_object,
    as_text,
    dig,
    first_present,
    first_truthy,
    is_object,
)


def _parse_replies(outputs: JsonObject) -> list[Json]:
    message = dig(outputs, "output", "message")
    return [message] if dig(message, "role") else []


def _parse_part(block: JsonObject) -> list[ParsedPart] | None:
    call = block.get("toolUse")
    if is_object(call):
        return [ToolCall.from_values(call.get("toolUseId"), call.get("name"), call.get("input"))]
    result = block.get("toolResult")
    if is_object(result):
        content = [
            {"type": "text", "text": as_text(first_present(as_object(one), "text", "json") or one)}
            for one in as_list(result.get("content"))
        ]
        return [ToolResult(result.get("toolUseId"), content, failed=result.get("status") == "error")]
    if thought := dig(block, "reasoningContent", "reasoningText", "text"):
        return [{"type": "thinking", "thinking": thought}]
    if "cachePoint" in block:
        return []
    kind = next(iter(block), None)
    return [{"type": kind, **block}] if len(block) == 1 and kind in ("image", "document", "video", "audio") else None


def _join_chunks(events: list[JsonObject]) -> JsonObject | None:
    if not any("contentBlockDelta" in one for one in events):
        return None
    text = "".join(str(dig(one, "contentBlockDelta", "delta", "text") or "") for one in events)
    calls: list[JsonObject] = []
    for event in events:
        started = dig(event, "contentBlockStart", "start", "toolUse")
        if is_object(started):
            calls.append(started | {"input": ""})
        elif calls:
            calls[-1]["input"] += str(dig(event, "contentBlockDelta", "delta", "toolUse", "input") or "")
    reason = first_truthy(dig(one, "messageStop", "stopReason") for one in events)
    return {
        "role": "assistant",
        "content": [{"text": text}, *({"toolUse": call} for call in calls)],
        "stopReason": reason,
    }


def _parse_tool(entry: JsonObject) -> list[tuple[Json, Json]] | None:
    spec = as_object(entry.get("toolSpec"))
    return [(spec.get("name"), dig(spec, "inputSchema", "json"))] if spec else None


FORMAT = Format(
    parse_replies=_parse_replies,
    parse_part=_parse_part,
    join_chunks=_join_chunks,
    tool_choice_paths=[("toolConfig", "toolChoice")],
    tool_list_paths=[("toolConfig", "tools")],
    parse_tool=_parse_tool,
)
