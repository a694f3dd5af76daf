"""`Statement`: evidence that a rule words itself, with the values that it quotes kept apart from the words."""

import re
from collections.abc import Callable
from typing import NamedTuple

from langsmith_cli.analysis.check.signature import MASKED
from langsmith_cli.text.jsonio import Json, dumps
from langsmith_cli.text.phrases import shorten

_MAX_VALUE_CHARS = 80
_NEEDS_QUOTES = r"^(?:true|false|null|-?[\d.]*)$|^[{\"]|^\[(?!SECRET_)|\s"


class Quoted(NamedTuple):
    """A value from a payload. It is masked by its `name` too, and before it is cut."""

    value: Json
    name: str = ""

    @property
    def text(self) -> str:
        """The value on one line. A string is bare, unless it could then be taken for another value."""
        if isinstance(self.value, str) and not re.search(_NEEDS_QUOTES, self.value):
            return shorten(self.value, _MAX_VALUE_CHARS)
        return shorten(dumps(self.value), _MAX_VALUE_CHARS)


class Statement:
    """A sentence made of words and quoted values."""

    def __init__(self, *parts: str | Quoted) -> None:
        self.parts = parts

    @property
    def text(self) -> str:
        """The sentence with its values."""
        return "".join(part if isinstance(part, str) else part.text for part in self.parts)

    @property
    def pattern(self) -> str:
        """The sentence with a star for each value, which like problems share."""
        return "".join(part if isinstance(part, str) else MASKED for part in self.parts)

    def map_parts(self, change: Callable[[str | Quoted], str | Quoted]) -> "Statement":
        """Return a copy with each part changed."""
        return Statement(*map(change, self.parts))
