"""Read run records that are already in memory, as if they were the lines of a file."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from langsmith_cli.hints import Origin
from langsmith_cli.reporting import Reporter
from langsmith_cli.sources.base import Source
from langsmith_cli.sources.files.reader import MemoryFile
from langsmith_cli.sources.files.source import FileSource
from langsmith_cli.sources.files.unpacking import ScratchFolder
from langsmith_cli.text.jsonio import JsonObject, dumps

MEMORY_LABEL = "The list of runs"


class _MemoryInputs(NamedTuple):
    files: Sequence[MemoryFile]
    scratch: ScratchFolder
    skipped: Sequence[str] = ()


class _MemorySource(FileSource):
    def __init__(self, text: bytes, reporter: Reporter) -> None:
        super().__init__(_MemoryInputs([MemoryFile(MEMORY_LABEL, text)], ScratchFolder()), [MEMORY_LABEL], reporter)
        self._origin = Origin(is_piped=True)  # As with a pipe, no later command can read these runs.


def open_records(records: Iterable[JsonObject], reporter: Reporter) -> Source:
    """Return a source over run records, which are flat or nested under `child_runs`. They are left unchanged.

    They go through the reader of files as JSON Lines, so the source answers as a file with these records would.
    An error's line number is the record's position, from 1. Nothing is written to disk.
    """
    text = b"".join(dumps(record).encode() + b"\n" for record in records)
    return _MemorySource(text, reporter)
