"""Find a phrase that a text repeats over and over, in any script."""

from typing import NamedTuple

_PROBE_CHARS = 24
_PROBES = (1.0, 0.8, 0.5, 0.25)
"""Where to look, as shares of the text's length. A model that gets stuck mostly stays so until its end."""
_MIN_TIMES = 10
_MIN_TIMES_OF_A_SENTENCE = 6
_SENTENCE_CHARS = 30
_MIN_BYTES = 200


class Repetition(NamedTuple):
    """A phrase, how often it stands in a row, and where that begins."""

    phrase: str
    times: int
    start: int


def find_repetition(text: str) -> Repetition | None:
    """Return a long row of one phrase, or None. It takes a few scans of the text."""
    if len(text) * 3 < _MIN_BYTES:
        return None
    for share in _PROBES:
        position = max(int(len(text) * share) - 2 * _PROBE_CHARS, 0)
        found = _repetition_at(text, position)
        if found:
            return found
    return None


def _repetition_at(text: str, position: int) -> Repetition | None:
    probe = text[position : position + _PROBE_CHARS]
    earlier = text.rfind(probe, 0, position + _PROBE_CHARS - 1)
    if earlier < 0:
        return None
    period = position - earlier
    start = earlier
    while start and text[start - 1] == text[start - 1 + period]:
        start -= 1
    phrase = text[start : start + period]
    times = 1
    while text.startswith(phrase, start + times * period):
        times += 1
    enough = _MIN_TIMES_OF_A_SENTENCE if period >= _SENTENCE_CHARS else _MIN_TIMES
    # Bytes, since a script with fewer characters to a word has more bytes to a character.
    if times < enough or times * len(phrase.encode(errors="replace")) < _MIN_BYTES:
        return None
    return Repetition(phrase, times, start)
