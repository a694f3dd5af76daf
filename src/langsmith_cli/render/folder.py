"""Save a trace to an `--output-dir`: its tree, its guide, and any of its runs."""

import json
import os
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from langsmith_cli.analysis.trace.loaded import LoadedTrace
from langsmith_cli.analysis.trace.report import TraceReport
from langsmith_cli.errors import InputError
from langsmith_cli.fileio import (
    encode_utf8,
    require_folder_or_absent,
    require_not_input,
    require_ours_or_absent,
    write_atomic,
    write_json,
)
from langsmith_cli.redaction.masks import MASK
from langsmith_cli.render.file_names import folder_name
from langsmith_cli.reporting import Reporter
from langsmith_cli.schemas.fields import FORMAT_VERSION, FULL_RUN_FIELDS_WITH_EVENTS, run_document
from langsmith_cli.schemas.run import Run
from langsmith_cli.text.jsonio import JsonObject, as_object, dig, dumps, loads
from langsmith_cli.tree import Node

if TYPE_CHECKING:
    from langsmith_cli.redaction.redactor import Redactor

_JSON_HEADER = re.compile(r'\W*format_version": *(\d+),\s*"trace_id": *("(?:[^"\\]|\\.)*")')
_GUIDE_HEADER = re.compile(rb"# Trace [^\r\n]+\s+Fetched at \d")
_RUN_PARTS = ("inputs", "outputs", "metadata")
_OTHER_FOLDER_HINT = "Nothing was changed. Choose another --output-dir."


class OutputFolder:
    """A folder that holds one trace. Files that this tool did not write, or is reading, are never replaced."""

    def __init__(self, path: str, redactor: "Redactor | None", files_read: Collection[tuple[int, int]]) -> None:
        self.path = Path(path).expanduser()
        self._redactor = redactor
        self._files_read = files_read
        if ".." in self.path.parts and not self.path.exists():  # `absent/../out` is `out` once it is written to.
            self.path = Path(os.path.realpath(self.path))

    def save_tree(self, report: TraceReport, guide: str, to_save: Sequence[Node]) -> None:
        """Write `tree.json`, `summary.json` and the guide.

        Any conflict, for the tree or for the runs `to_save` after it, raises `InputError` before anything is written.
        """
        self._require_tree_writable(report.trace.id)
        for node in to_save:
            self._require_run_writable(node.run.id, None)
        tree_file = self.path / "tree.json"
        text = [dumps(report.document, indent=True), "\n"]
        if not tree_file.exists():
            saved = map(_read_json, self._run_files())
            other = next((run for run in saved if run.get("trace_id") not in (None, report.trace.id)), None)
            if other:
                raise InputError(f"{self.path} holds runs of another trace, {other['trace_id']}.", _OTHER_FOLDER_HINT)
        try:  # Of two commands that start on an empty folder at once, only one creates this.
            write_atomic(tree_file, text, only_new=True)
        except FileExistsError:
            if not tree_file.exists():
                raise
            self._require_same_trace(report.trace.id)
            write_atomic(tree_file, text)
        write_json(self.path / "summary.json", report.summary())
        gitkeep = self.path / "runs" / ".gitkeep"
        if not os.path.lexists(gitkeep):
            write_atomic(gitkeep, [])
        self.save_guide(guide)

    def save_guide(self, guide: str) -> None:
        """Write `NAVIGATION.md`, replacing the earlier one."""
        write_atomic(self.path / "NAVIGATION.md", [guide])

    def payloads(self, runs: Sequence[Run], _fields: Collection[str]) -> Iterator[Run]:
        """Yield those of the runs that are saved here, each with its saved inputs and outputs."""
        for run in runs:
            saved = _read_json(self._run_folder(run.id) / "run.json")
            if saved:
                yield replace(run, raw=saved)

    def _require_tree_writable(self, trace_id: str) -> None:
        require_not_input(
            (self.path / name for name in ("tree.json", "summary.json", "NAVIGATION.md")), self._files_read
        )
        self._require_same_trace(trace_id)
        require_folder_or_absent(self.path / "runs")
        require_ours_or_absent(
            self.path / "summary.json", lambda data: bool(_JSON_HEADER.match(data.decode(errors="replace")))
        )
        require_ours_or_absent(self.path / "NAVIGATION.md", lambda data: bool(_GUIDE_HEADER.match(data)))

    def _require_run_writable(self, run_id: str, document: JsonObject | None) -> None:
        """Raise `InputError` if saving the run would replace a file that must be kept.

        Its part files are ours if they lie beside our `run.json`. An interrupted save may have left them without it.
        """
        folder = self._run_folder(run_id)
        if not os.path.lexists(folder):
            return
        require_folder_or_absent(folder)
        require_not_input((folder / f"{name}.json" for name in ("run", *_RUN_PARTS)), self._files_read)
        require_ours_or_absent(folder / "run.json", lambda data: b'"custom_metadata"' in data)
        if not (folder / "run.json").exists() and not (self.path / "tree.json").exists():
            for part in _RUN_PARTS:
                ours = document and encode_utf8(dumps(document[part], indent=True))
                require_ours_or_absent(folder / f"{part}.json", lambda data, ours=ours: data.strip() == ours)

    def save_run(self, run: Run, *, events: bool) -> Path:
        """Save one run and return its folder. Without `events`, any that were saved earlier are kept."""
        self._require_same_trace(run.trace_key)
        document = run_document(run, events=events)
        if not events:
            document["events"] = self._read_saved_run(run.id).get("events")
        self._require_run_writable(run.id, document)
        return self._write_run(document)

    def save_payloads(self, loaded: LoadedTrace, nodes: Sequence[Node], reporter: Reporter) -> int:
        """Fetch and save the runs that are not yet here whole and finished, and return their number."""
        missing = [node for node in nodes if not self._is_complete(node)]
        full_runs = loaded.payloads([node.run for node in missing], FULL_RUN_FIELDS_WITH_EVENTS)
        for done, (node, run) in enumerate(zip(missing, full_runs, strict=True), 1):
            self._write_run(run_document(replace(run, usage=node.usage), events=True))
            reporter.progress("Saving runs", done, len(missing))
        return len(missing)

    def count_unmasked_runs(self, exclude: Sequence[Node]) -> int:
        """Count the runs, saved earlier, that hold something that is to be masked now.

        The runs in `exclude` have just been saved or checked, and are skipped.
        """
        if not self._redactor:
            return 0
        current = {self._run_folder(node.run.id) for node in exclude}
        others = (file for file in self._run_files() if file.parent not in current)
        return sum(not _is_masked(_read_json(file), self._redactor) for file in others)

    def _write_run(self, document: JsonObject) -> Path:
        folder = self._run_folder(document["id"])
        for part in _RUN_PARTS:
            write_json(folder / f"{part}.json", document[part])
        write_json(folder / "run.json", document)  # Last, so that it marks the run as saved.
        return folder

    def _run_folder(self, run_id: str) -> Path:
        return self.path / "runs" / folder_name(run_id)

    def _is_complete(self, node: Node) -> bool:
        saved = self._read_saved_run(node.run.id)
        has_events = saved.get("events") is not None
        is_finished = node.run.status != "pending"
        return has_events and is_finished and saved.get("status") == node.run.status

    def _read_saved_run(self, run_id: str) -> JsonObject:
        """Return the saved run, or an empty object if there is none or it was masked differently than now."""
        saved = _read_json(self._run_folder(run_id) / "run.json")
        is_current = _is_masked(saved, self._redactor) if self._redactor else MASK not in dumps(saved)
        return saved if is_current else {}

    def _run_files(self) -> Iterator[Path]:
        return self.path.glob("runs/*/run.json")

    def _require_same_trace(self, trace_id: str) -> None:
        try:
            with (self.path / "tree.json").open(encoding="utf-8", errors="replace") as file:
                head = _JSON_HEADER.match(file.read(4096))
        except FileNotFoundError:
            return
        if not head or int(head[1]) > FORMAT_VERSION:
            raise InputError(f"{self.path} holds a tree.json that this version did not write.", _OTHER_FOLDER_HINT)
        held = json.loads(head[2])
        if held != trace_id:
            raise InputError(f"{self.path} holds another trace, {held}.", _OTHER_FOLDER_HINT)


def _is_masked(run: JsonObject, redactor: "Redactor") -> bool:
    content = [run.get(key) for key in ("name", "error", "inputs", "outputs", "events", "tags", "extra")]
    content.append(dig(run, "metadata", "custom_metadata"))
    return redactor.mask_json(content) == content


def _read_json(path: Path) -> JsonObject:
    try:
        return as_object(loads(path.read_bytes()))
    except (FileNotFoundError, NotADirectoryError, ValueError, RecursionError):
        return {}
