"""The JSON documents in a file, whatever its encoding, compression or line breaks."""

import codecs
import gzip
import io
import json
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from langsmith_cli.errors import InputError
from langsmith_cli.text.jsonio import DECODER, Json, is_list, is_object

MOST_CHARACTERS = 512 * 1024 * 1024
DEEPEST_NESTING = 800

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Joining files leaves byte-order marks between documents, and DOS tools leave a Ctrl-Z at the end.
_BETWEEN_DOCUMENTS = re.compile(r"[\s\ufeff\x1a]*")
_SAVED_TREE = re.compile(r'\s*\{\s*"format_version"')


class FileError(InputError):
    code = "invalid_file"

    def __init__(self, name: str, line: int | None, cause: str, hint: str | None = None) -> None:
        super().__init__(f"{name}{f', line {line}' if line else ''}: {cause}.", hint)


class NoRunsError(FileError):
    """The file is something else altogether, and not a damaged file of runs."""

    def __init__(self, name: str, line: int | None, cause: str) -> None:
        super().__init__(name, line, cause, "Give runs as JSON or JSON Lines: see `langsmith-fetch tree --help`.")


def documents(path: Path, name: str) -> Iterator[tuple[int, Json]]:
    """Each document with the line that it starts on. JSON Lines is read one line at a time."""
    try:
        with path.open("rb") as raw:
            data = gzip.GzipFile(fileobj=raw) if raw.peek(2).startswith(b"\x1f\x8b") else raw
            head = data.peek(4)
            yield from _parse(io.TextIOWrapper(data, _encoding(head), errors="surrogateescape"), name)
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise FileError(name, None, "the gzip data is cut off or damaged", "Copy the file again.") from None
    except UnicodeError:
        raise FileError(name, None, "the UTF-16 or UTF-32 text is cut off or damaged", "Save it as UTF-8.") from None


def _encoding(head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # JSON begins with ASCII, so a zero byte gives away UTF-16 that has no mark.
    return "utf-16-be" if head[:1] == b"\0" else "utf-16-le" if head[1:2] == b"\0" else "utf-8-sig"


def _parse(stream: TextIO, name: str) -> Iterator[tuple[int, Json]]:
    number, seen = 0, False
    while line := stream.readline(MOST_CHARACTERS + 1):
        number += 1
        start = _skip(line, 0)
        if start == len(line):
            continue
        if not seen and line.startswith("PAR1"):
            raise FileError(name, None, "Parquet cannot be read from a pipe or through gzip", "Give the plain file.")
        if not seen and line[start] not in "{[":
            raise NoRunsError(name, number, "this is not JSON")
        try:
            found = list(_split(line, number, name))
        except json.JSONDecodeError as error:
            if seen or error.pos < len(line.rstrip()) or error.msg.startswith("Extra"):
                raise _damaged(name, number, error) from None
            # The first line is the start of an indented document, or of several.
            text = line + stream.read(MOST_CHARACTERS + 1 - len(line))
            try:
                yield from _split(_without_nested_tree(text), number, name)
            except json.JSONDecodeError as whole:
                if line[start] == "{" and len(line.strip()) > 1 and text.startswith("{", len(line)):
                    raise _damaged(name, number, error) from None  # JSON Lines after all.
                raise _damaged(
                    name, number + whole.doc.count("\n", 0, min(whole.pos, len(whole.doc.rstrip()))), whole
                ) from None
            return
        seen = True
        yield from found


def _skip(text: str, position: int) -> int:
    match = _BETWEEN_DOCUMENTS.match(text, position)
    return match.end() if match else position


def _split(text: str, line: int, name: str) -> Iterator[tuple[int, Json]]:
    if len(text) > MOST_CHARACTERS:
        cause = f"one JSON document may have at most {MOST_CHARACTERS:,} characters"
        raise FileError(name, line, cause, "Write it as JSON Lines, one run a line, which has no limit on its length.")
    if not text.isascii() and (stray := re.search("[\udc80-\udcff]", text)):
        cause = f"the byte {ord(stray[0]) - 0xDC00:#x} is not UTF-8"
        raise FileError(name, line + text.count("\n", 0, stray.start()), cause, "Save the file as UTF-8 or UTF-16.")
    counted = end = 0
    while (start := _skip(text, end)) < len(text):
        line, counted = line + text.count("\n", counted, start), start
        try:
            value, end = DECODER.raw_decode(text, start)
            too_deep = text.count("[", start, end) + text.count("{", start, end) > DEEPEST_NESTING and _too_deep(value)
        except RecursionError:
            value, too_deep = None, True
        except json.JSONDecodeError:
            raise
        except ValueError:
            raise FileError(name, line, "a number has too many digits") from None
        if too_deep:
            cause = f"JSON may be nested at most {DEEPEST_NESTING} levels deep"
            raise FileError(name, line, cause, "Save the runs as a flat list, as `tree --format jsonl` does.")
        yield line, value


def _too_deep(value: Json) -> bool:
    level = [value]
    for _ in range(DEEPEST_NESTING):
        inside = (item for one in level for item in (one.values() if is_object(one) else one if is_list(one) else ()))
        if not (level := [item for item in inside if type(item) in (dict, list)]):
            return False
    return True


def _without_nested_tree(text: str) -> str:
    """A saved `tree.json` must open however deep its trace is. Its flat records say all that its tree says."""
    if not _SAVED_TREE.match(text):
        return text
    start = text.find('\n  "tree": {')
    end = text.find('\n  "runs_by_id": {', start)
    return text[:start] + "\n" * text.count("\n", start, end) + text[end:] if 0 < start < end else text


def _damaged(name: str, line: int, error: json.JSONDecodeError) -> FileError:
    rest = error.doc[error.pos :].strip()
    if not rest or error.msg.startswith("Unterminated string") or re.fullmatch(r"[\w.+\\-]{1,8}", rest):
        return FileError(name, line, "the JSON is cut off", "Copy the file again, or remove the unfinished line.")
    cause = f"the JSON is not valid at column {error.colno} ({error.msg.removesuffix(' at').lower()})"
    return FileError(name, line, cause, "Mend that line, or remove it.")
