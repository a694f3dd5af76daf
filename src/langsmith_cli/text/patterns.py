"""A user's regular expression, which may take time in proportion to the text and no more."""

import time
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

from langsmith_cli.errors import InputError

if TYPE_CHECKING:
    from regex import Match, Pattern

Result = TypeVar("Result")

_SECONDS_IN_HAND = 2.0
_SECONDS_PER_TEXT = 1e-4
_SECONDS_PER_CHARACTER = 2e-6
_LONGEST_REMEMBERED, _MOST_REMEMBERED = 100, 20_000


class UserPattern:
    def __init__(self, source: str, called: str, *, ignore_case: bool = False, hint: str | None = None) -> None:
        """`called` is how an error names it. `^` and `$` match at each line."""
        import regex

        self._called, self._seconds_left = called, _SECONDS_IN_HAND
        self._without_a_match: set[str] = set()  # Keys and short values repeat in every run.
        try:
            self._pattern: Pattern[str] = regex.compile(
                source, regex.MULTILINE | (regex.IGNORECASE if ignore_case else 0)
            )
        except (regex.error, OverflowError, RecursionError) as error:
            raise InputError(f"{called} is not a regular expression: {error}.", hint) from None

    def search(self, text: str) -> "Match[str] | None":
        if text in self._without_a_match:
            return None
        match = self._in_time(text, lambda seconds: self._pattern.search(text, timeout=seconds))
        if not match and len(text) < _LONGEST_REMEMBERED and len(self._without_a_match) < _MOST_REMEMBERED:
            self._without_a_match.add(text)
        return match

    def replace(self, text: str, replacement: str) -> str:
        """Each match that is not empty."""

        def replaced(match: "Match[str]") -> str:
            return replacement if match[0] else ""

        return self._in_time(text, lambda seconds: self._pattern.sub(replaced, text, timeout=seconds))

    def _in_time(self, text: str, work: Callable[[float], Result]) -> Result:
        allowed = self._seconds_left + _SECONDS_PER_TEXT + len(text) * _SECONDS_PER_CHARACTER
        started = time.thread_time()
        try:
            result = work(allowed)
        except TimeoutError:
            hint = r"A repeat inside a repeat, such as (\w+\s?)+, can try without end. Write it as [\w\s]+."
            raise InputError(f"{self._called} takes too long to match.", hint) from None
        self._seconds_left = max(0.0, min(_SECONDS_IN_HAND, allowed - (time.thread_time() - started)))
        return result
