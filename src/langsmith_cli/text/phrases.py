"""Format small phrases for messages: counts, shortened lists and quoted values."""

from collections.abc import Iterable


def pluralize(count: int, noun: str) -> str:
    """Return a count with its noun, such as `1 run` or `1,200 runs`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def list_some(names: Iterable[str], limit: int = 12) -> str:
    """Join the first `limit` names with commas, and say how many more there are."""
    listed = list(names)
    shown = ", ".join(listed[:limit])
    if len(listed) <= limit:
        return shown
    return f"{shown} and {len(listed) - limit:,} more"


def shorten(text: str, limit: int) -> str:
    """Return the first `limit` characters and how many more there are, or the whole text if that is no longer."""
    marker = f"… (+{len(text) - limit} chars)"
    return text[:limit] + marker if len(text) > limit + len(marker) else text


def quote_value(value: object) -> str:
    """Return a value in quotes for a message, or only its length if it is long.

    It is never cut, since half a secret cannot be recognised and masked.
    """
    text = str(value)
    return repr(text) if len(text) <= 80 else f"a value of {len(text):,} characters"
