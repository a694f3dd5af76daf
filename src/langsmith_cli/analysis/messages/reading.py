"""Any library's messages as OpenAI-style `{role, content, tool_calls, tool_call_id}`.

Reads LangChain (plain and serialised), OpenAI chat and Responses, Anthropic, Gemini and the Vercel AI SDK.
Content is a string where it is all text, and otherwise a list of parts, so that nothing is lost.
"""

from dataclasses import dataclass, field

from langsmith_cli.text.jsonio import Json, JsonObject, as_list, as_object, as_text, dig, is_list, is_object

_ROLES = {"human": "user", "ai": "assistant", "model": "assistant", "function": "tool"}
_LANGCHAIN_TYPES = ("human", "ai", "system", "tool", "function")
_SPOKEN_ROLES = (*_LANGCHAIN_TYPES, "user", "assistant", "developer")
_SYSTEM_KEYS = ("system", "instructions", "system_instruction", "systemInstruction")
_QUESTION_KEYS = ("question", "query", "input", "user_input", "message", "prompt")
_ANSWER_KEYS = ("answer", "output", "response", "reply", "result", "text")
_TEXT_PARTS = ("text", "input_text", "output_text", "text-delta")
_CALL_PARTS = ("tool_use", "server_tool_use", "tool_call", "tool-call", "function_call", "custom_tool_call")
_RESULT_PARTS = ("tool_result", "tool-result", "function_call_output", "custom_tool_call_output")


@dataclass
class Message:
    role: str
    parts: list[JsonObject] = field(default_factory=list[JsonObject])
    tool_calls: list[JsonObject] = field(default_factory=list[JsonObject])
    tool_call_id: str | None = None
    id: str | None = None
    gist: str | None = None
    """Of a payload that is no message, the part that a later turn would repeat as history."""

    @property
    def text(self) -> str:
        return "\n".join(part["text"] for part in self.parts if part.get("type") == "text")

    def to_json(self) -> JsonObject:
        plain = all(part.get("type") == "text" for part in self.parts)
        message: JsonObject = {"role": self.role, "content": self.text if plain else self.parts}
        if self.tool_calls:
            message["tool_calls"] = self.tool_calls
        if self.tool_call_id:
            message["tool_call_id"] = self.tool_call_id
        return message


def plain_message(role: str, content: Json) -> Message:
    """A payload that is no message, as one. An object with nothing but one string stands for that string."""
    filled = [value for value in as_object(content).values() if value not in (None, [], {})]
    if len(filled) == 1 and isinstance(filled[0], str):
        content = filled[0]
    return Message(role, [_text_part(as_text(content))], gist=main_text(content, role))


def main_text(payload: Json, role: str) -> str | None:
    """The question or the answer among a payload's keys."""
    values = map(as_object(payload).get, _QUESTION_KEYS if role == "user" else _ANSWER_KEYS)
    return next((value for value in values if value and isinstance(value, str)), None)


def input_messages(inputs: Json, *, model_call: bool = False) -> list[Message]:
    """The messages in a run's inputs. Only for a `model_call` does a bare prompt count as one."""
    inputs = as_object(inputs)
    said = _first_found(inputs, [("messages",), ("input", "messages"), ("state", "messages"), ("contents",)])
    said = said or read_messages(inputs.get("input"), bare_text=model_call)
    if not said and model_call:
        said = _first_found(inputs, [("prompt",), ("prompts",)])
    if not said:
        return []
    for key in _SYSTEM_KEYS:
        if system := inputs.get(key) or dig(inputs, "config", key):
            return _from_content("system", as_object(system).get("parts", system)) + said
    return said


def output_messages(outputs: Json, *, model_call: bool = False) -> list[Message]:
    outputs = as_object(outputs)
    if generations := as_list(outputs.get("generations")):
        flat = [one for batch in generations for one in (batch if is_list(batch) else [batch])]
        return [message for one in flat for message in _reply(dig(one, "message"), dig(one, "text"))]
    if choices := as_list(outputs.get("choices")):
        return [message for one in choices for message in _reply(dig(one, "message"), dig(one, "text"))]
    if candidates := as_list(outputs.get("candidates")):
        return [message for one in candidates for message in _from_content("assistant", dig(one, "content", "parts"))]
    places = [("messages",), ("output", "messages"), ("response", "messages"), ("update", "messages")]
    if said := _first_found(outputs, places, role="assistant"):
        return said
    for value in (outputs, outputs.get("message"), outputs.get("output")):
        if said := read_messages(value, bare_text=False):
            return said
    if model_call and (content := outputs.get("content") or outputs.get("text")):
        return _from_content("assistant", content, as_list(outputs.get("toolCalls") or outputs.get("tool_calls")))
    return []


def _first_found(payload: JsonObject, places: list[tuple[str, ...]], role: str = "user") -> list[Message]:
    return next(filter(None, (read_messages(dig(payload, *place), role=role) for place in places)), list[Message]())


def _reply(message: Json, text: Json) -> list[Message]:
    if is_object(message) and "role" not in message and "type" not in message:
        message = {"role": "assistant", **message}
    return read_messages(message) or ([Message("assistant", [_text_part(text)])] if isinstance(text, str) else [])


def read_messages(value: Json, *, bare_text: bool = True, role: str = "user") -> list[Message]:
    """One message, or a list of them, however nested. A bare string is from `role`."""
    said: list[Message] = []
    strays: list[int] = []
    pending = [value]
    while pending:
        item = pending.pop()
        if is_list(item) and len(item) == 2 and isinstance(item[0], str) and item[0] in _SPOKEN_ROLES:
            said += _from_content(_ROLES.get(item[0], item[0]), item[1])
        elif is_list(item):
            pending.extend(reversed(item))
        elif isinstance(item, str) and item and bare_text:
            said.append(Message(role, [_text_part(item)]))
        elif is_object(item) and (found := _from_object(item)) is not None:
            _append(said, found, continues="role" not in item and item.get("type") in (*_CALL_PARTS, "reasoning"))
        elif item:
            strays.append(len(said))
            said.append(plain_message("unknown", item))
    # Among messages, something unfamiliar is kept. Without any, this was no list of messages.
    return said if len(strays) < len(said) else []


def _append(said: list[Message], found: list[Message], *, continues: bool) -> None:
    """The Responses API splits one turn of the assistant into items: reasoning, text and each call."""
    last = said[-1] if said and said[-1].role == "assistant" else None
    only_thought = last and not last.text and not last.tool_calls and last.parts
    if last and found and found[0].role == "assistant" and (continues or only_thought):
        last.parts += found[0].parts
        last.tool_calls += found[0].tool_calls
        found = found[1:]
    said += found


def _from_object(item: JsonObject) -> list[Message] | None:
    kind = item.get("type")
    if item.get("lc") and is_object(item.get("kwargs")):
        kind = str(dig(item, "id", -1)).removesuffix("Chunk").removesuffix("Message").lower()
        item = item["kwargs"]
    elif kind in _LANGCHAIN_TYPES and is_object(item.get("data")):
        item = item["data"]
    elif isinstance(kind, str) and kind.endswith("MessageChunk"):
        kind = kind.removesuffix("MessageChunk").lower()

    role = item.get("role") or (kind if kind in _LANGCHAIN_TYPES and "content" in item else None)
    if not isinstance(role, str):
        if is_list(item.get("parts")):
            return _from_content("user", item["parts"])
        is_item = kind in (*_CALL_PARTS, *_RESULT_PARTS, "reasoning") or str(kind).endswith("_call")
        return _from_content("assistant", [item]) if is_item else None
    if not any(key in item for key in ("content", "parts", "tool_calls", "function_call")):
        return None

    calls = as_list(item.get("tool_calls")) + as_list(item.get("invalid_tool_calls"))
    calls = calls or as_list(dig(item, "additional_kwargs", "tool_calls"))
    if is_object(item.get("function_call")):
        calls = [*calls, item["function_call"]]
    content = item.get("content") or item.get("parts") or item.get("refusal")
    said = _from_content(_ROLES.get(role, role), content, calls)
    said[-1].tool_call_id = said[-1].tool_call_id or item.get("tool_call_id")
    said[-1].id = item["id"] if isinstance(item.get("id"), str) else None
    return said


def _from_content(role: str, content: Json, calls: list[Json] | None = None) -> list[Message]:
    """Tool results inside the content become messages of their own, ahead of whatever else it says."""
    message = Message(role, tool_calls=[_tool_call(call) for call in calls or () if is_object(call)])
    listed = {call["id"] for call in message.tool_calls}
    results, later = list[Message](), list[Message]()
    for part in content if is_list(content) else [] if content in (None, "") else [content]:
        block = as_object(part)
        kind = block.get("type")
        if call := block if kind in _CALL_PARTS else as_object(block.get("function_call") or block.get("functionCall")):
            if (found := _tool_call(call))["id"] not in listed:
                message.tool_calls.append(found)
        elif kind in _RESULT_PARTS:
            results.append(_tool_result(block))
        elif "toolCallId" in block and "state" in block:  # The AI SDK's UI keeps a call and its result in one part.
            message.tool_calls.append(_tool_call({"toolName": str(kind).removeprefix("tool-")} | block))
            later += [_tool_result(block)] if "output" in block else []
        elif result := as_object(block.get("function_response") or block.get("functionResponse")):
            results.append(_tool_result(result))
        else:
            message.parts.append(_part(part))
    return [*results, message, *later] if message.parts or message.tool_calls or not results else results


def _text_part(text: str) -> JsonObject:
    return {"type": "text", "text": text}


def _part(part: Json) -> JsonObject:
    if not is_object(part):
        return _text_part(as_text(part))
    kind, text = part.get("type"), part.get("text")
    if isinstance(text, str) and part.get("thought"):
        return {"type": "thinking", "thinking": text}
    if isinstance(text, str) and kind in (None, *_TEXT_PARTS):
        return _text_part(text)
    if kind == "text" or (kind is None and not any(key.lower().endswith("data") for key in part)):
        return _text_part(as_text(part))
    return {key: value for key, value in part.items() if value is not None}


def _first_present(block: JsonObject, *keys: str) -> Json:
    return next((block[key] for key in keys if block.get(key) is not None), None)


def _tool_call(call: JsonObject) -> JsonObject:
    function = as_object(call.get("function")) or as_object(call.get("custom")) or call
    arguments = _first_present(function, "arguments", "args", "input")
    return {
        "id": as_text(found) if (found := _first_present(call, "call_id", "toolCallId", "id")) else None,
        "type": "function",
        "function": {
            "name": _first_present(function, "name", "toolName"),
            "arguments": "{}" if arguments is None else as_text(arguments),
        },
    }


def _tool_result(block: JsonObject) -> Message:
    content = _first_present(block, "content", "output", "result", "response")
    if is_object(content) and set(content) == {"type", "value"}:
        content = content["value"]
    are_parts = is_list(content) and all(is_object(part) and "type" in part for part in content)
    parts = list(map(_part, content)) if are_parts else [] if content is None else [_text_part(as_text(content))]
    return Message("tool", parts, tool_call_id=_first_present(block, "tool_use_id", "call_id", "toolCallId", "id"))
