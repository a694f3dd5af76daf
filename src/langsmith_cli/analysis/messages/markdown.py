"""Tell the code in a reply from its prose."""

import re

_CODE = r"(?s)```.*?(?:```|\Z)|`[^`\n]+`"


def code_span_at(text: str, position: int) -> re.Match[str] | None:
    """Return the fenced block or the inline code that holds a position, or None."""
    spans = re.finditer(_CODE, text) if "`" in text else ()
    return next((span for span in spans if span.start() < position < span.end()), None)


def without_code(text: str) -> str:
    """Return a text with a space in place of each fenced block and each piece of inline code."""
    return re.sub(_CODE, " ", text) if "`" in text else text
