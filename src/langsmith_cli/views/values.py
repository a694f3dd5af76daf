"""Payloads and conversations as indented text."""

import re
from collections.abc import Sequence

from langsmith_cli.analysis.messages import read_messages
from langsmith_cli.core.jsonio import Json, JsonObject, as_list, as_object, as_text, dig, is_list, is_object, members
from langsmith_cli.core.wording import counted, preview
from langsmith_cli.views.text import Line, Span, Style, block, span

_BASE64 = re.compile(r"(?<![A-Za-z0-9+/])[A-Za-z0-9+/]{256,}={0,2}")
_DEEPEST_INDENT = 12
_MOST_MEMBERS = 50
_ROLE_STYLES: dict[str, Style] = {"user": "accent", "assistant": "good", "tool": "warn"}


class Values:
    """With a `limit`, shortens long strings, base64 and long lists, and counts how often."""

    def __init__(self, limit: int | None = None) -> None:
        self._limit = limit
        self.shortened = 0

    def text(self, text: str) -> str:
        if self._limit is None:
            return text
        short = preview(_BASE64.sub(_without_base64, text), self._limit)
        self.shortened += short != text
        return short

    def lines(self, root: Json, indent: str = "  ") -> list[Line]:
        """Labels are the steps of an `--extract` path."""
        if not members(root):
            return block(self.text(as_text(root)), indent)
        lines: list[Line] = []
        pending = [(label, value, 0) for label, value in reversed(self._members(root))]
        while pending:
            label, value, depth = pending.pop()
            lead = indent + "  " * min(depth, _DEEPEST_INDENT)
            lines.append([Span(lead), span(label, "dim")])
            if (is_object(value) or is_list(value)) and value:
                pending.extend((inner, item, depth + 1) for inner, item in reversed(self._members(value)))
            elif "\n" in (text := self.text(as_text(value))):
                lines += block(text, lead + "  ")
            else:
                lines[-1] += [Span(" "), span(text)]
        return lines

    def _members(self, value: Json) -> list[tuple[str, Json]]:
        found = [
            (f"{self.text(step)}:" if isinstance(step, str) else f"[{step}]", item) for step, item in members(value)
        ]
        if self._limit is None or len(found) <= _MOST_MEMBERS:
            return found
        self.shortened += 1
        return [*found[:_MOST_MEMBERS], ("…", f"(+{counted(len(found) - _MOST_MEMBERS, 'item')})")]

    def conversation(self, messages: Sequence[Json], indent: str = "") -> list[Line]:
        lines: list[Line] = []
        tools: dict[str, str] = {}
        for given in messages:
            for message in [one.to_json() for one in read_messages(given)] or [{"role": "unknown", "content": given}]:
                lines += self._message(message, tools, indent)
        return lines

    def _message(self, message: JsonObject, tools: dict[str, str], indent: str) -> list[Line]:
        role, content, inner = message["role"], message["content"], indent + "  "
        tool = tools.get(str(message.get("tool_call_id")))
        lines = [[Span(indent), span(role, _ROLE_STYLES.get(role, "bold")), span(f" {tool}" if tool else "", "dim")]]
        for part in content if is_list(content) else [content] if content else []:
            lines += self.lines(part["text"] if as_object(part).get("type") == "text" else part, inner)
        for call in as_list(message.get("tool_calls")):
            name = tools[str(call["id"])] = as_text(dig(call, "function", "name"))
            arguments = self.text(as_text(dig(call, "function", "arguments")))
            lines.append([Span(inner + "→ ", "dim"), span(name, "bold"), Span(" "), span(arguments)])
        return lines


def _without_base64(match: re.Match[str]) -> str:
    is_encoded = len(set(match[0][:256])) > 16 or match.string.endswith("base64,", 0, match.start())
    return f"{match[0][:16]}… (+{len(match[0]) - 16} chars of base64)" if is_encoded else match[0]
