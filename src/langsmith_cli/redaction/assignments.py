"""Find secrets that follow their names in text: settings, headers, queries, options and JSON.

The JSON may be truncated or escaped.
"""

import re
import string
from collections.abc import Iterator

from langsmith_cli.redaction.masks import Span
from langsmith_cli.redaction.names import (
    MAX_NAME_LENGTH,
    SECRET_KEYWORD,
    Sensitivity,
    is_secret,
    is_secret_pair,
    looks_random,
    name_sensitivity,
)
from langsmith_cli.redaction.value_bounds import (
    QUOTE,
    ValueContext,
    block_value_spans,
    bracketed_value_spans,
    quoted_value_spans,
    unquoted_value_spans,
)

_NAME_CHARACTERS = f"{string.ascii_lowercase}{string.digits}_.-"
_NAME_PREFIXES = ("api ", "access ", "private ", "license ")
_NAME = re.compile(rf"(?i:{'|'.join(_NAME_PREFIXES)}|secret (?=key))?[\w.-]+", re.ASCII)
_TYPE = r"(?:str|string|SecretStr|Optional\[str\]|str \| None)"
_OPERATOR = r"[ \t]{0,40}(?:={1,3}>?|:=?|\uff1a|%3D)(?!:)(?:\*\*(?= ))?[ \t]{0,40}"
_ASSIGNMENT = re.compile(
    rf"(?P<name>{_NAME.pattern})(?:"
    rf"(?P<field>(?:{QUOTE})?(?:,|,?(?:\s|\\+n){{1,40}})(?:{QUOTE})?[vV]alue(?:{QUOTE})?[ ]?[:=][ ]?)"
    rf"|(?P<pair>{QUOTE},[ ]?)(?=b?{QUOTE})"
    rf"|(?:(?:{QUOTE})?\]?|\*\*)(?P<sign>: ?{_TYPE} ?= ?|{_OPERATOR})"
    r"|(?P<tag>>)(?=[^<>\n]{1,999}</)"
    r"|(?P<said> (?:is|was):? )"
    r"|(?P<gap> )(?<=[dhnsey] )"
    r")",
    re.ASCII,
)
_OPENING_QUOTE = re.compile(rf"(?:Secret(?:Str)?\()?[bru]?(?P<quote>\"\"\"|'''|{QUOTE}|`)")
_AFTER_CLOSING_QUOTE = re.compile(r"[)\]},;]*(?:\s*$|\n)|[)\]},;]+\s| [+%] |\)\.")
_QUERY_SEPARATORS = ("?", "&", "&amp;")
_LINE_START = re.compile(r"(?:^|\n|\\n)[ \t]*(?:[-*] |export |set )?(?:\*\*)?$")
_PAIR_START = re.compile(rf"(?P<among>\(|[\[,] ?\[)?(?:(?<=[\[(])|\[)b?{QUOTE}$")
_NOT_A_WORD = re.compile(r"(?=[^\s\d]{0,40}\d)(?:\d{4,}\b(?![ -][a-z])|(?=\S{0,40}[A-Za-z])[^\s-]{6})")
_CONTEXT_CHARS = 60


def find_named_secrets(text: str) -> Iterator[Span]:
    """Yield the span of each value that is assigned to a secret's name.

    Each value is read once, and a long one only if it is then masked, so the time is linear.
    """
    lowered = text.encode("ascii", "replace").lower().decode()  # Of the same length, which `lower` alone may not be.
    position = 0
    while mention := SECRET_KEYWORD.search(lowered, position):
        near = max(position, mention.start() - MAX_NAME_LENGTH)
        start = near + len(lowered[near : mention.start()].rstrip(_NAME_CHARACTERS))
        start -= next((len(word) for word in _NAME_PREFIXES if lowered.endswith(word, position, start)), 0)
        name = _NAME.match(text, start)
        position = max(mention.end(), name.end() if name else 0)
        found = _ASSIGNMENT.match(text, start)
        spans = found and _value_spans(text, found)
        if spans:
            yield from spans
            position = max(position, spans[-1][1])


def _value_spans(text: str, found: re.Match[str]) -> list[Span]:
    name = found["name"]
    start = found.end()
    before = text[max(0, found.start() - _CONTEXT_CHARS) : found.start()]
    escape = before.endswith("\\") and re.match(r"[nrt]|u0026", name)
    if escape:
        name = name[escape.end() :]
        before = before + ("&" if len(escape[0]) > 1 else escape[0])
    in_query = found["sign"] == "=" and before.endswith(_QUERY_SEPARATORS)
    is_option = name.startswith("--")
    secrecy = name_sensitivity(name, in_query=in_query)
    if not secrecy or (found["gap"] and not is_option):
        return []
    if found["tag"]:
        end = text.index("<", start)
        return [(start, end)] if before.endswith("<") and is_secret(text[start:end], secrecy) else []
    if found["said"] and (secrecy < Sensitivity.IF_TEXT or "cookie" in name or not _is_stated_value(text, start)):
        return []
    if opening := _OPENING_QUOTE.match(text, start):
        is_closing = found["sign"] and not re.match(QUOTE, text[found.end("name") : start])
        if is_closing and _AFTER_CLOSING_QUOTE.match(text, opening.end(), opening.end() + _CONTEXT_CHARS):
            return []
        spans = quoted_value_spans(text, opening.end(), opening["quote"], secrecy, name)
        return [span for span in spans if not found["pair"] or _is_pair_value(text, span, name, before)]
    if "==" in (found["sign"] or "") or (is_option and text.startswith("-", start)):
        return []
    context = ValueContext(name, secrecy, found["sign"] or "", before, in_query, bool(_LINE_START.search(before)))
    for read in (bracketed_value_spans, block_value_spans):
        spans = read(text, start, context)
        if spans is not None:
            return spans
    return unquoted_value_spans(text, start, context)


def _is_stated_value(text: str, start: int) -> bool:
    """Return whether a secret follows "the password is", as opposed to a word such as "wrong"."""
    return bool(
        _OPENING_QUOTE.match(text, start) or _NOT_A_WORD.match(text, start) or looks_random(text[start : start + 16])
    )


def _is_pair_value(text: str, span: Span, name: str, before: str) -> bool:
    value = text[slice(*span)]
    if name.startswith("--"):
        return not value.startswith("--")
    opened = _PAIR_START.search(before)
    is_closed = re.match(rf"{QUOTE}[\])]|$", text[span[1] : span[1] + _CONTEXT_CHARS])
    return bool(opened and is_closed) and is_secret_pair(name, value, among_pairs=bool(opened and opened["among"]))
