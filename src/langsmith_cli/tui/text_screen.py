"""The screen that shows one text at full size: a run, the conversation, or the list of keys."""

from functools import cache
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.screen import Screen
from textual.widgets import Footer

from langsmith_cli.tui.notices import ViewerReporter
from langsmith_cli.tui.text_pane import TextLoader, TextPane

_KEYS = {
    "↑ ↓ j k": "Move. PgUp, PgDn, g and G go further.",
    "← → Tab": "Go between the tree and the run, to scroll either.",
    "Enter": "Open the trace, or read the run on the whole screen.",
    "Escape": "End the search, or go back.",
    "n N": "Go to the next problem or bad trace, or the one before.",
    "/": "Search. In a trace, Enter searches the payloads too.",
    "x": "Show or hide the framework's internal runs.",
    "c": "Read the trace as a conversation.",
    "y": "Copy the command that prints this run.",
    "r": "Read it again.",
    "?": "List these keys.",
    "q": "Quit.",
    "Mouse": "Click to select, twice to open. Shift and drag selects text.",
}
_MARKS = (
    ("●", "red", "A problem that was not recovered."),
    ("◇", "yellow", "A problem that was recovered."),
    ("✗", "red", "It raised an error, or passed one on. In the list: a bad trace."),
    ("!", "yellow", "Something went wrong in it, though it raised nothing."),
    ("○", "yellow", "It is running, paused or cancelled."),
    ("? ·", "yellow", "In the list: too little is known, or not yet checked."),
)


def help_lines() -> list[Text]:
    """Return the help text: what each key does, and what each mark beside a run means."""
    keys = [Text.assemble((key.ljust(10), "bold"), meaning) for key, meaning in _KEYS.items()]
    return [*keys, Text(), *(Text.assemble((mark.ljust(10), style), meaning) for mark, style, meaning in _MARKS)]


class TextScreen(Screen[None]):
    """A screen filled by one scrollable text, which `read` loads in the background."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape", "app.pop_screen", "back"),
        Binding("enter,c", "app.pop_screen", show=False),
    ]

    def __init__(self, title: str, read: TextLoader, notices: ViewerReporter, search_text: str = "") -> None:
        super().__init__(name=title)
        self._pane = TextPane(notices)
        self._read = cache(read)
        self._search_text = search_text
        self._pane.border_title = title

    def compose(self) -> ComposeResult:
        yield self._pane
        yield Footer()

    def on_mount(self) -> None:
        """Start loading the text."""
        self._pane.show(self._read, search_text=self._search_text)
