"""Which kind of source a path is, judged by what its files hold."""

from collections.abc import Sequence
from pathlib import Path

from langsmith_cli.errors import InputError
from langsmith_cli.extras import require_extra
from langsmith_cli.model.places import DEMO, is_object_store
from langsmith_cli.model.reporting import Reporter
from langsmith_cli.sources.base import Source
from langsmith_cli.sources.files.discovery import (
    DEMO_TRACE,
    Found,
    confine,
    discover,
    is_parquet,
)
from langsmith_cli.text.wording import counted, some_of


def open_saved(paths: Sequence[str], reporter: Reporter, allowed: Sequence[Path] | None, *, as_target: bool) -> Source:
    """As the target of a command, `demo` is its one featured trace."""
    if stores := [path for path in paths if is_object_store(path)]:
        confine(stores[0], allowed)
        if len(paths) > 1:
            raise InputError("An export in an object store is read by itself.", "Give one --from, perhaps a glob.")
        return _export(paths, None, reporter)
    if as_target and paths[0] == DEMO:
        return _files([Found(DEMO_TRACE, True)], paths, reporter)
    found = list({one.path: one for path in paths for one in discover(path, allowed)}.values())
    parquet = [str(one.path) for one in found if one.path.suffix == ".parquet" or is_parquet(one.path)]
    if len(parquet) == 1 == len(found) and not is_parquet(found[0].path):
        parquet = []
    if not parquet:
        return _files(found, paths, reporter)
    if others := sorted({str(one.path) for one in found}.difference(parquet)):
        reporter.notice(f"Reading the Parquet files, and not {counted(len(others), 'other')}: {some_of(others, 3)}.")
    return _export(paths, parquet, reporter)


def _files(found: Sequence[Found], paths: Sequence[str], reporter: Reporter) -> Source:
    from langsmith_cli.sources.files.index import RunIndex
    from langsmith_cli.sources.files.source import FileSource

    return FileSource(RunIndex(found, " + ".join(paths), reporter), paths, reporter)


def _export(paths: Sequence[str], files: Sequence[str] | None, reporter: Reporter) -> Source:
    require_extra("duckdb", "export", "Reading a Parquet export")
    from langsmith_cli.sources.export.source import ExportSource

    return ExportSource(paths, files, reporter)
