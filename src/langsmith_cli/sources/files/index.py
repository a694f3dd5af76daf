"""Every run in some files, held without its payloads, which are read again when they are wanted."""

import shutil
import sys
import tempfile
import weakref
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from langsmith_cli.errors import InputError
from langsmith_cli.model.places import STDIN
from langsmith_cli.model.records import merge, to_run
from langsmith_cli.model.reporting import Reporter
from langsmith_cli.model.run import Run
from langsmith_cli.sources.files.discovery import Found
from langsmith_cli.sources.files.documents import FileError, NoRunsError, documents
from langsmith_cli.sources.files.shapes import ShapeError, is_empty_reply, records_in, skeleton
from langsmith_cli.text.jsonio import JsonObject
from langsmith_cli.text.wording import counted, some_of
from langsmith_cli.tree import settle


class RunIndex:
    def __init__(self, files: Sequence[Found], label: str, reporter: Reporter) -> None:
        self._reporter = reporter
        self._ids_in: dict[tuple[Path, str], set[str]] = {}
        self._copies = Counter[str]()
        self.with_payloads: set[str] = set()
        self.runs: dict[str, Run] = {}

        passed_over: list[str] = []
        for path, named in files:
            name = "standard input" if named and str(path) == STDIN else str(path)
            try:
                self._add(path if path.is_file() and name == str(path) else self._spool(path), name)
            except NoRunsError:
                if named:
                    raise
                passed_over.append(name)
        if not self.runs:
            raise NoRunsError(label, None, "there are no runs in it")
        if passed_over:
            reporter.notice(f"Passed over {counted(len(passed_over), 'file')} with no runs: {some_of(passed_over, 5)}.")
        settle(self.runs.values())

    def _spool(self, path: Path) -> Path:
        """A pipe can be read only once."""
        folder = tempfile.mkdtemp(prefix="langsmith-fetch-")
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        with Path(folder, "input").open("wb") as copy:
            if str(path) == STDIN:
                shutil.copyfileobj(sys.stdin.buffer, copy)
            else:
                with path.open("rb") as pipe:
                    shutil.copyfileobj(pipe, copy)
        return Path(folder, "input")

    def _add(self, path: Path, name: str) -> None:
        ids: set[str] = set()
        for line, record in self._records(path, name, first_pass=True):
            run_id = record["id"] = str(record["id"])
            if "inputs" in record or "outputs" in record:
                self.with_payloads.add(run_id)
            slim, earlier = skeleton(record), self.runs.get(run_id)
            try:
                self.runs[run_id] = to_run(merge(earlier.raw, slim) if earlier else slim)
            except InputError as error:
                raise FileError(name, line, error.message.rstrip("."), "Mend that value, or remove it.") from None
            ids.add(run_id)
            self._copies[run_id] += 1
            if len(self.runs) % 5000 == 0:
                self._reporter.progress("Reading files", len(self.runs))
        self._ids_in[path, name] = ids

    def _records(self, path: Path, name: str, *, first_pass: bool) -> Iterator[tuple[int, JsonObject]]:
        def notice(text: str) -> None:
            if first_pass:
                self._reporter.notice(f"{name} {text}.")

        any_run, stray_line = False, None
        for line, document in documents(path, name):
            try:
                records = list(records_in(document, notice))
            except ShapeError as error:
                raise FileError(
                    name, line, str(error), "Every run needs an id or a run_id. Mend it, or remove it."
                ) from None
            any_run = any_run or bool(records)
            if not records and not is_empty_reply(document):
                stray_line = stray_line or line
            if any_run and stray_line:
                raise FileError(name, stray_line, "there is no run with an id on this line", "Mend it, or remove it.")
            yield from ((line, record) for record in records)
        if not any_run:
            raise NoRunsError(name, stray_line, "there are no runs in it")

    def whole(self, ids: Collection[str]) -> Iterator[Run]:
        """These runs with their payloads, in the files' order. Each is held only until its last record has come."""
        wanted = set(ids)
        partial: dict[str, tuple[JsonObject, int]] = {}
        for (path, name), held in self._ids_in.items():
            for _, record in self._records(path, name, first_pass=False) if not wanted.isdisjoint(held) else ():
                if (run_id := str(record["id"])) not in wanted:
                    continue
                earlier, copies = partial.pop(run_id, (None, 0))
                record = merge(earlier, record) if earlier else record
                if copies + 1 < self._copies[run_id]:
                    partial[run_id] = record, copies + 1
                    continue
                wanted.remove(run_id)
                yield replace(self.runs[run_id], raw=record)
                if not wanted:
                    return
        if wanted:
            raise InputError("The files changed while they were being read.", "Run the command again.")
