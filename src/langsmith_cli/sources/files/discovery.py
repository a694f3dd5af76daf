"""Which files a `PATH` stands for: one file, a folder, a glob, `-` or `demo`."""

import glob
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from langsmith_cli.errors import InputError
from langsmith_cli.model.places import DEMO, STDIN, is_object_store

_DEMO_FOLDER = Path(__file__).parents[2] / "demo"
DEMO_TRACE = _DEMO_FOLDER / "trace.jsonl.gz"
DEMO_PROJECT = _DEMO_FOLDER / "project.jsonl.gz"
_DERIVED_FROM_TREE = ("summary.json", "NAVIGATION.md")
_DERIVED_FROM_RUN = ("inputs.json", "outputs.json", "metadata.json")


class Found(NamedTuple):
    path: Path
    named: bool
    """Asked for by name, and not just lying in a folder."""


def is_glob(text: str) -> bool:
    return any(mark in text for mark in "*?[") and not os.path.exists(text)


def discover(text: str, allowed: Sequence[Path] | None) -> list[Found]:
    """`allowed` confines reading to some folders. Links are followed first, so none leads out of them."""
    if text == DEMO:
        return [Found(DEMO_TRACE, True), Found(DEMO_PROJECT, True)]
    text = os.path.expanduser(text)
    confine(text, allowed)
    if text == STDIN:
        return [Found(Path(STDIN), True)]
    paths = [Path(name) for name in sorted(glob.glob(text, recursive=True))] if is_glob(text) else [Path(text)]
    if not paths or not os.path.exists(paths[0]):
        raise InputError(f"There is no file or folder {text}.", "Give a file, a folder, a glob, - or demo.")
    found: dict[Path, Found] = {}
    for path in paths:
        for one in _in_folder(path) if path.is_dir() else [path]:
            if len(paths) == 1 or not _is_derived(one):
                confine(str(one), allowed)
                found.setdefault(one, Found(one, named=one == Path(text)))
    return list(found.values())


def confine(text: str, allowed: Sequence[Path] | None) -> None:
    if allowed is None:
        return
    is_local = text != STDIN and not is_object_store(text) and "\0" not in text
    if not is_local or not any(Path(os.path.realpath(text)).is_relative_to(folder) for folder in allowed):
        raise InputError(
            f"{text} is outside the folders that this server may read.",
            "Start it with `langsmith-fetch mcp --allow-dir FOLDER`.",
        )


def _in_folder(top: Path) -> Iterator[Path]:
    def fail(error: OSError) -> None:
        raise error

    for folder, folders, names in os.walk(top, onerror=fail):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        paths = (Path(folder, name) for name in sorted(names) if not name.startswith("."))
        yield from (path for path in paths if not _is_derived(path))


def _is_derived(path: Path) -> bool:
    """A file of an output folder that only repeats its neighbour."""
    if path.name in _DERIVED_FROM_RUN:
        return path.parent.parent.name == "runs" or path.with_name("run.json").exists()
    return path.name in _DERIVED_FROM_TREE and path.with_name("tree.json").exists()


def is_parquet(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(4) == b"PAR1"
