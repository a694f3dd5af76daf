"""Parse LangChain and LangGraph messages, from Python or JavaScript: plain, as constructor objects, or under `data`."""

from langsmith_cli.analysis.messages.formats import Format, ParsedPart, ToolResult
from langsmith_cli.analysis.messages.message import ToolCall
from langsmith_cli.text.jsonio import Json, JsonObject, as_list, as_object, dig, first_present, is_list, is_object

_ROLES = {
    "human": "user",
    "ai": "assistant",
    "system": "system",
    "tool": "tool",
    "function": "tool",
    "remove": "system",
}
_ADDITIONAL_KEYS = ("audio", "refusal", "reasoning_content", "function_call")
_SUMMARY_PREFIX = "Here is a summary of the conversation to date"
_GENERATION = ("generations", 0, 0)
_REPLY_METADATA_PATHS = (
    (*_GENERATION, "generation_info"),
    (*_GENERATION, "generationInfo"),
    (*_GENERATION, "message", "kwargs", "response_metadata"),
    (*_GENERATION, "message", "kwargs", "additional_kwargs"),
    (*_GENERATION, "message", "response_metadata"),
    ("generations", 0, "generation_info"),
    ("response_metadata",),
    ("output", "response_metadata"),
    ("llm_output",),
)


def _parse_replies(outputs: JsonObject) -> list[Json]:
    generations: list[Json] = []
    for batch in as_list(outputs.get("generations")):
        generations += batch if is_list(batch) else [batch]
    return [dig(one, "message") or {"role": "assistant", "content": dig(one, "text")} for one in generations if one]


def _unwrap(item: JsonObject) -> tuple[str, JsonObject]:
    """Return the kind of message, and its fields."""
    if item.get("lc") and is_object(item.get("kwargs")):
        kind = str(dig(item, "id", -1))
        item = item["kwargs"]
    else:
        kind = str(item.get("type"))
        item = item["data"] if kind in _ROLES and is_object(item.get("data")) else item
    return kind.removesuffix("Chunk").removesuffix("Message").lower(), item


def _parse_message(item: JsonObject) -> JsonObject | None:
    kind, fields = _unwrap(item)
    if kind not in _ROLES or ("content" not in fields and fields is item):
        return fields if fields is not item and "role" in fields else None
    additional = as_object(fields.get("additional_kwargs"))
    calls = as_list(fields.get("tool_calls")) + as_list(fields.get("invalid_tool_calls"))
    is_summary = additional.get("lc_source") == "summarization" or str(fields.get("content")).startswith(
        _SUMMARY_PREFIX
    )
    return {
        **{key: value for key, value in additional.items() if key in _ADDITIONAL_KEYS},
        "content": None,
        **fields,
        "role": fields.get("role") or _ROLES[kind],
        "tool_calls": calls or additional.get("tool_calls"),
        "is_error": fields.get("status") == "error",
        "replaces_history": kind == "remove" or (kind != "ai" and is_summary),
    }


def _parse_part(block: JsonObject) -> list[ParsedPart] | None:
    """Parse the standard blocks for a tool that the provider runs."""
    if block.get("type") == "server_tool_call":
        return [ToolCall.hosted(block.get("id"), block.get("name"), block.get("args"))]
    if block.get("type") == "server_tool_result":
        output = block.get("output")
        failed = block.get("status") == "error"
        error = dig(block, "extras", "error") or first_present(as_object(output), "error_message", "error_code")
        content = error if failed and error else output
        return [ToolResult(block.get("tool_call_id"), content, failed=failed)]
    return None


def _join_chunks(chunks: list[JsonObject]) -> JsonObject | None:
    if not all("MessageChunk" in f"{one.get('type')} {dig(one, 'id', -1)}" for one in chunks):
        return None
    fields = [_unwrap(one)[1] for one in chunks]
    blocks = [block for one in fields for block in as_list(one.get("content")) or [one.get("content")]]
    text = "".join(block if isinstance(block, str) else str(dig(block, "text") or "") for block in blocks)
    calls: dict[str, JsonObject] = {}
    for piece in (as_object(piece) for one in fields for piece in as_list(one.get("tool_call_chunks"))):
        call = calls.setdefault(str(piece.get("index")), piece | {"args": ""})
        call["args"] += str(piece.get("args") or "")
    metadata = {key: value for one in fields for key, value in as_object(one.get("response_metadata")).items()}
    return {"role": "assistant", "content": text, "tool_calls": list(calls.values()), "response_metadata": metadata}


FORMAT = Format(
    prompt_paths=[("input", "messages"), ("state", "messages")],
    parse_replies=_parse_replies,
    parse_message=_parse_message,
    parse_part=_parse_part,
    join_chunks=_join_chunks,
    response_paths=_REPLY_METADATA_PATHS,
)
