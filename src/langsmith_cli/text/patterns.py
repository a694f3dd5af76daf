"""Run a user's regular expression under a time limit that is proportional to the length of the text."""

import re
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

from langsmith_cli.errors import InputError

if TYPE_CHECKING:
    from regex import Match, Pattern

Result = TypeVar("Result")

_MAX_RESERVE_SECONDS = 2.0
_SECONDS_PER_TEXT = 1e-4
_SECONDS_PER_CHARACTER = 2e-6
_MAX_CACHED_LENGTH = 100
_MAX_CACHED_MISSES = 20_000

# An escape, a quantifier, or else one of the two characters that need a backslash.
_EXTENSION_SYNTAX = r"(?s)\\[NpP]\{[^}]*\}|\\.|\{(?:[0-9]+|[0-9]*,[0-9]*)\}|(?P<literal>\{|(?<=\[):)"


def escape_extensions(source: str) -> str:
    """Return a pattern that means to the `regex` package what `source` means to `re`.

    That package reads braces such as `{i}` as fuzzy matching, and `[:alpha:]` in a set as a POSIX class.
    """
    return re.sub(_EXTENSION_SYNTAX, lambda match: "\\" + match[0] if match["literal"] else match[0], source)


class UserPattern:
    """A regular expression that raises `InputError` if it is invalid or takes too long to match."""

    def __init__(self, source: str, label: str, *, ignore_case: bool = False, hint: str | None = None) -> None:
        """Compile `source`. `label` is how an error names it. `^` and `$` match at each line."""
        import regex

        self._label = label
        self._seconds_left = _MAX_RESERVE_SECONDS
        self._misses: set[str] = set()  # Keys and short values repeat in every run.
        try:
            flags = regex.MULTILINE | regex.IGNORECASE if ignore_case else regex.MULTILINE
            self._pattern: Pattern[str] = regex.compile(escape_extensions(source), flags)
        except (regex.error, OverflowError, RecursionError) as error:
            raise InputError(f"{label} is not a regular expression: {error}.", hint) from None

    def search(self, text: str) -> "Match[str] | None":
        """Return the first match in the text, or None."""
        if text in self._misses:
            return None
        match = self._run_with_timeout(text, lambda seconds: self._pattern.search(text, timeout=seconds))
        if not match and len(text) < _MAX_CACHED_LENGTH and len(self._misses) < _MAX_CACHED_MISSES:
            self._misses.add(text)
        return match

    def replace(self, text: str, replacement: str) -> str:
        """Return the text with each non-empty match replaced by `replacement`, taken literally."""

        def substitute(match: "Match[str]") -> str:
            return replacement if match[0] else ""

        return self._run_with_timeout(text, lambda seconds: self._pattern.sub(substitute, text, timeout=seconds))

    def _run_with_timeout(self, text: str, work: Callable[[float], Result]) -> Result:
        """Call `work` with the seconds allowed for this text, and carry unused time over, up to the reserve."""
        allowed = self._seconds_left + _SECONDS_PER_TEXT + len(text) * _SECONDS_PER_CHARACTER
        started = time.thread_time()
        try:
            result = work(allowed)
        except TimeoutError:
            hint = r"A repeat inside a repeat, such as (\w+\s?)+, can try without end. Write it as [\w\s]+."
            raise InputError(f"{self._label} takes too long to match.", hint) from None
        self._seconds_left = max(0.0, min(_MAX_RESERVE_SECONDS, allowed - (time.thread_time() - started)))
        return result
