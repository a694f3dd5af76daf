"""Payloads and conversations as indented text."""

import re
from collections.abc import Sequence

from rich.text import Text

from langsmith_cli.analysis.messages.reading import read_messages
from langsmith_cli.text.jsonio import Json, JsonObject, as_list, as_object, as_text, dig, is_list, is_object, members
from langsmith_cli.text.wording import counted, preview
from langsmith_cli.views.text import ACCENT, GOOD, WARN, block, text

_BASE64 = re.compile(r"(?<![A-Za-z0-9+/])[A-Za-z0-9+/]{256,}={0,2}")
_DEEPEST_INDENT = 12
_MOST_MEMBERS = 50
_ROLE_STYLES = {"user": ACCENT, "assistant": GOOD, "tool": WARN}


class Values:
    """With a `limit`, shortens long strings, base64 and long lists, and counts how often."""

    def __init__(self, limit: int | None = None) -> None:
        self._limit = limit
        self.shortened = 0

    def short(self, whole: str) -> str:
        if self._limit is None:
            return whole
        short = preview(_BASE64.sub(_without_base64, whole), self._limit)
        self.shortened += short != whole
        return short

    def lines(self, root: Json, indent: str = "  ") -> list[Text]:
        """Labels are the steps of an `--extract` path."""
        if not members(root):
            return [block(self.short(as_text(root)), indent)]
        lines: list[Text] = []
        pending = [(label, value, 0) for label, value in reversed(self._members(root))]
        while pending:
            label, value, depth = pending.pop()
            lead = indent + "  " * min(depth, _DEEPEST_INDENT)
            lines.append(Text.assemble(lead, text(label, "dim")))
            if (is_object(value) or is_list(value)) and value:
                pending.extend((inner, item, depth + 1) for inner, item in reversed(self._members(value)))
            elif "\n" in (short := self.short(as_text(value))):
                lines.append(block(short, lead + "  "))
            else:
                lines[-1].append(" ").append(text(short))
        return lines

    def _members(self, value: Json) -> list[tuple[str, Json]]:
        found = [
            (f"{self.short(step)}:" if isinstance(step, str) else f"[{step}]", item) for step, item in members(value)
        ]
        if self._limit is None or len(found) <= _MOST_MEMBERS:
            return found
        self.shortened += 1
        return [*found[:_MOST_MEMBERS], ("…", f"(+{counted(len(found) - _MOST_MEMBERS, 'item')})")]

    def conversation(self, messages: Sequence[Json], indent: str = "") -> list[Text]:
        lines: list[Text] = []
        tools: dict[str, str] = {}
        for given in messages:
            for message in [one.to_json() for one in read_messages(given)] or [{"role": "unknown", "content": given}]:
                lines += self._message(message, tools, indent)
        return lines

    def _message(self, message: JsonObject, tools: dict[str, str], indent: str) -> list[Text]:
        role, content, inner = message["role"], message["content"], indent + "  "
        tool = tools.get(str(message.get("tool_call_id")))
        lines = [Text.assemble(indent, text(role, _ROLE_STYLES.get(role, "bold")), text(f" {tool or ''}", "dim"))]
        for part in content if is_list(content) else [content] if content else []:
            lines += self.lines(part["text"] if as_object(part).get("type") == "text" else part, inner)
        for call in as_list(message.get("tool_calls")):
            name = tools[str(call["id"])] = as_text(dig(call, "function", "name"))
            arguments = self.short(as_text(dig(call, "function", "arguments")))
            lines.append(Text.assemble((inner + "→ ", "dim"), text(name, "bold"), " ", text(arguments)))
        return lines


def _without_base64(match: re.Match[str]) -> str:
    is_encoded = len(set(match[0][:256])) > 16 or match.string.endswith("base64,", 0, match.start())
    return f"{match[0][:16]}… (+{len(match[0]) - 16} chars of base64)" if is_encoded else match[0]
