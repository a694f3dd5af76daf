"""The Textual application, which starts on either a list of traces or one trace."""

from typing import ClassVar

from rich.color import parse_rgb_hex
from rich.terminal_theme import TerminalTheme
from textual.app import App
from textual.binding import Binding, BindingType
from textual.screen import Screen

from langsmith_cli.errors import SeveralTracesError
from langsmith_cli.fetchers import Session
from langsmith_cli.params.run_filters import ANY_TRACE, CriteriaArgs, RunFilterArgs
from langsmith_cli.params.targets import Target
from langsmith_cli.tui.base_screen import ScreenContext
from langsmith_cli.tui.list_screen import ListScreen
from langsmith_cli.tui.notices import ViewerReporter
from langsmith_cli.tui.readers import ListReader, TraceReader
from langsmith_cli.tui.text_screen import TextScreen, help_lines
from langsmith_cli.tui.trace_screen import TraceScreen

# Black, red, green, yellow, blue, magenta, cyan and white, light enough to be read under the cursor.
_COLOURS = ("1a1a1a", "ff7b72", "7ee787", "f2cc60", "79c0ff", "d2a8ff", "76e3ea", "e0e0e0")


class Viewer(App[None]):
    """The Textual application behind `view`."""

    TITLE = "langsmith-fetch view"
    CSS_PATH = "app.tcss"
    ENABLE_COMMAND_PALETTE = False
    ALLOW_SELECT = False
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("question_mark", "keys", "keys"),
        Binding("q", "quit", "quit"),
        Binding("ctrl+c", "quit", show=False, priority=True),
    ]

    def __init__(
        self,
        session: Session,
        start: Target | RunFilterArgs,
        limit: int = 0,
        sort: str | None = None,
        *,
        criteria: CriteriaArgs = ANY_TRACE,
        follow: bool = False,
    ) -> None:
        """Read the first tree or list now, so that a bad target is an ordinary error.

        `session` must be unused.
        """
        super().__init__()
        self.animation_level = "none"
        colours = [parse_rgb_hex(one) for one in _COLOURS]
        self.ansi_theme_dark = TerminalTheme(colours[0], colours[-1], list(colours))
        self._notices = ViewerReporter(session.reporter, session.mask)
        session.reporter = self._notices
        self._screen_context = ScreenContext(session, self._notices, follow)
        self._reader = _make_reader(session, start, criteria, limit, sort)

    def get_default_screen(self) -> Screen[None]:
        if isinstance(self._reader, ListReader):
            return ListScreen(self._screen_context, self._reader)
        return TraceScreen(self._screen_context, self._reader)

    def on_mount(self) -> None:
        """Start showing notices as notifications."""
        self._notices.open(self)

    def action_keys(self) -> None:
        """Open the list of keys, or close it if it is open."""
        if self.screen.name == "Keys":
            self.pop_screen()
        else:
            self.push_screen(TextScreen("Keys", help_lines, self._notices))

    def show(self) -> None:
        """Run until the user quits, and then raise any exception that ended the application."""
        self.run()
        self._notices.close()
        if self._exception:
            raise self._exception

    def _fatal_error(self) -> None:
        """Exit without a traceback, and let `show` raise the error for the CLI to report.

        Textual would print every local variable, the key among them.
        """
        self.panic()


def _make_reader(
    session: Session, start: Target | RunFilterArgs, criteria: CriteriaArgs, limit: int, sort: str | None
) -> TraceReader | ListReader:
    if isinstance(start, RunFilterArgs):
        return ListReader(session, start, criteria, limit, sort)
    try:
        return TraceReader(session, start)
    except SeveralTracesError:
        return ListReader(
            session, RunFilterArgs(source=start.lookup().saved, project=start.project), criteria, limit, sort
        )
