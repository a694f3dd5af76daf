"""Read one run's records again out of a range that holds many, such as a whole `.json` file."""

import tempfile
import threading
import weakref
from functools import cached_property
from typing import IO

from langsmith_cli.sources.files.json_records import RUNS_IN_TRACE
from langsmith_cli.sources.files.otlp.relations import SPAN_FACTS
from langsmith_cli.sources.files.reader import FileRange
from langsmith_cli.text.jsonio import JsonObject, dumps, loads

_MAX_RANGES_IN_MEMORY = 4
_RecordsById = dict[str, list[JsonObject]]


class RecordCache:
    """Keeps the last few ranges parsed. One that is needed again later is split up, so none is parsed a third time."""

    def __init__(self) -> None:
        self._in_memory: dict[FileRange, _RecordsById] = {}
        self._parsed_before: set[FileRange] = set()
        self._on_disk: dict[FileRange, dict[str, tuple[int, int]]] = {}
        self._lock = threading.Lock()

    def read(self, file_range: FileRange, run_id: str) -> list[JsonObject]:
        """Return the records that a range holds of one run."""
        with self._lock:
            if file_range in self._on_disk:
                return self._read_from_disk(self._on_disk[file_range].get(run_id))
            by_id = self._in_memory.pop(file_range, None) or self._parse(file_range)
            self._in_memory[file_range] = by_id
            if len(self._in_memory) > _MAX_RANGES_IN_MEMORY:
                del self._in_memory[next(iter(self._in_memory))]
            return by_id.get(run_id, [])

    def _parse(self, file_range: FileRange) -> _RecordsById:
        by_id: _RecordsById = {}
        for record in file_range.file.read_range(file_range):
            record.pop(SPAN_FACTS, None)
            record.pop(RUNS_IN_TRACE, None)
            by_id.setdefault(str(record["id"]), []).append(record)
        if file_range in self._parsed_before:
            self._on_disk[file_range] = {run_id: self._write_to_disk(records) for run_id, records in by_id.items()}
        elif len(by_id) > 1:
            self._parsed_before.add(file_range)
        return by_id

    @cached_property
    def _file(self) -> IO[bytes]:
        file = tempfile.TemporaryFile()  # noqa: SIM115 (it lives as long as the cache)
        weakref.finalize(self, file.close)
        return file

    def _write_to_disk(self, records: list[JsonObject]) -> tuple[int, int]:
        offset = self._file.seek(0, 2)
        return offset, self._file.write(dumps(records).encode())

    def _read_from_disk(self, place: tuple[int, int] | None) -> list[JsonObject]:
        if not place:
            return []
        self._file.seek(place[0])
        return loads(self._file.read(place[1]))
