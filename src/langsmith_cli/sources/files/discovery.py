"""Expand each `PATH` (a file, a folder, a glob, `-` or `demo`) into the files to read."""

import glob
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from langsmith_cli.errors import InputError
from langsmith_cli.fileio import file_identity
from langsmith_cli.schemas.reference import DEMO, DEMO_EXPERIMENTS, STDIN, is_object_store
from langsmith_cli.sources.files.errors import FileError
from langsmith_cli.sources.files.unpacking import ScratchFolder, is_zip, read_head, unzip

_DEMO_FOLDER = Path(__file__).parents[2] / "demo"
DEMO_TRACE = _DEMO_FOLDER / "trace.jsonl.gz"
DEMO_PROJECT = _DEMO_FOLDER / "project.jsonl.gz"
_DERIVED_FROM_TREE = ("summary.json", "NAVIGATION.md")
_DERIVED_FROM_RUN = ("inputs.json", "outputs.json", "metadata.json")
_PARQUET_MAGIC = b"PAR1"
_RUN_COLUMNS = (b"run_type", b"dotted_order", b"trace_id", b"parent_run_id", b"is_root")


class InputFile(NamedTuple):
    """A file to read, with the name that messages call it by."""

    path: Path
    """Where it can be read, which may be a copy."""
    name: str
    is_explicit: bool
    """Whether the user named it, as opposed to its being found in a folder or by a glob."""


class FileDiscovery:
    """The files that some paths stand for, sorted into text files, Parquet files and skipped ones.

    `allowed` confines reading to some folders. Links are resolved first, so none leads out of them.
    """

    def __init__(self, texts: Sequence[str], allowed: Sequence[Path] | None, *, as_target: bool) -> None:
        self.scratch = ScratchFolder()
        self.files: list[InputFile] = []
        self.parquet: list[InputFile] = []
        self.skipped: list[str] = []
        self.identities: set[tuple[int, int]] = set()
        """The device and inode of each file that is read, whatever path or link names it."""
        self._allowed = allowed
        for text in texts:
            if text == DEMO:  # As the target of a command, it is its one featured trace.
                for path in (DEMO_TRACE,) if as_target else (DEMO_TRACE, DEMO_PROJECT):
                    self._add(InputFile(path, str(path), True))
            elif text in DEMO_EXPERIMENTS:
                path = _DEMO_FOLDER / f"{text.removeprefix('demo-')}.jsonl.gz"
                self._add(InputFile(path, str(path), True))
            else:
                self._expand(os.path.expanduser(text))

    def _expand(self, text: str) -> None:
        require_allowed_path(text, self._allowed)
        if text == STDIN:
            with suppress(OSError, ValueError):
                self.identities.add(file_identity(os.fstat(sys.stdin.fileno())))
            self._classify(InputFile(self.scratch.save_pipe(sys.stdin.buffer), "standard input", True))
            return
        paths = [Path(name) for name in sorted(glob.glob(text, recursive=True))] if is_glob(text) else [Path(text)]
        if not any(map(os.path.exists, paths)):
            raise InputError(f"There is no file or folder {text}.", "Give a file, a folder, a glob, - or demo.")
        for path in paths:
            for one in self._walk(path) if path.is_dir() else [path]:
                if len(paths) == 1 or not _is_derived(one):
                    require_allowed_path(str(one), self._allowed)
                    self._add(InputFile(one, str(one), is_explicit=one == Path(text)))

    def _add(self, file: InputFile) -> None:
        path = file.path
        if not file.is_explicit and not (path.is_file() and os.access(path, os.R_OK)):
            self.skipped.append(file.name)
        elif not path.is_file():
            with path.open("rb") as pipe:
                self._classify(file._replace(path=self.scratch.save_pipe(pipe)))
        else:
            key = file_identity(path.stat())
            if key not in self.identities:
                self.identities.add(key)
                self._classify(file)

    def _classify(self, file: InputFile) -> None:
        is_in_an_export = file.path.suffix == ".parquet" and "session_id=" in file.name
        if is_in_an_export or read_head(file.path, 4) == _PARQUET_MAGIC:
            if file.is_explicit or is_in_an_export or _has_run_columns(file.path):
                self.parquet.append(file)
            else:
                self.skipped.append(file.name)
        elif (file.is_explicit or file.path.suffix.lower() == ".zip") and is_zip(file.path):
            self._unzip(file)
        else:
            self.files.append(file)

    def _unzip(self, archive: InputFile) -> None:
        try:
            folder = unzip(archive.path, archive.name, self.scratch)
        except FileError:
            if archive.is_explicit:
                raise
            self.skipped.append(archive.name)
            return
        members = list(self._walk(folder, is_unpacked=True))
        for path in members:
            name = f"{archive.name}/{path.relative_to(folder).as_posix()}"
            if is_zip(path):
                self.skipped.append(name)
            else:
                self._classify(InputFile(path, name, archive.is_explicit and len(members) == 1))

    def _walk(self, top: Path, *, is_unpacked: bool = False) -> Iterator[Path]:
        def skip_unreadable(error: OSError) -> None:
            if Path(error.filename) == top:
                raise error
            self.skipped.append(error.filename)

        seen: set[str] = set()
        for folder, folders, names in os.walk(top, onerror=skip_unreadable, followlinks=True):
            real = os.path.realpath(folder)
            if real in seen:
                folders.clear()
                continue
            seen.add(real)
            if not is_unpacked:
                require_allowed_path(folder, self._allowed)
            folders[:] = sorted(name for name in folders if not name.startswith("."))
            paths = (Path(folder, name) for name in sorted(names) if not name.startswith("."))
            yield from (path for path in paths if not _is_derived(path))


def is_glob(text: str) -> bool:
    """Return whether a path has wildcards and is not the literal name of an existing file."""
    return any(mark in text for mark in "*?[") and not os.path.exists(text)


def require_allowed_path(text: str, allowed: Sequence[Path] | None) -> None:
    """Raise `InputError` unless the path resolves to a place inside an `allowed` folder. None allows any path."""
    if allowed is None:
        return
    is_local = text != STDIN and not is_object_store(text) and "\0" not in text
    if not is_local or not any(Path(os.path.realpath(text)).is_relative_to(folder) for folder in allowed):
        raise InputError(
            f"{text} is outside the folders that this server may read.",
            "Start it with `langsmith-fetch mcp --allow-dir FOLDER`.",
        )


def _is_derived(path: Path) -> bool:
    """Return whether this file of an output folder only repeats what another file there holds."""
    if path.name in _DERIVED_FROM_RUN:
        return path.parent.parent.name == "runs" or path.with_name("run.json").exists()
    return path.name in _DERIVED_FROM_TREE and path.with_name("tree.json").exists()


def _has_run_columns(path: Path) -> bool:
    """Return whether a Parquet file's schema names a column that only runs have.

    The file ends with its schema, the schema's length (4 bytes), and the magic bytes (4 more).
    """
    with path.open("rb") as file:
        size = file.seek(0, os.SEEK_END)
        file.seek(max(size - 8, 0))
        length = int.from_bytes(file.read(4), "little")
        file.seek(max(size - 8 - length, 0))
        schema = file.read(65_536)
    return any(name in schema for name in _RUN_COLUMNS)
