"""Which kind of source a path is, judged by what its files hold."""

import importlib.util
import os
from collections.abc import Sequence
from pathlib import Path

from langsmith_cli.core.reporting import Reporter
from langsmith_cli.core.wording import counted, some_of
from langsmith_cli.errors import InputError
from langsmith_cli.sources.base import Source
from langsmith_cli.sources.files.discovery import (
    DEMO,
    DEMO_TRACE,
    STDIN,
    Found,
    confine,
    discover,
    is_object_store,
    is_parquet,
)


def is_path(text: str) -> bool:
    return text in (DEMO, STDIN) or is_object_store(text) or os.path.exists(text)


def require_extra(module: str, extra: str, what: str) -> None:
    if not importlib.util.find_spec(module):
        raise InputError(
            f"{what} needs the extra [{extra}], which is not installed.",
            f"In a clone of this project, run `pip install '.[{extra}]'`, or the same with `pipx` or `uv tool`.",
        )


def open_saved(path: str, reporter: Reporter, allowed: Sequence[Path] | None, *, as_target: bool) -> Source:
    """As the target of a command, `demo` is its one featured trace."""
    if path == STDIN or is_object_store(path):
        confine(path, allowed)
        return _files([Found(Path(STDIN), True)], path, reporter) if path == STDIN else _export(path, None, reporter)
    found = [Found(DEMO_TRACE, True)] if path == DEMO and as_target else discover(path, allowed)
    parquet = [str(one.path) for one in found if one.path.suffix == ".parquet" or is_parquet(one.path)]
    if len(parquet) == 1 == len(found) and not is_parquet(found[0].path):
        parquet = []
    if not parquet:
        return _files(found, path, reporter)
    if others := sorted({str(one.path) for one in found}.difference(parquet)):
        reporter.notice(f"Reading the Parquet files, and not {counted(len(others), 'other')}: {some_of(others, 3)}.")
    return _export(path, parquet, reporter)


def _files(found: Sequence[Found], path: str, reporter: Reporter) -> Source:
    from langsmith_cli.sources.files.index import RunIndex
    from langsmith_cli.sources.files.source import FileSource

    return FileSource(RunIndex(found, path, reporter), path, reporter)


def _export(path: str, files: Sequence[str] | None, reporter: Reporter) -> Source:
    require_extra("duckdb", "export", "Reading a Parquet export")
    from langsmith_cli.sources.export.source import ExportSource

    return ExportSource(path, files, reporter)
