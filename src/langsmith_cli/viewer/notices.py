"""Notices go to the terminal until the screen opens, and to the screen while it is open."""

from collections.abc import Callable

from langsmith_cli.model.reporting import Reporter
from langsmith_cli.output.failures import describe
from langsmith_cli.text.harmless import harmless


class Notices(Reporter):
    def __init__(self, terminal: Reporter, mask: Callable[[str], str]) -> None:
        self._terminal, self._mask = terminal, mask
        self._screen: Callable[[str], None] | None = None
        self._told: list[str] = []
        self._log: list[str] = []

    def shown(self, text: str) -> str:
        return harmless(self._mask(text), keep="\n")

    def explained(self, error: Exception) -> str:
        failure = describe(error)
        return self.shown(f"{failure.message}\n{failure.hint}".strip())

    def notice(self, text: str) -> None:
        """Once each, since following reads the same things again and again."""
        if text not in self._told:
            self._told.append(text)
            (self._screen or self._terminal.notice)(self.shown(text))

    def progress(self, activity: str, done: int, total: int | None = None) -> None:
        if not self._screen:
            self._terminal.progress(activity, done, total)

    def debug(self, text: str) -> None:
        (self._log.append if self._screen else self._terminal.debug)(text)

    def open(self, screen: Callable[[str], None]) -> None:
        """The screen covers what the terminal was told, so it is told too."""
        self._screen = screen
        for text in self._told:
            screen(self.shown(text))

    def close(self) -> None:
        for text in self._log:
            self._terminal.debug(text)
