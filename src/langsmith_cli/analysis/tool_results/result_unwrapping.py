"""Take a tool's result out of what wraps it: MCP's parts and results, and envelopes, as objects or as text."""

import re
from typing import NamedTuple

from langsmith_cli.text.jsonio import DECODER, Json, JsonObject, as_list, as_object, as_text, dig, is_list, is_object
from langsmith_cli.text.lenient_json import parse_leniently

_MAX_LAYERS = 12
_TEXT_TYPES = ("text", "input_text", "output_text")
_OTHER_PART_TYPES = ("image", "image_url", "input_image", "audio", "resource", "resource_link")
# In order of preference, since a client may give one result in several of them.
_PAYLOAD_KEYS = ("content", "text", "output", "result", "response", "observation", "structuredcontent", "data")
_ENVELOPE_TYPES = (None, "tool_result", "mcp_tool_result")
_VERCEL_TYPES = ("text", "json", "content", "error-text", "error-json")
_MCP_FLAG = "iserror"
_ENVELOPE_KEYS = frozenset((
    *_PAYLOAD_KEYS, _MCP_FLAG, "meta", "annotations", "jsonrpc", "success", "successful", "ok", "status", "error",
    "type", "tool", "toolname", "toolcallid", "tooluseid", "server", "servername", "requestid", "logid", "timestamp",
    "durationms",
))  # fmt: skip
_GOOD_STATUSES = (None, "success", "ok", "completed", 200)
_DATA_AFTER_LABEL = re.compile(r"(?:```(?:json)?|(?:\w+ ){0,2}(?i:response|result|output):)\s*(?=\{)")


class InnerResult(NamedTuple):
    """What a tool returned, without its wrappers."""

    value: Json
    """Text, or the object or list that the text held."""
    text: str
    is_flagged: bool
    """A wrapper said that it is an error."""


def unwrap_result(text: str) -> InnerResult:
    """Return the innermost result in a tool message's text, which may be cut off."""
    value: Json = text
    is_flagged = False
    for _ in range(_MAX_LAYERS):
        if isinstance(value, str):
            text = value
            inner = _decode(value)
        elif is_list(value):
            inner = _only_item(value) or _text_of_parts(value)
        elif is_object(value):
            fields = normalize_keys(value)
            is_typed = fields.keys() == {"type", "value"} and fields["type"] in _VERCEL_TYPES
            is_flagged |= fields.get(_MCP_FLAG) is True or (is_typed and fields["type"].startswith("error"))
            if is_typed:
                inner = fields["value"]
            else:
                inner = _payload(fields) if fields.get("type") in _ENVELOPE_TYPES else _text_of_parts([value])
        else:
            break
        if inner is None:
            break
        if not isinstance(value, str):
            text = ""
        value = inner
    return InnerResult(value, text or as_text(value), is_flagged)


def normalize_keys(fields: JsonObject) -> JsonObject:
    """Return an object with keys such that `is_error`, `isError` and `Is Error` are the same."""
    return {key.replace("_", "").replace(" ", "").lower(): value for key, value in fields.items()}


def _decode(text: str) -> Json:
    if label := _DATA_AFTER_LABEL.match(text):
        return None if "error" in label[0].lower() else parse_leniently(text[label.end() :].rstrip("`\n"))
    if not (text.startswith('"') and text.endswith('"')):
        return parse_leniently(text)
    try:
        return DECODER.decode(text)
    except ValueError:
        return None


def _only_item(items: list[Json]) -> Json:
    """Return what a list holds if that is one text, one `json` block of Bedrock's, or content and no artifact."""
    if len(items) == 2 and items[1] is None and (isinstance(items[0], str) or _is_mcp_content(items[0])):
        return items[0]
    if len(items) != 1:
        return None
    [item] = items
    if as_object(item).keys() == {"json"}:
        return item["json"]
    return item if isinstance(item, str) else None


def _is_mcp_content(value: Json) -> bool:
    """Return whether a value is an MCP result, or a list of content parts."""
    content = value.get("content") if is_object(value) else value
    parts = as_list(content)
    return any(dig(part, "type") == "text" for part in parts) and _text_of_parts(parts) is not None


def _text_of_parts(parts: list[Json]) -> str | None:
    """Return the text in a list of content parts, or None if it is not such a list or has no text."""
    texts: list[str] = []
    for part in map(as_object, parts):
        kind = part.get("type")
        text = part.get("text")
        embedded = dig(part, "resource", "text")
        if isinstance(text, str) and (kind in _TEXT_TYPES or len(part) == 1):
            texts.append(text)
        elif isinstance(embedded, str):
            texts.append(embedded)
        elif kind not in _OTHER_PART_TYPES:
            return None
    return "\n".join(texts) if texts else None


def _payload(fields: JsonObject) -> Json:
    """Return what an envelope holds. None if the object is not one, or itself says what went wrong."""
    others = fields.keys() - _ENVELOPE_KEYS
    if "jsonrpc" in fields:
        others.discard("id")
    is_mcp_result = _MCP_FLAG in fields and is_list(fields.get("content"))
    # An envelope may have any other keys, if it says that the call went through and what it holds is plainly MCP's.
    says_success = fields.get("success") is True or fields.get("status") == "success"
    holds_mcp = others and says_success and any(_is_mcp_content(fields.get(key)) for key in _PAYLOAD_KEYS)
    if (
        (others and not is_mcp_result and not holds_mcp)
        or fields.get("error")
        or fields.get("status") not in _GOOD_STATUSES
    ):
        return None
    if any(fields.get(key) is False for key in ("success", "successful", "ok")):
        return None
    payloads = [fields[key] for key in _PAYLOAD_KEYS if fields.get(key) not in (None, [])]
    may_repeat_itself = is_mcp_result or "structuredcontent" in fields
    return payloads[0] if len(payloads) == 1 or (payloads and may_repeat_itself) else None
