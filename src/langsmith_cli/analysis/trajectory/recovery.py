"""Decide whether a later tool call did the same thing as one that failed.

A corrected spelling, type, amount or query is the same thing. Another order, file or shell program is not. In doubt,
two calls of one tool count as the same.
"""

import re
from collections.abc import Sequence
from difflib import SequenceMatcher
from typing import NamedTuple

from langsmith_cli.analysis.trajectory.shell_commands import programs_in, shell_command
from langsmith_cli.text.jsonio import JsonObject, as_object, as_text, parse_json_or_repr, walk

_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_ID_WORDS = {"id", "uuid", "sku", "ref", "reference", "number", "num", "no"}
_RECORD_WORDS = {
    *("order", "invoice", "ticket", "issue", "account", "customer", "user", "booking", "reservation", "parcel"),
    *("shipment", "transaction", "product", "item"),
}
# Ids of the means of a call, and numbers that are no ids. Changing one is a correction.
_MEANS_WORDS = {
    *("payment", "request", "idempotency", "session", "call", "trace", "cursor"),
    *("page", "line", "phone", "seat", "of"),
}
_FREE_TEXT_WORDS = {"query", "q", "search", "text", "pattern", "model", "format", "version", "encoding", "code"}
_ID_VALUE = re.compile(r"#?[A-Z]{1,6}(?:[-_]|(?=\d{3}))\d[\d-]*|#\d+|[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}")
_FILE_WORDS = {"path", "file", "filename", "filepath"}
_FILE_NAME = re.compile(r"[\w./~-]*\w\.[A-Za-z]\w{0,4}")

_URL_WORDS = {"url", "uri", "endpoint"}
_ID_IN_URL = re.compile(r"(?<=\w/)\d+(?=/|$)")
_CODE = re.compile(r"[A-Z\d]{5,}")
_MIN_SIMILARITY = 0.75

Words = tuple[str, ...]


class Subject(NamedTuple):
    """What a tool call acts on, as far as its arguments tell."""

    ids: tuple[tuple[Words, tuple[str, ...]], ...] = ()
    """The values of each argument that names a record."""
    files: tuple[tuple[Words, tuple[str, ...]], ...] = ()
    """The names, without their folders, in each argument that names a file."""
    programs: tuple[str, ...] = ()


def subject_of(tool: str, arguments: str) -> Subject:
    """Return the records, files and shell programs in a call's `arguments`, which are JSON or plain text."""
    fields = as_object(parse_json_or_repr(arguments)) or {"input": arguments}
    if len(fields) == 1:  # Some frameworks put all the arguments under one key.
        [only] = fields.values()
        inner = parse_json_or_repr(only) if isinstance(only, str) else only
        fields = as_object(inner) or fields
    values = _values_by_words(fields)
    tool_words = _words(tool)
    files = {
        words: tuple(map(_base_name, texts))
        for words, texts in values.items()
        if _names_a_file(words) or (len(values) == 1 and "file" in tool_words and _FILE_NAME.fullmatch(texts[0]))
    }
    if command := shell_command(tool, fields, names_a_file=bool(files)):
        return _shell_subject(command)
    found = {words: _record_ids(words, texts, tool_words) for words, texts in values.items() if words not in files}
    ids = {words: texts for words, texts in found.items() if texts}
    # `refund_order(order_id, account_id)` acts on the order, and another account is a correction.
    in_tool_name = {words: texts for words, texts in ids.items() if not set(words).isdisjoint(tool_words)}
    return Subject(tuple((in_tool_name or ids).items()), tuple(files.items()))


def is_same_subject(first: Subject, second: Subject) -> bool:
    """Return whether two calls of one tool do the same thing. What only one of them names makes no difference."""
    if first.programs and second.programs and not _any_alike(first.programs, second.programs):
        return False
    ids = dict(second.ids)
    files = dict(second.files)
    if any(key in files and not _any_alike(names, files[key]) for key, names in first.files):
        return False
    return all(
        any(_is_same_id(value, other) for value in values for other in ids[key])
        for key, values in first.ids
        if key in ids
    )


def _words(name: str) -> Words:
    """Split a name into lowercase words in the singular, so that `orderIds` and `orderid` are both order and id."""
    words = [word.lower().removesuffix("s") for word in _WORD.findall(name)]
    if words and words[-1].endswith("id") and words[-1][:-2] in _RECORD_WORDS:
        words[-1:] = words[-1][:-2], "id"
    return tuple(words)


def _values_by_words(fields: JsonObject) -> dict[Words, tuple[str, ...]]:
    """Return the texts and integers in the arguments, however nested, by the words of their key.

    A key such as `id` or `path` is prefixed with that of the object around it.
    """
    found: dict[Words, list[str]] = {}
    for path, value in walk(fields):
        if type(value) in (str, int) and value != "":
            keys = [step for step in path if isinstance(step, str)]
            words = _words(keys[-1])
            if len(words) == 1 and len(keys) > 1:
                words = (*_words(keys[-2]), *words)
            found.setdefault(words, []).append(as_text(value))
    return {words: tuple(texts) for words, texts in found.items() if words}


def _names_a_file(words: Words) -> bool:
    return words[-1] in _FILE_WORDS or words[-2:] == ("file", "name")


def _record_ids(words: Words, texts: tuple[str, ...], tool_words: Words) -> tuple[str, ...]:
    """Return the ids of records among the values of one argument."""
    if words[-1] in _URL_WORDS:
        return tuple(_ID_IN_URL.findall(texts[0])[-1:])
    # `payment_id` is the means of a booking, and the subject of `refund_payment`.
    is_subject = any(words[-2:] == (subject, "id") for subject in ("page", *tool_words))
    if not is_subject and not _MEANS_WORDS.isdisjoint(words):
        return ()
    is_of_a_record = words[-1] in _RECORD_WORDS or (words[-1] == "code" and not _RECORD_WORDS.isdisjoint(words))
    if words[-1] in _ID_WORDS or (is_of_a_record and _digits(texts[0])):
        return texts
    return texts if _FREE_TEXT_WORDS.isdisjoint(words) and _ID_VALUE.fullmatch(texts[0]) else ()


def _base_name(path: str) -> str:
    """Return a file's name without its folders and its extension, either of which a retry may correct."""
    name = re.split(r"[/\\]", path.rstrip("/\\"))[-1].lower()
    return name.rpartition(".")[0] or name


def _digits(text: str) -> str:
    return "".join(filter(str.isdigit, text))


def _is_same_id(first: str, second: str) -> bool:
    """Compare ids by their digits. A name in the place of an id is a mistake that any id corrects."""
    digits = _digits(first), _digits(second)
    if all(digits):
        return digits[0].lstrip("0") == digits[1].lstrip("0")
    are_codes = len(first) == len(second) and _CODE.fullmatch(first) and _CODE.fullmatch(second)
    return (any(digits) and not are_codes) or _any_alike([first.lower()], [second.lower()])


def _any_alike(first: Sequence[str], second: Sequence[str]) -> bool:
    """Return whether a name is on both sides, perhaps spelled a little differently. Digits must agree."""
    if not set(first).isdisjoint(second):
        return True
    return any(_is_misspelling(one, other) for one in first for other in second)


def _is_misspelling(first: str, second: str) -> bool:
    if _digits(first) != _digits(second):
        return False
    # Of `git push` and `git pull`, or `test_user` and `test_order`, only the words that differ are compared.
    words = re.split(r"[\s_-]", first), re.split(r"[\s_-]", second)
    one, other = ("".join(word for word in own if word not in rest) for own, rest in (words, words[::-1]))
    return sorted(one) == sorted(other) or SequenceMatcher(None, one, other).ratio() >= _MIN_SIMILARITY


def _shell_subject(command: str) -> Subject:
    programs = programs_in(command)
    paths = (operand.partition("::")[0] for program in programs for operand in program.operands)
    files = tuple(_base_name(path) for path in paths if _FILE_NAME.fullmatch(path))
    named_files = ((("command",), files),) if files else ()
    return Subject(files=named_files, programs=tuple(one.name for one in programs))
