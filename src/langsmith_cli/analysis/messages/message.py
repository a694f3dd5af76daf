"""A message in the one form that every library's are read into. Its JSON is OpenAI's."""

from dataclasses import dataclass, field

from langsmith_cli.text.jsonio import Json, JsonObject, as_list, as_object, as_text, first_present

_QUESTION_KEYS = ("question", "query", "input", "user_input", "message", "prompt")
_ANSWER_KEYS = ("answer", "output", "response", "reply", "result", "text")
_THOUGHTS = ("thinking", "reasoning", "redacted_thinking")


@dataclass(eq=False)
class ToolCall:
    id: str | None
    name: Json
    arguments: str
    is_free_text: bool = False
    """The tool takes plain text, and no JSON."""
    is_the_providers: bool = False
    """The model's provider ran it, so the program neither offered it by name nor answered it."""

    @classmethod
    def of(cls, call_id: Json, name: Json, arguments: Json) -> "ToolCall":
        return cls(as_text(call_id) if call_id else None, name, "{}" if arguments is None else as_text(arguments))

    @property
    def key(self) -> str:
        """What pairs it with its result."""
        return self.id or as_text(self.name)

    def to_json(self) -> JsonObject:
        return {"id": self.id, "type": "function", "function": {"name": self.name, "arguments": self.arguments}}


@dataclass(eq=False)
class Message:
    role: str
    parts: list[JsonObject] = field(default_factory=list[JsonObject])
    tool_calls: list[ToolCall] = field(default_factory=list[ToolCall])
    tool_call_id: str | None = None
    id: str | None = None
    name: str | None = None
    failed: bool = False
    """A tool's result that is flagged as an error."""
    refusal: str | None = None
    is_made_up: bool = False
    """Nobody said it. A framework put it in the place of the history, as it does with a summary."""
    gist: str | None = None
    """Of a payload that is no message, the part that a later turn would repeat as history."""

    @property
    def text(self) -> str:
        return "\n".join(part["text"] for part in self.parts if part.get("type") == "text")

    @property
    def call_key(self) -> str | None:
        """Of a tool's result, the `key` of its call."""
        return self.tool_call_id or self.name

    @property
    def is_final(self) -> bool:
        return self.role == "assistant" and all(call.is_the_providers for call in self.tool_calls)

    @property
    def is_empty(self) -> bool:
        others = [part for part in self.parts if part.get("type") not in ("text", *_THOUGHTS)]
        return not (self.text.strip() or others or self.tool_calls)

    def to_json(self) -> JsonObject:
        """Content is a string where it is all text, and otherwise a list of parts, so that nothing is lost."""
        plain = all(part.get("type") == "text" for part in self.parts)
        message: JsonObject = {"role": self.role, "content": self.text if plain else self.parts}
        if self.tool_calls:
            message["tool_calls"] = [call.to_json() for call in self.tool_calls]
        if self.tool_call_id:
            message["tool_call_id"] = self.tool_call_id
        return message


def text_part(text: str) -> JsonObject:
    return {"type": "text", "text": text}


def thought_in(part: JsonObject) -> str | None:
    """The words of a part that holds a model's reasoning."""
    if part.get("type") not in _THOUGHTS:
        return None
    words = first_present(part, "thinking", "reasoning", "text", "summary", "content") or ""
    if isinstance(words, str):
        return words
    return "\n".join(as_text(as_object(one).get("text", one)) for one in as_list(words))


def plain_message(role: str, content: Json) -> Message:
    """A payload that is no message, as one. An object with nothing but one string stands for that string."""
    if (text := only_text(content)) is not None:
        return Message(role, [text_part(text)])
    return Message(role, [text_part(as_text(content))], gist=main_text(content, role))


def only_text(payload: Json) -> str | None:
    filled = [value for value in as_object(payload).values() if value not in (None, [], {})]
    return filled[0] if len(filled) == 1 and isinstance(filled[0], str) else None


def main_text(payload: Json, role: str) -> str | None:
    """The question or the answer among a payload's keys."""
    values = map(as_object(payload).get, _QUESTION_KEYS if role == "user" else _ANSWER_KEYS)
    return next((value for value in values if value and isinstance(value, str)), None)
