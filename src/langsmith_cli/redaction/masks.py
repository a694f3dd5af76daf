"""Replace spans of text with the mask that stands for a secret."""

import re
from collections.abc import Iterable

MASK = "[SECRET_DETECTED]"
_SHARE_LINK = re.compile(r"(/public/(?:[\w-]+/)?)[0-9a-fA-F-]{32,36}")
Span = tuple[int, int]

_MASKS = re.compile(re.escape(MASK))


def apply_masks(text: str, spans: Iterable[Span]) -> str:
    """Return the text with each span replaced by `MASK`.

    Spans that overlap get one mask, and a mask that is there already is never cut.
    """
    found = [(start, end) for start, end in spans if start < end]
    if not found:
        return text
    pieces: list[str] = []
    position = 0
    for start, end in sorted([*found, *(mask.span() for mask in _MASKS.finditer(text))]):
        if start >= position:
            pieces += text[position:start], MASK
        position = max(position, end)
    return "".join(pieces) + text[position:]


def mask_share_links(text: str) -> str:
    """Mask the token in each share link, since anyone who has it can read the trace."""
    return _SHARE_LINK.sub(rf"\1{MASK}", text)
