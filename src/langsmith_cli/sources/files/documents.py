"""Split a UTF-8 file into JSON documents, whether they are one to a line or indented over many."""

import json
import re
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

from langsmith_cli.hints import CommandLineOnly, Hint
from langsmith_cli.sources.files.errors import CutOffError, FileError
from langsmith_cli.text.jsonio import DECODER, Json, as_list, is_object

MAX_DOCUMENT_BYTES = 512 * 1024 * 1024
MAX_NESTING = 800

# Joining files leaves byte-order marks between documents, and DOS tools leave a Ctrl-Z at the end.
_BETWEEN_DOCUMENTS = re.compile(r"[\s\ufeff\x1a]*")
_BLANK = b" \t\r\n\x1a\0\xef\xbb\xbf"
_SAVED_TREE = re.compile(r'[\s\ufeff]*\{\s*"format_version"')


class FileChunk(NamedTuple):
    """The bytes of one or more whole documents, with the line and byte offset at which they start."""

    line: int
    offset: int
    data: bytes


def read_chunks(file: BinaryIO, name: str) -> Iterator[FileChunk]:
    """Yield each non-blank line of JSON Lines, or the whole file if its first line is not a whole document."""
    number = offset = 0
    is_first = True
    while data := file.readline(MAX_DOCUMENT_BYTES + 1):
        number += 1
        if data[:1] == b"{" or data.strip(_BLANK):
            if is_first and len(data) <= MAX_DOCUMENT_BYTES and _starts_multiline_document(data, file):
                data += file.read(MAX_DOCUMENT_BYTES + 1 - len(data))
            if len(data) > MAX_DOCUMENT_BYTES:
                cause = f"one JSON document may have at most {MAX_DOCUMENT_BYTES:,} bytes"
                raise FileError(name, number, cause, "Write it as JSON Lines, which has no limit on its length.")
            is_first = False
            yield FileChunk(number, offset, data)
        offset += len(data)


def _starts_multiline_document(line: bytes, file: BinaryIO) -> bool:
    """Return whether a file's first line starts a longer document, and is not a damaged line of JSON Lines."""
    position = file.tell()
    following = file.read(1)
    file.seek(position)
    if not following or (following == b"{" and line.startswith(b"{") and len(line.strip()) > 1):
        return False
    text = line.decode(errors="replace")
    try:
        DECODER.raw_decode(text, _skip_separators(text, 0))
    except json.JSONDecodeError as error:
        return error.pos >= len(text.rstrip())
    except (ValueError, RecursionError):
        pass
    return False


def parse_documents(chunk: FileChunk, name: str) -> Iterator[tuple[int, Json]]:
    """Yield each JSON document in a chunk, with the line that it starts on."""
    text = _without_nested_tree(_decode_utf8(chunk, name).rstrip("\0"))
    line = chunk.line
    counted_up_to = 0
    end = 0
    while True:
        start = _skip_separators(text, end)
        if start >= len(text):
            break
        line = line + text.count("\n", counted_up_to, start)
        counted_up_to = start
        try:
            value, end = DECODER.raw_decode(text, start)
            too_deep = text.count("[", start, end) + text.count("{", start, end) > MAX_NESTING and _is_too_deep(value)
        except RecursionError:
            value = None
            too_deep = True
        except json.JSONDecodeError as error:
            raise _syntax_error(
                name, chunk.line + text.count("\n", 0, min(error.pos, len(text.rstrip()))), error
            ) from None
        except ValueError:
            raise FileError(name, line, "a number has too many digits") from None
        if too_deep:
            cause = f"JSON may be nested at most {MAX_NESTING} levels deep"
            raise FileError(
                name,
                line,
                cause,
                Hint("Save the runs as a flat list", CommandLineOnly(", as `tree --format jsonl` does"), "."),
            )
        yield line, value


def _decode_utf8(chunk: FileChunk, name: str) -> str:
    try:
        return chunk.data.decode()
    except UnicodeDecodeError as error:
        line = chunk.line + chunk.data.count(b"\n", 0, error.start)
        # The start of a multi-byte character, with nothing after it, means that the file was cut there.
        if chunk.data[error.start] >= 0xC2 and not chunk.data[error.end :].strip(b"\r\n\0"):
            raise CutOffError(name, line) from None
        cause = f"the byte {chunk.data[error.start]:#x} is not UTF-8"
        raise FileError(name, line, cause, "Save the file as UTF-8 or UTF-16.") from None


def _skip_separators(text: str, position: int) -> int:
    match = _BETWEEN_DOCUMENTS.match(text, position)
    return match.end() if match else position


def _is_too_deep(value: Json) -> bool:
    level = [value]
    for _ in range(MAX_NESTING):
        containers = (one.values() if is_object(one) else as_list(one) for one in level)
        children = (item for container in containers for item in container)
        level = [item for item in children if type(item) in (dict, list)]
        if not level:
            return False
    return True


def _without_nested_tree(text: str) -> str:
    """Blank out the nested `tree` of a saved `tree.json`, keeping the line numbers.

    The file must open however deep its trace is, and its flat records say all that its tree says.
    """
    if not _SAVED_TREE.match(text):
        return text
    start = text.find('\n  "tree": {')
    end = text.find('\n  "runs_by_id": {', start)
    return text[:start] + "\n" * text.count("\n", start, end) + text[end:] if 0 < start < end else text


def _syntax_error(name: str, line: int, error: json.JSONDecodeError) -> FileError:
    """Return the error for invalid JSON: a `CutOffError` if the text only ends too early."""
    rest = error.doc[error.pos :].strip()
    ends_in_a_string = error.msg.startswith("Unterminated") or (error.msg.startswith("Invalid control") and not rest)
    if not rest or ends_in_a_string or re.fullmatch(r"[\w.+\\-]{1,8}", rest):
        return CutOffError(name, line)
    cause = f"the JSON is not valid at column {error.colno} ({error.msg.removesuffix(' at').lower()})"
    return FileError(name, line, cause, "Fix that line, or remove it.")
