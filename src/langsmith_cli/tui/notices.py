"""Send notices to the terminal until the viewer opens, and show them as notifications while it is open."""

from collections.abc import Callable

from textual.app import App
from textual.notifications import SeverityLevel

from langsmith_cli.render.error_messages import describe_error
from langsmith_cli.reporting import Reporter
from langsmith_cli.text.escaping import escape_controls

_TIMEOUT_SECONDS = {"information": 5, "warning": 8, "error": 15}


def show_notification(app: App[None], text: str, severity: SeverityLevel = "information", title: str = "") -> None:
    """Show a notification in place of the previous one, or a few retries would cover the screen."""
    app.clear_notifications()
    app.notify(text, title=title, severity=severity, timeout=_TIMEOUT_SECONDS[severity], markup=False)


class ViewerReporter(Reporter):
    """A reporter that writes to the terminal until `open`, and to the viewer after that."""

    def __init__(self, terminal: Reporter, mask: Callable[[str], str]) -> None:
        self._terminal = terminal
        self._mask = mask
        self._app: App[None] | None = None
        self._reported: list[str] = []
        self._debug_lines: list[str] = []

    def sanitize(self, text: str) -> str:
        """Return the text with secrets masked and control characters escaped, except for line breaks."""
        return escape_controls(self._mask(text), keep="\n")

    def format_error(self, error: Exception) -> str:
        """Return the error's message and hint, safe to display."""
        failure = describe_error(error)
        return self.sanitize(f"{failure.message}\n{failure.hint}".strip())

    def notice(self, text: str) -> None:
        """Show a notice only once, since `--follow` reads the same things again and again."""
        if text in self._reported:
            return
        self._reported.append(text)
        if self._app:
            self._app.call_later(show_notification, self._app, self.sanitize(text), "warning")
        else:
            self._terminal.notice(text)

    def progress(self, activity: str, done: int, total: int | None = None) -> None:
        if not self._app:
            self._terminal.progress(activity, done, total)

    def debug(self, text: str) -> None:
        (self._debug_lines.append if self._app else self._terminal.debug)(text)

    def open(self, app: App[None]) -> None:
        """Send notices to the viewer from now on, and repeat the earlier ones, since it covers the terminal."""
        self._app = app
        if self._reported:
            show_notification(app, self.sanitize("\n".join(self._reported)), "warning")

    def close(self) -> None:
        """Write the debug lines that were held back while the viewer was open."""
        for text in self._debug_lines:
            self._terminal.debug(text)
