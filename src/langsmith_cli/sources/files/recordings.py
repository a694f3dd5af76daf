"""The folder in which `record` keeps recordings, and the name `last` for the newest."""

import os
from datetime import datetime
from pathlib import Path

from langsmith_cli.errors import InputError
from langsmith_cli.schemas.reference import LAST, RECORDINGS_FOLDER
from langsmith_cli.schemas.times import UTC


def make_recordings_folder() -> Path:
    """Return the folder for recordings in the working folder, made so that git ignores it."""
    folder = Path(RECORDINGS_FOLDER)
    folder.mkdir(exist_ok=True)
    if not (folder / ".gitignore").exists():
        (folder / ".gitignore").write_text("*\n")
    return folder


def new_recording_path(folder: Path) -> Path:
    """Return a path that no other recording has, and that sorts after all earlier ones."""
    return folder / f"{datetime.now(UTC):%Y%m%d-%H%M%S-%f}-{os.urandom(2).hex()}.jsonl"


def resolve_last(path: str) -> str:
    """Return the newest recording of the nearest folder that has any, if the path is `last` and no file is so named."""
    if path != LAST or os.path.exists(path):
        return path
    for folder in (Path.cwd(), *Path.cwd().parents):
        recordings = sorted((folder / RECORDINGS_FOLDER).glob("[0-9]*.jsonl"))
        if recordings:
            return os.path.relpath(recordings[-1])
    raise InputError(
        "There is no recording in this folder or above it, so `last` names nothing.",
        "Make one with `langsmith-fetch record -- COMMAND`.",
    )
