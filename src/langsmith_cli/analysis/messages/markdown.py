"""Tell the code in a reply from its prose, and a word that is used from one that is talked about."""

import re

_CODE = r"(?s)```.*?(?:```|\Z)|`[^`\n]+`"
_BEFORE_A_MENTION = r"""(?:[\w,] | [("'“])$"""
_AFTER_A_MENTION = r"""[.,;:?)"'”](?:\s|$|[.,])| [a-z]+(?: [\w<\[]|[.,])"""


def code_span_at(text: str, position: int) -> re.Match[str] | None:
    """Return the fenced block or the inline code that holds a position, or None."""
    spans = re.finditer(_CODE, text) if "`" in text else ()
    return next((span for span in spans if span.start() < position < span.end()), None)


def without_code(text: str) -> str:
    """Return a text with a space in place of each fenced block and each piece of inline code."""
    return re.sub(_CODE, " ", text) if "`" in text else text


def is_mentioned(text: str, token: re.Match[str]) -> bool:
    """Return whether a tag or a token stands inside a sentence, as any word that the sentence is about does."""
    before = text[max(token.start() - 2, 0) : token.start()]
    after = text[token.end() : token.end() + 30]
    return bool(re.search(_BEFORE_A_MENTION, before) and re.match(_AFTER_A_MENTION, after))
