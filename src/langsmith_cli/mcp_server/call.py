"""One call of an MCP tool: its arguments, its session, and the page of its result that it asks for."""

from collections.abc import Callable

from langsmith_cli.arguments import require_at_least
from langsmith_cli.fetchers import Session
from langsmith_cli.hints import HintPart, Option, TraceChoice, format_hint
from langsmith_cli.mcp_server import hints
from langsmith_cli.params.run_filters import RunFilterArgs
from langsmith_cli.params.targets import arguments_for_choice
from langsmith_cli.render.budgets.budget import Budget
from langsmith_cli.render.budgets.pages import json_page
from langsmith_cli.text.jsonio import Json, JsonObject


class McpCall:
    """One call of an MCP tool, with its session, budget and page.

    `arguments` are those that differ from their defaults, and those that a later page must repeat.
    """

    def __init__(self, name: str, arguments: JsonObject, session: Session, chars: int, page: int) -> None:
        self.name = name
        self.arguments = arguments
        self.session = session
        self.page = page
        self._chars = chars

    def format_call(self, **changes: Json) -> str:
        """Return this call as redacted text, with some arguments changed. None removes an argument."""
        shown: JsonObject = {}
        for name, value in sorted((self.arguments | changes).items()):
            if isinstance(value, str):
                shown[name] = self.session.mask_argument(value)
            elif value is not None:
                shown[name] = value
        return self.session.mask(hints.format_call(self.name, shown))

    def format_hint(self, text: str) -> str:
        """Return a message or a hint in the terms of the tools, redacted."""
        return self.session.mask(format_hint(text, self._format_part))

    def _format_part(self, part: HintPart) -> str:
        if isinstance(part, TraceChoice):
            changes = arguments_for_choice(self.arguments, part)
            if changes:
                return self.format_call(**changes)
        return hints.format_part(part)

    def pin_time_window(self, filters: RunFilterArgs) -> RunFilterArgs:
        """Return the filters with an absolute time window, which the calls for later pages repeat."""
        window = filters.fixed_window()
        self.arguments |= window
        return filters._replace(**window)

    def budget(self, preview_chars: int | None = None) -> Budget:
        """Return the character budget for the page that was requested."""
        require_at_least(Option("preview-chars"), preview_chars, 1)
        rest = "get_run(target=RUN_ID, extract=PATH) gives any value whole"
        return Budget(self._chars, self.page, preview_chars, self._for_page, lambda: rest)

    def _for_page(self, page: int) -> str:
        return self.format_call(page=page)


Pages = Callable[[McpCall], JsonObject | str]
"""A tool's result. It gives the page that a call asks for, and reads nothing more."""


def document_pages(document: JsonObject, *lists: str, preview_chars: int | None = None) -> Pages:
    """Return the pages of a JSON document. `lists` are the keys whose items may be split across pages."""
    return lambda call: json_page(document, lists, call.budget(preview_chars))
