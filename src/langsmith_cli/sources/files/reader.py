"""Read the run records of one file, noting where each is so that it can be read again."""

import io
import re
from collections.abc import Callable, Iterator, Mapping
from pathlib import PurePath
from typing import BinaryIO, NamedTuple

from langsmith_cli.sources.files.conversations import conversation_records
from langsmith_cli.sources.files.discovery import InputFile
from langsmith_cli.sources.files.documents import MAX_DOCUMENT_BYTES, FileChunk, parse_documents, read_chunks
from langsmith_cli.sources.files.errors import CutOffError, FileError, NoRunsError
from langsmith_cli.sources.files.field_paths import PATH_START
from langsmith_cli.sources.files.json_records import (
    NonRunError,
    RecordError,
    contains_run,
    extract_records,
    is_definitely_run,
    is_empty_response,
    normalize_record,
)
from langsmith_cli.sources.files.partial_decoding import OUTPUTS_SPAN, decode_whole_run, make_payload_decoder
from langsmith_cli.sources.files.unpacking import ScratchFolder, to_plain_text
from langsmith_cli.text.jsonio import Json, JsonObject, dumps

NoticeCallback = Callable[[str], None]
PartialDecoder = Callable[[bytes], JsonObject | None]

_HEAD_BYTES = 65_536
_RUN_KEY = re.compile(rb'"(?:run_type|dotted_order|parent_run_id|resourceSpans|scopeSpans|runs_by_id)"\s*:')
_JSON_START = re.compile(rb"(?:\s|\xef\xbb\xbf)*[{\[]")
_OBJECT_START = re.compile(rb"(?:[\s\[]|\xef\xbb\xbf)*\{")
_PATH_AS_A_KEY = re.compile(rb'[{,] ?"' + PATH_START.encode())


class OnlyConversationsError(NoRunsError):
    """The file holds saved conversations and no runs.

    Such files are read only if named, or if there are no real runs, which they would only repeat.
    """


class MemoryFile(NamedTuple):
    """UTF-8 text in memory, which is read as if it were a file that the user named."""

    name: str
    data: bytes
    is_explicit: bool = True


class FileRange(NamedTuple):
    """The byte range of a file that holds one or more records. A CSV file has just one, for all of it."""

    file: "RunFile"
    line: int
    offset: int
    size: int
    is_plain_run: bool = False
    """It is one run under the API's own names, so any part of it can be decoded alone."""
    outputs_span: tuple[int, int] | None = None
    """The offset and size of that run's outputs within the range, where they are worth reading alone."""


class RunFile:
    """One JSON, JSON Lines or CSV file of runs, decompressed and converted to UTF-8 if need be."""

    def __init__(self, input_file: InputFile | MemoryFile, scratch: ScratchFolder) -> None:
        self.name = input_file.name
        self._is_explicit = input_file.is_explicit
        if isinstance(input_file, MemoryFile):
            self._text = input_file.data
        else:
            self._text = to_plain_text(input_file.path, input_file.name, scratch)
        with self._open() as file:
            self._head = file.read(_HEAD_BYTES)
        self._is_json = bool(_JSON_START.match(self._head)) or not self._head.strip()
        self._accepts_conversations = input_file.is_explicit
        self.cut_off_text: bytes | None = None
        """What there is of its last record, if that was cut off. It is known once the records have been read."""

    def _open(self, buffering: int = -1) -> BinaryIO:
        if isinstance(self._text, bytes):
            return io.BytesIO(self._text)
        return self._text.open("rb", buffering=buffering)

    def records(
        self, decode: PartialDecoder, notice: NoticeCallback, *, conversations: bool
    ) -> Iterator[tuple[FileRange, int, JsonObject]]:
        """Yield the range, line number and contents of each run record.

        Raises `NoRunsError` before the first, if the file is something else.
        """
        self._accepts_conversations |= conversations
        any_run = False
        try:
            records = self._json_records(decode, notice) if self._is_json else self._csv_records(notice)
            for found in records:
                if not (any_run or self._is_explicit or is_definitely_run(found[2])):
                    break
                any_run = True
                yield found
        except FileError as error:
            if any_run or self._is_explicit or isinstance(error, NoRunsError) or self._is_damaged(error):
                raise
        if not any_run:
            raise NoRunsError(self.name, None, "there are no runs in it")

    def _is_damaged(self, error: FileError) -> bool:
        """Return whether this is a damaged file of runs, and not an unrelated file that can be skipped.

        A log may quote runs too, and a file of one unfinished line has none to lose.
        """
        if not self._is_json:
            return b"run_type" in self._head
        is_only_begun = isinstance(error, CutOffError) and b"\n" not in self._head.strip()
        return bool(_OBJECT_START.match(self._head) and _RUN_KEY.search(self._head)) and not is_only_begun

    def read_payloads(self, ranges: Mapping[str, FileRange], keys: tuple[str, ...]) -> dict[str, JsonObject]:
        """Return just these payloads of plain runs, given and keyed by run id.

        A run that needs the full reader is left out.
        """
        decode = make_payload_decoder(("id", *keys))
        found = dict[str, JsonObject]()
        with self._open(buffering=0) as file:
            for run_id, file_range in ranges.items():
                if file_range.outputs_span and keys == ("outputs",):
                    offset, size = file_range.outputs_span
                    outputs = _read_at(file, file_range.offset + offset, size)
                    line = b'{"id":%b,"outputs":%b}' % (dumps(run_id).encode(), outputs)
                else:
                    line = _read_at(file, file_range.offset, file_range.size)
                payloads = decode(line)
                if payloads and payloads["id"] == run_id:
                    found[run_id] = payloads
        return found

    def read_range(self, file_range: FileRange) -> list[JsonObject]:
        """Read the records in a range again, this time in full."""
        if not self._is_json:
            return [record for *_, record in self._csv_records(_ignore_notice)]
        with self._open() as file:
            chunk = FileChunk(file_range.line, file_range.offset, _read_at(file, file_range.offset, file_range.size))
        plain_run = decode_whole_run(chunk.data) if file_range.is_plain_run else None
        if plain_run:
            return [normalize_record(plain_run, {})]
        return [
            record
            for line, document in parse_documents(chunk, self.name)
            for record in self._document_records(document, line, _ignore_notice)
        ]

    def _csv_records(self, notice: NoticeCallback) -> Iterator[tuple[FileRange, int, JsonObject]]:
        from langsmith_cli.sources.files.csv_records import is_run_csv, read_csv_records

        if self._head.startswith(b"PAR1"):
            raise FileError(self.name, None, "Parquet cannot be read through gzip", "Give the plain file.")
        if not is_run_csv(self._head):
            raise NoRunsError(self.name, 1, "this is not JSON, nor CSV with a column of ids")
        with self._open() as file:
            if file.seek(0, io.SEEK_END) > MAX_DOCUMENT_BYTES:
                cause = f"a CSV file may have at most {MAX_DOCUMENT_BYTES:,} bytes"
                raise FileError(self.name, None, cause, "Use JSON Lines.")
            file.seek(0)
            data = file.read()
        whole = FileRange(self, 1, 0, 0)

        def on_cut_off() -> None:
            self.cut_off_text = data.rpartition(b"\n")[2]

        for line, record in read_csv_records(data, self.name, notice, on_cut_off):
            yield whole, line, normalize_record(record, {})

    def _json_records(
        self, decode: PartialDecoder, notice: NoticeCallback
    ) -> Iterator[tuple[FileRange, int, JsonObject]]:
        any_run = False
        stray_line = None
        cut = None
        can_decode_partially = not _PATH_AS_A_KEY.search(self._head)
        with self._open(buffering=1 << 20) as file:
            for chunk in read_chunks(file, self.name):
                if cut:
                    raise cut
                record = decode(chunk.data) if can_decode_partially and not stray_line else None
                span = record.pop(OUTPUTS_SPAN, None) if record else None
                file_range = FileRange(self, chunk.line, chunk.offset, len(chunk.data), record is not None, span)
                if record:
                    any_run = True
                    yield file_range, chunk.line, record
                    continue
                try:
                    found = list(parse_documents(chunk, self.name))
                except CutOffError as error:
                    if not any_run:
                        raise
                    cut = error
                    self.cut_off_text = chunk.data
                    continue
                for line, document in found:
                    records = self._document_records(document, line, notice, after_runs=any_run)
                    any_run = any_run or bool(records)
                    if not stray_line and not records and not is_empty_response(document):
                        stray_line = line
                    if any_run and stray_line:
                        cause = "there is no run with an id on this line"
                        raise FileError(self.name, stray_line, cause, "Fix it, or remove it.")
                    yield from ((file_range, line, record) for record in records)
        if stray_line:
            raise NoRunsError(self.name, stray_line, "there are no runs in it")
        if cut:
            notice(f"is cut off in its last line, line {cut.line}, which was left out")

    def _document_records(
        self, document: Json, line: int, notice: NoticeCallback, *, after_runs: bool = False
    ) -> list[JsonObject]:
        if conversations := conversation_records(document, PurePath(self.name), line):
            if not self._accepts_conversations:
                raise OnlyConversationsError(self.name, line, "it holds conversations, and no runs")
            return [normalize_record(record, {}) for record in conversations]
        try:
            return list(extract_records(document, notice))
        except RecordError as error:
            if isinstance(error, NonRunError) and not after_runs:
                raise NoRunsError(self.name, None, str(error)) from None
            if not (self._is_explicit or after_runs or contains_run(document)):
                return []  # Such as a list that was saved without its ids.
            hint = "Every run needs an id or a run_id. Fix it, or remove it."
            raise FileError(self.name, line, str(error), hint) from None


def _read_at(file: BinaryIO, offset: int, size: int) -> bytes:
    file.seek(offset)
    return file.read(size)


def _ignore_notice(_: str) -> None:
    """Drop a notice, which was already shown when the file was first read."""
