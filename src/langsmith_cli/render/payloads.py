"""Render JSON payloads and conversations as indented text."""

import re
from collections.abc import Iterable

from rich.text import Text

from langsmith_cli.analysis.messages.message import Message, reasoning_text
from langsmith_cli.render.media import describe_media, replace_data_urls
from langsmith_cli.render.text import ACCENT, BAD, GOOD, WARN, block, text
from langsmith_cli.text.jsonio import Json, JsonObject, as_text, is_list, is_object, members
from langsmith_cli.text.phrases import pluralize, shorten

_BASE64 = re.compile(r"(?<![A-Za-z0-9+/])[A-Za-z0-9+/]{256,}={0,2}")
_MAX_INDENT_LEVELS = 12
_MAX_MEMBERS = 50
_ROLE_STYLES = {"user": ACCENT, "assistant": GOOD, "tool": WARN}


class PayloadRenderer:
    """A renderer of JSON values and messages as lines of text.

    With a `limit`, it shortens long strings, base64 and long lists, and counts how often in `shortened`.
    """

    def __init__(self, limit: int | None = None, *, media: bool = False) -> None:
        """Images, audio and files are written out only with `media`, and otherwise get a placeholder."""
        self._limit = limit
        self._media = media
        self.shortened = 0

    def shorten(self, value: str) -> str:
        """Return the string with base64 abbreviated and truncated to the limit, or unchanged if there is no limit."""
        if self._limit is None:
            return value
        short = shorten(_BASE64.sub(_abbreviate_base64, value), self._limit)
        self.shortened += short != value
        return short

    def lines(self, root: Json, indent: str = "  ") -> list[Text]:
        """Return a JSON value as indented lines. The labels are the steps of an `--extract` path."""
        if not members(root):
            return [block(self.shorten(as_text(root)), indent)]
        lines: list[Text] = []
        pending = [(label, value, 0) for label, value in reversed(self._members(root))]
        while pending:
            label, value, depth = pending.pop()
            lead = indent + "  " * min(depth, _MAX_INDENT_LEVELS)
            lines.append(Text.assemble(lead, text(label, "dim")))
            if (is_object(value) or is_list(value)) and value:
                pending.extend((inner, item, depth + 1) for inner, item in reversed(self._members(value)))
                continue
            short = self.shorten(as_text(value))
            if "\n" in short:
                lines.append(block(short, lead + "  "))
            else:
                lines[-1].append(" ").append(text(short))
        return lines

    def _members(self, value: Json) -> list[tuple[str, Json]]:
        found: list[tuple[str, Json]] = []
        for step, item in members(value):
            label = f"{self.shorten(step)}:" if isinstance(step, str) else f"[{step}]"
            found.append((label, item))
        if self._limit is None or len(found) <= _MAX_MEMBERS:
            return found
        self.shortened += 1
        return [*found[:_MAX_MEMBERS], ("…", f"(+{pluralize(len(found) - _MAX_MEMBERS, 'item')})")]

    def conversation(self, messages: Iterable[Message], indent: str = "") -> list[Text]:
        """Return the lines for each message: its role, its content and its tool calls."""
        lines: list[Text] = []
        tools: dict[str | None, str] = {}
        for message in messages:
            role = text(message.role, _ROLE_STYLES.get(message.role, "bold"))
            tool = tools.get(message.call_key, "") if message.role == "tool" else ""
            lines.append(Text.assemble(indent, role, text(f" {tool}", "dim"), (" failed" * message.failed, BAD)))
            lines += [line for part in message.parts for line in self._part_lines(part, indent + "  ")]
            for call in message.tool_calls:
                name = as_text(call.name)
                tools[call.key] = name  # A tool's reply is labelled with the name from its call.
                arguments = text(self.shorten(call.arguments))
                lines.append(Text.assemble((indent + "  → ", "dim"), text(name, "bold"), " ", arguments))
        return lines

    def _part_lines(self, part: JsonObject, indent: str) -> list[Text]:
        if part.get("type") == "text":
            words = part["text"] if self._media else replace_data_urls(part["text"])
            return self.lines(words, indent) if words else []
        thought = reasoning_text(part)
        if thought is not None:
            return [block(f"(reasoning) {self.shorten(thought) or 'not shown by the provider'}", indent, "dim")]
        if isinstance(part.get("refusal"), str):
            return [block(f"(refusal) {self.shorten(part['refusal'])}", indent, WARN)]
        medium = None if self._media else describe_media(part)
        if medium:
            self.shortened += 1
            return [text(indent + medium, "dim")]
        return self.lines(part, indent)


def _abbreviate_base64(match: re.Match[str]) -> str:
    """Abbreviate a match, unless it has too few distinct characters to be base64 and is not labelled so."""
    is_encoded = len(set(match[0][:256])) > 16 or match.string.endswith("base64,", 0, match.start())
    if not is_encoded:
        return match[0]
    return f"{match[0][:16]}… (+{len(match[0]) - 16} chars of base64)"
