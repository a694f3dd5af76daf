"""Remember the values that were found under a secret's key, since a trace may repeat them in prose."""

import re
import threading
from collections.abc import Iterator

from langsmith_cli.redaction.masks import MASK
from langsmith_cli.redaction.names import name_sensitivity
from langsmith_cli.redaction.structures import mask_structure
from langsmith_cli.text.jsonio import Json, dumps, parse_json_or_repr, walk

# A shorter value would be found inside ordinary text.
_MIN_CHARS = 6
# More than are ever being read at once.
_MAX_TRACES = 500
_MAX_ENCODING_DEPTH = 3
_PLACEHOLDERS = ("string", "required", "optional", "missing", "invalid", "unknown", "hidden", "redacted", "example")


class FoundSecrets:
    """The secrets of the traces that were read last. Any thread may use it."""

    def __init__(self) -> None:
        self._by_trace: dict[str, set[str]] = {}
        self._all: list[str] = []
        self._lock = threading.Lock()

    def add(self, trace_id: str, payloads: Json) -> None:
        """Remember the secrets in some payloads of a trace."""
        found = {secret for secret in _values_under_secret_keys(payloads, _MAX_ENCODING_DEPTH) if _is_telling(secret)}
        # Inside JSON text, a quote or a backslash in it is escaped.
        found |= {dumps(secret)[1:-1] for secret in found}
        with self._lock:
            if found <= self._by_trace.get(trace_id, set()):
                return
            self._by_trace[trace_id] = self._by_trace.pop(trace_id, set[str]()) | found
            if len(self._by_trace) > _MAX_TRACES:
                del self._by_trace[next(iter(self._by_trace))]
            self._all = sorted(set[str]().union(*self._by_trace.values()), key=len, reverse=True)

    def mask(self, text: str) -> str:
        """Return the text with each remembered secret masked, unless that is only a part of a longer word."""
        for secret in self._all:
            if secret in text:
                text = re.sub(rf"(?:(?<![A-Za-z0-9])|(?<=\\[nrt])){re.escape(secret)}(?![A-Za-z0-9])", MASK, text)
        return text


def _values_under_secret_keys(value: Json, encodings_left: int) -> Iterator[str]:
    # Masking by position alone keeps a value's shape, so the two can be walked side by side.
    for (_, original), (_, masked) in zip(walk(value), walk(mask_structure(value, str)), strict=True):
        if not isinstance(original, str):
            continue
        if masked == MASK:
            yield original
        elif encodings_left and original.startswith(("{", "[")):
            yield from _values_under_secret_keys(parse_json_or_repr(original), encodings_left - 1)


def _is_telling(secret: str) -> bool:
    is_a_word_for_it = secret.lower() in _PLACEHOLDERS or (secret.isalpha() and bool(name_sensitivity(secret)))
    return len(secret) >= _MIN_CHARS and MASK not in secret and secret not in MASK and not is_a_word_for_it
