"""The base of the list screen and the trace screen: rows that can be searched, and reloaded as they change."""

from collections.abc import Callable
from time import monotonic
from typing import ClassVar, Generic, NamedTuple, TypeVar

from textual import on
from textual.app import App, ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.screen import Screen
from textual.widgets import Footer, Input, Static

from langsmith_cli.fetchers import Session
from langsmith_cli.tui.jobs import BackgroundJob
from langsmith_cli.tui.notices import ViewerReporter, show_notification
from langsmith_cli.tui.row_list import RowList

Content = TypeVar("Content")

FOLLOW_SECONDS = 2.0
_FINISHED_RELOAD_SECONDS = 10
# What takes long to read is read less often.
_RELOAD_BACKOFF_FACTOR = 3


class ScreenContext(NamedTuple):
    """What every screen is given: the session, the reporter, and whether `--follow` is on."""

    session: Session
    notices: ViewerReporter
    follows: bool


class BaseScreen(Screen[None], Generic[Content]):
    """A screen with a heading, a list of rows and a search box. `read` loads its content in the background."""

    app: App[None]
    AUTO_FOCUS = "RowList"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "open", "open"),
        Binding("escape", "back", "back"),
        Binding("slash", "search", "search", priority=True),  # Or quick typing would be taken as commands.
        Binding("r", "reread", show=False),
    ]

    def __init__(self, screen_context: ScreenContext, read: Callable[[], Content]) -> None:
        super().__init__()
        self.screen_context = screen_context
        self._read = read
        self.rows = RowList()
        self.heading = Static(id="heading", markup=False)
        self.search_box = Input(placeholder="Search", compact=True)
        self._reload_job = BackgroundJob(self, self.show_error)
        self._next_reload_at = 0.0

    def panes(self) -> ComposeResult:
        """Yield the widgets between the heading and the search box, from left to right."""
        yield self.rows

    def update_content(self, content: Content) -> None:
        """Show content that has just been reloaded."""
        raise NotImplementedError

    def apply_search(self, search_text: str) -> None:
        """Show only the rows that match the text. It is called on every keystroke in the search box."""
        raise NotImplementedError

    def action_open(self) -> None:
        """Open the selected row."""
        raise NotImplementedError

    def is_changing(self) -> bool:
        """Return whether the content may still change. If not, `--follow` reloads it less often."""
        return True

    def compose(self) -> ComposeResult:
        yield self.heading
        yield Horizontal(*self.panes())
        yield self.search_box
        yield Footer()

    def on_mount(self) -> None:
        """Start the timer of `--follow`."""
        if self.screen_context.follows:
            self.set_interval(FOLLOW_SECONDS, self._follow)

    def show_error(self, error: Exception) -> None:
        """Show the error's message and hint as a notification."""
        show_notification(self.app, self.screen_context.notices.format_error(error), "error")

    def _follow(self) -> None:
        if self.is_active and not self._reload_job.is_busy and monotonic() >= self._next_reload_at:
            self._reload()

    def action_reread(self) -> None:
        """Reload the content now, and say so."""
        self._reload()
        show_notification(self.app, "Reading it again.")

    def _reload(self) -> None:
        def show(content: Content) -> None:
            self.update_content(content)
            rest = (monotonic() - started) * _RELOAD_BACKOFF_FACTOR
            if not self.is_changing():
                rest = max(rest, _FINISHED_RELOAD_SECONDS)
            self._next_reload_at = monotonic() + rest

        started = monotonic()
        self.screen_context.session.forget_files()
        self._reload_job.start(self._read, show)

    def action_search(self) -> None:
        """Show the search box and focus it."""
        self.search_box.display = True
        self.set_focus(self.search_box)

    @on(Input.Changed)
    def _search_changed(self) -> None:
        self.apply_search(self.search_box.value)

    @on(Input.Submitted)
    def _search_submitted(self) -> None:
        self.search_box.display = bool(self.search_box.value)
        self.rows.focus()

    @on(RowList.Opened)
    def _row_opened(self) -> None:
        self.action_open()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        """Disable "back" when there is no search to end and no screen to return to."""
        return action != "back" or self.search_box.display or self._has_previous_screen()

    def _has_previous_screen(self) -> bool:
        return self.app.screen_stack[0] is not self

    def action_back(self) -> None:
        """End the search, or else return to the previous screen."""
        if self.search_box.display:
            self.search_box.value = ""
            self.search_box.display = False
            self.rows.focus()
            self.refresh_bindings()
        else:
            self.app.pop_screen()
