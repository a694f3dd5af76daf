"""`Message` and `ToolCall`, the one form that every library's messages are parsed into. Its JSON is OpenAI's."""

from dataclasses import dataclass, field

from langsmith_cli.text.jsonio import Json, JsonObject, as_list, as_object, as_text, first_present

_QUESTION_KEYS = ("question", "query", "input", "user_input", "message", "prompt", "task")
_ANSWER_KEYS = ("answer", "output", "response", "reply", "result", "text")
_REASONING_TYPES = ("thinking", "reasoning", "redacted_thinking")
_SILENT_TYPES = ("text", *_REASONING_TYPES, "mcp_list_tools", "mcp_tool_listing")


@dataclass(eq=False)
class ToolCall:
    """A model's request to run a tool, with its arguments as text."""

    id: str | None
    name: Json
    arguments: str
    is_free_text: bool = False
    """The tool takes plain text, and no JSON."""
    is_provider_executed: bool = False
    """The model's provider ran it, so the program neither offered it by name nor answered it."""
    is_builtin: bool = False
    """The provider defines the tool, so the request does not give its name and schema, whoever runs it."""
    namespace: str | None = None
    """The group of tools in which it was offered."""

    @classmethod
    def from_values(cls, call_id: Json, name: Json, arguments: Json) -> "ToolCall":
        """Build a tool call from raw JSON values. Missing arguments become `{}`."""
        id_text = as_text(call_id) if call_id else None
        arguments_text = "{}" if arguments is None else as_text(arguments)
        return cls(id_text, name, arguments_text)

    @classmethod
    def hosted(cls, call_id: Json, name: Json, arguments: Json) -> "ToolCall":
        """Build a call of a tool that the model's provider runs."""
        call = cls.from_values(call_id, name, arguments)
        call.is_provider_executed = True
        return call

    @property
    def key(self) -> str:
        """What pairs it with its result: its id, or else its name."""
        return self.id or as_text(self.name)

    def to_json(self) -> JsonObject:
        """Return the call in OpenAI's chat format."""
        return {"id": self.id, "type": "function", "function": {"name": self.name, "arguments": self.arguments}}


@dataclass(eq=False)
class Message:
    """One chat message: a role, content parts and any tool calls."""

    role: str
    parts: list[JsonObject] = field(default_factory=list[JsonObject])
    tool_calls: list[ToolCall] = field(default_factory=list[ToolCall])
    tool_call_id: str | None = None
    id: str | None = None
    name: str | None = None
    failed: bool = False
    """A tool's result that is flagged as an error."""
    refusal: str | None = None
    replaces_history: bool = False
    """Nobody said it. A framework put it in the place of the history, as it does with a summary."""
    history_text: str | None = None
    """For a payload that is not a message, the part that a later turn would repeat as history."""

    @property
    def text(self) -> str:
        """Its text parts, joined by line breaks."""
        return "\n".join(part["text"] for part in self.parts if part.get("type") == "text")

    @property
    def call_key(self) -> str | None:
        """For a tool message, the `key` of its call."""
        return self.tool_call_id or self.name

    @property
    def is_final(self) -> bool:
        """Whether it is the assistant's, and leaves no tool for the program to run."""
        return self.role == "assistant" and all(call.is_provider_executed for call in self.tool_calls)

    @property
    def is_empty(self) -> bool:
        """Whether it holds nothing but blank text, reasoning and lists of tools."""
        others = [part for part in self.parts if part.get("type") not in _SILENT_TYPES]
        return not (self.text.strip() or others or self.tool_calls)

    def to_json(self) -> JsonObject:
        """Return the message in OpenAI's chat format.

        Content is a string where it is all text, and otherwise a list of parts, so that nothing is lost.
        """
        plain = all(part.get("type") == "text" for part in self.parts)
        content = self.text if plain else self.parts
        message: JsonObject = {"role": self.role, "content": content}
        if self.tool_calls:
            message["tool_calls"] = [call.to_json() for call in self.tool_calls]
        if self.tool_call_id:
            message["tool_call_id"] = self.tool_call_id
        return message


def text_part(text: str) -> JsonObject:
    """Wrap a string as a content part."""
    return {"type": "text", "text": text}


def reasoning_text(part: JsonObject) -> str | None:
    """Return the text of a part that holds a model's reasoning, or None for any other part."""
    if part.get("type") not in _REASONING_TYPES:
        return None
    words = first_present(part, "thinking", "reasoning", "text", "summary", "content") or ""
    if isinstance(words, str):
        return words
    return "\n".join(as_text(as_object(one).get("text", one)) for one in as_list(words))


def plain_message(role: str, content: Json) -> Message:
    """Wrap a payload that is not a message as one. An object with only one string stands for that string."""
    text = only_text(content)
    if text is not None:
        return Message(role, [text_part(text)])
    return Message(role, [text_part(as_text(content))], history_text=main_text(content, role))


def only_text(payload: Json) -> str | None:
    """Return an object's only non-empty value if that is a string, and else None."""
    filled = [value for value in as_object(payload).values() if value not in (None, [], {})]
    return filled[0] if len(filled) == 1 and isinstance(filled[0], str) else None


def main_text(payload: Json, role: str) -> str | None:
    """Return the string under a usual key for a question (if `role` is "user") or for an answer, or None."""
    keys = _QUESTION_KEYS if role == "user" else _ANSWER_KEYS
    values = map(as_object(payload).get, keys)
    return next((value for value in values if value and isinstance(value, str)), None)
