"""Take a model call's prompt apart into its tools and its messages, and measure each."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from langsmith_cli.analysis.messages.message import Message, reasoning_text
from langsmith_cli.analysis.messages.model_call import has_history_at_provider, parse_tool_entry, tool_definitions
from langsmith_cli.analysis.messages.parsing import input_messages, parse_messages, prompt_items, system_messages
from langsmith_cli.schemas.run import Run
from langsmith_cli.text.jsonio import Json, JsonObject, as_list, as_text, dig, dumps

_KINDS_BY_ROLE = {"system": "system", "developer": "system", "assistant": "assistant", "tool": "tool_result"}


class Source(NamedTuple):
    """Where some of a prompt came from. Only a tool's result has a name."""

    kind: str
    name: str | None = None


TOOLS = Source("tools")
UNEXPLAINED = Source("unexplained")


class Part(NamedTuple):
    """One message of a prompt, or one entry of its list of tools."""

    source: Source
    text: str
    call_id: str | None = None
    """It tells two equal results of a tool apart."""


def text_size(text: str) -> int:
    """Return a text's size in bytes, which follows its tokens more evenly across scripts than its length does."""
    return len(text) if text.isascii() else len(text.encode(errors="replace"))


@dataclass(eq=False)
class Prompt:
    """What one model call was sent."""

    tools: list[Part]
    """The name in each source is the tool's."""
    messages: list[Part] = field(default_factory=list[Part])
    sizes: Counter[Source] = field(default_factory=Counter[Source])
    has_media: bool = False
    """It has an image or a file, whose bytes are no text."""
    is_continued: bool = False
    """It goes on from history that the provider keeps."""
    has_summary: bool = False

    @property
    def instructions(self) -> list[str]:
        """The text of each system message before the conversation."""
        first_other = next((at for at, part in enumerate(self.messages) if part.source.kind != "system"), None)
        return [part.text for part in self.messages[:first_other]]


class PromptReader:
    """Reads the prompts of one trace in order. It parses only what each adds to the one before."""

    def __init__(self) -> None:
        self._tool_names: dict[str | None, str] = {}
        self._definitions: list[JsonObject] = []
        self._items: list[Json] = []
        self._system: list[str] = []
        self._previous = Prompt([])

    def note_calls(self, messages: Iterable[Message]) -> None:
        """Remember the tools that these messages call, since a result may name only its call's id."""
        for message in messages:
            for call in message.tool_calls:
                self._tool_names[call.key] = self._tool_names[None] = as_text(call.name)

    def read(self, run: Run) -> Prompt:
        """Return the prompt of the next model call."""
        previous = self._previous
        definitions = tool_definitions(run)
        prompt = Prompt(previous.tools)
        if definitions != self._definitions:
            prompt.tools = [part for definition in definitions for part in _tool_parts(definition)]
        items = prompt_items(run.inputs)
        system = [message.text for message in system_messages(run.inputs)]
        known = len(self._items)
        if known and previous.messages and system == self._system and items[:known] == self._items:
            prompt.messages = previous.messages.copy()
            prompt.sizes = previous.sizes.copy()
            prompt.has_media = previous.has_media
            prompt.has_summary = previous.has_summary
            self._add(prompt, parse_messages(items[known:]))
        else:
            self._add(prompt, input_messages(run.inputs, model_call=True))
        prompt.sizes[TOOLS] = sum(text_size(part.text) for part in prompt.tools)
        prompt.is_continued = has_history_at_provider(run)

        self._definitions = definitions
        self._items = items
        self._system = system
        self._previous = prompt
        return prompt

    def _add(self, prompt: Prompt, messages: list[Message]) -> None:
        for message in messages:
            self.note_calls([message])
            source = Source(_KINDS_BY_ROLE.get(message.role, "user"))
            if message.role == "tool":
                name = self._tool_names.get(message.call_key) or message.name
                source = source._replace(name=name or "(a tool)")
            texts = [part["text"] if part.get("type") == "text" else reasoning_text(part) for part in message.parts]
            calls = [f"{as_text(call.name)} {call.arguments}" for call in message.tool_calls]
            part = Part(source, "\n".join([*filter(None, texts), *calls]), message.tool_call_id)
            prompt.messages.append(part)
            prompt.sizes[source] += text_size(part.text)
            prompt.has_media |= None in texts
            prompt.has_summary |= message.replaces_history


def _tool_parts(definition: JsonObject) -> list[Part]:
    tools = parse_tool_entry(definition)
    if len(tools) == 1:
        # The mark of where to cache may move, and is no part of the prompt.
        sent = {key: value for key, value in definition.items() if key != "cache_control"}
        return [Part(Source("tools", as_text(tools[0][0])), dumps(sent))]
    # Gemini's declarations, and a namespace of OpenAI's, hold several tools in one entry.
    members = [member for value in definition.values() for member in as_list(value) if dig(member, "name")]
    return [Part(Source("tools", as_text(member["name"])), dumps(member)) for member in members]
