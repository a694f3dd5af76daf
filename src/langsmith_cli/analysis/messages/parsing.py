"""Parse the messages in a payload, whichever of the libraries in `formats/` wrote them."""

from collections.abc import Iterable, Iterator

from langsmith_cli.analysis.messages.formats import Format, ParsedPart, ToolResult
from langsmith_cli.analysis.messages.message import Message, ToolCall, plain_message, text_part
from langsmith_cli.analysis.messages.message_reprs import is_message_repr, parse_message_repr
from langsmith_cli.imports import import_submodules
from langsmith_cli.text.jsonio import (
    Json,
    JsonObject,
    JsonPath,
    as_list,
    as_object,
    as_text,
    dig,
    first_present,
    first_truthy,
    is_list,
    is_object,
)

FORMATS: list[Format] = [module.FORMAT for module in import_submodules("langsmith_cli.analysis.messages.formats")]

# A plain `messages` comes before any library's own path.
_PROMPT_PATHS = sorted(
    (place for one in FORMATS for place in one.prompt_paths), key=lambda place: place != ("messages",)
)
_SYSTEM_PATHS = [place for one in FORMATS for place in one.system_paths]
_MESSAGE_PARSERS = [one.parse_message for one in FORMATS if one.parse_message]
_PART_PARSERS = [one.parse_part for one in FORMATS if one.parse_part]
_OUTPUT_PATHS = (("messages",), ("output", "messages"), ("response", "messages"), ("update", "messages"))
_ROLE_ALIASES = {
    "human": "user",
    "ai": "assistant",
    "function": "tool",
    "tool-call": "assistant",
    "tool-response": "tool",
}
_KNOWN_ROLES = (*_ROLE_ALIASES, "user", "assistant", "system", "developer", "tool")
_CONTENT_KEYS = {"content", "parts", "tool_calls", "function_call", "refusal", "audio"}


def input_messages(inputs: Json, *, model_call: bool = False) -> list[Message]:
    """Return the messages in a run's inputs. Only for a `model_call` does a bare prompt count as one."""
    inputs = as_object(inputs)
    if not inputs:
        return []
    messages = _first_messages_at(inputs, _PROMPT_PATHS) or _first_messages_at(
        inputs, [("input",), ("prompt",)], bare_text=model_call
    )
    if not messages and model_call:
        messages = parse_messages(inputs.get("prompts"))
    return system_messages(inputs) + messages if messages else []


def prompt_items(inputs: Json) -> list[Json]:
    """Return a prompt's list of messages as it was recorded, unparsed, or an empty list if it has none."""
    lists = (dig(inputs, *place) for place in (*_PROMPT_PATHS, ("input",)))
    items = as_list(first_truthy(lists))
    is_batch_of_one = len(items) == 1 and is_list(items[0]) and all(map(is_object, items[0]))
    return items[0] if is_batch_of_one else items


def system_messages(inputs: Json) -> list[Message]:
    """Return the system prompt that the inputs hold apart from their messages, if any."""
    system = first_truthy(dig(inputs, *place) for place in _SYSTEM_PATHS)
    return _from_content("system", as_object(system).get("parts", system)) if system else []


def output_messages(outputs: Json, *, model_call: bool = False) -> list[Message]:
    """Return the messages in a run's outputs. Only for a `model_call` does bare content count as one."""
    outputs = join_streamed_outputs(outputs, model_call=model_call)
    for one in FORMATS:
        replies = one.parse_replies and one.parse_replies(outputs)
        if replies:
            return [message for reply in replies for message in _parse_reply(reply)]
    messages = _first_messages_at(outputs, _OUTPUT_PATHS, role="assistant")
    messages = messages or _first_messages_at(outputs, [(), ("message",), ("output",)], bare_text=False)
    content = outputs.get("content") or outputs.get("text")
    if model_call and content and not messages:
        calls = as_list(outputs.get("toolCalls") or outputs.get("tool_calls"))
        return _from_content("assistant", content, map(_tool_call, calls))
    return messages


def join_streamed_outputs(outputs: Json, *, model_call: bool) -> JsonObject:
    """Return the outputs as one object, also where they were recorded as a list of streamed chunks."""
    chunks = outputs if is_list(outputs) else as_list(dig(outputs, "output"))
    if chunks and all(map(is_object, chunks)):
        wholes = (one.join_chunks(chunks) for one in FORMATS if one.join_chunks)
        return next(filter(None, wholes), as_object(outputs))
    if chunks and model_call and all(isinstance(chunk, str) for chunk in chunks):
        return {"role": "assistant", "content": "".join(chunks)}
    return as_object(outputs)


def _first_messages_at(
    payload: JsonObject, paths: Iterable[JsonPath], role: str = "user", *, bare_text: bool = True
) -> list[Message]:
    for path in paths:
        value = dig(payload, *path)
        messages = value and parse_messages(value, role=role, bare_text=bare_text)
        if messages:
            return messages
    return []


def _parse_reply(message: Json) -> list[Message]:
    if is_object(message) and "role" not in message and "type" not in message:
        message = {"role": "assistant", **message}
    return parse_messages(message, role="assistant")


def parse_messages(value: Json, *, bare_text: bool = True, role: str = "user") -> list[Message]:
    """Parse one message, or a list of them, however nested. A bare string is from `role`."""
    messages: list[Message] = []
    unknown_count = 0
    pending = [value]
    while pending:
        item = pending.pop()
        if is_list(item) and len(item) == 2 and isinstance(item[0], str) and item[0] in _KNOWN_ROLES:
            messages += _from_content(_ROLE_ALIASES.get(item[0], item[0]), item[1])
        elif is_list(item):
            pending.extend(reversed(item))
        elif isinstance(item, str) and item is not value and is_message_repr(item):
            pending.append(parse_message_repr(item))
        elif isinstance(item, str) and item and bare_text:
            messages.append(Message(role, [text_part(item)]))
        elif fields := _as_chat_message(as_object(item)):
            _append_or_merge(messages, _from_fields(fields), continues=fields.get("continues") is True)
        elif item:
            unknown_count += 1
            messages.append(plain_message("unknown", item))
    # Among messages, something unfamiliar is kept. Without any, this was no list of messages.
    return messages if unknown_count < len(messages) else []


def _as_chat_message(item: JsonObject) -> JsonObject | None:
    fields = next(filter(None, (read(item) for read in _MESSAGE_PARSERS)), item)
    is_message = isinstance(fields.get("role"), str) and not _CONTENT_KEYS.isdisjoint(fields)
    return fields if is_message else None


def _append_or_merge(messages: list[Message], new: list[Message], *, continues: bool) -> None:
    """Append new messages, merging the first into the last assistant message if it continues that.

    One turn of the assistant may come as several items: reasoning, text and each call.
    """
    last = messages[-1] if messages and messages[-1].role == "assistant" else None
    if last and new[0].role == "assistant" and (continues or (last.parts and last.is_empty)):
        last.parts += new[0].parts
        last.tool_calls += new[0].tool_calls
        last.refusal = last.refusal or new[0].refusal
        new = new[1:]
    messages += new


def _from_fields(fields: JsonObject) -> list[Message]:
    calls = [*as_list(fields.get("tool_calls")), fields.get("function_call")]
    transcript = dig(fields, "audio", "transcript")
    content = fields.get("content") or fields.get("parts") or fields.get("refusal") or transcript
    role = str(fields["role"])
    role = _ROLE_ALIASES.get(role, role)
    messages = _from_content(role, content, [_tool_call(call) for call in calls if is_object(call)])
    message = messages[-1] if role == "tool" else next((one for one in messages if one.role == role), messages[-1])
    thought = _text_in(fields, "reasoning_content") or _text_in(fields, "reasoning")
    if thought:
        message.parts.insert(0, {"type": "thinking", "thinking": thought})
    message.id = _text_in(fields, "id")
    message.tool_call_id = message.tool_call_id or _text_in(fields, "tool_call_id")
    message.name = message.name or _text_in(fields, "name")
    message.refusal = message.refusal or _text_in(fields, "refusal")
    message.failed |= fields.get("is_error") is True
    message.replaces_history = fields.get("replaces_history") is True
    return messages


def _text_in(fields: JsonObject, key: str) -> str | None:
    value = fields.get(key)
    return value if isinstance(value, str) and value else None


def _from_content(role: str, content: Json, calls: Iterable[ToolCall] = ()) -> list[Message]:
    """Build the messages for one role's content.

    Tool results inside the content become messages of their own, after any call that it makes. What the model says
    after the result of a tool that its provider ran is a further message.
    """
    if content is None or isinstance(content, str):  # Most messages, which need none of the following.
        parts = [text_part(content)] if content else []
        return [Message(role, parts, list(calls))]
    earlier: list[Message] = []
    message = Message(role)
    results = list[Message]()
    for piece in _parse_parts(content):
        if isinstance(piece, ToolResult):
            results.append(_tool_message(piece))
            continue
        if results and message.tool_calls and message.is_final:
            earlier += [message, *results]
            message = Message(role)
            results = []
        if isinstance(piece, ToolCall):
            message.tool_calls.append(piece)
        else:
            message.parts.append(piece)
            message.refusal = message.refusal or _text_in(piece, "refusal")
    if listed := list(calls):  # The content may repeat them.
        made_earlier = {call.key for one in earlier for call in one.tool_calls}
        keys = {call.key for call in listed}
        unlisted = [call for call in message.tool_calls if call.key not in keys]
        message.tool_calls = [call for call in listed if call.key not in made_earlier] + unlisted
    if message.tool_calls or not results:
        return [*earlier, message, *results]
    return [*earlier, *results, message] if message.parts else earlier + results


def _parse_parts(content: Json) -> Iterator[ParsedPart]:
    for part in content if is_list(content) else [content]:
        readings = (read(part) for read in _PART_PARSERS) if is_object(part) else ()
        known = next((pieces for pieces in readings if pieces is not None), None)
        yield from _other_part(part) if known is None else known


def _other_part(part: Json) -> list[JsonObject]:
    if not is_object(part):
        return [text_part(as_text(part))]
    kind = part.get("type")
    text = part.get("text")
    if isinstance(text, str) and kind in (None, "text"):
        return [text_part(text)]
    if kind == "text" or (kind is None and not any(key.lower().endswith("data") for key in part)):
        return [text_part(as_text(part))]
    return [{key: value for key, value in part.items() if value is not None}]


def _tool_call(value: Json) -> ToolCall:
    call = as_object(value)
    function = as_object(call.get("function")) or as_object(call.get("custom")) or call
    name = first_present(function, "name", "toolName")
    arguments = first_present(function, "arguments", "args", "input")
    tool_call = ToolCall.from_values(first_present(call, "call_id", "toolCallId", "id"), name, arguments)
    tool_call.is_free_text = "custom" in call
    return tool_call


def _tool_message(result: ToolResult) -> Message:
    content = result.content
    if is_list(content) and all(is_object(part) and "type" in part for part in content):
        parts = [piece for piece in _parse_parts(content) if not isinstance(piece, ToolCall | ToolResult)]
    else:
        parts = [] if content is None else [text_part(as_text(content))]
    call_id = None if result.call_id is None else as_text(result.call_id)
    name = None if result.name is None else as_text(result.name)
    return Message("tool", parts, tool_call_id=call_id, name=name, failed=result.failed)
