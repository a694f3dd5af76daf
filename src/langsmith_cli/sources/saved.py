"""Open saved paths as files or as a Parquet bulk export, depending on what they hold."""

from collections.abc import Collection, Sequence
from pathlib import Path

from langsmith_cli.errors import InputError
from langsmith_cli.hints import Hint, Option
from langsmith_cli.imports import require_extra
from langsmith_cli.reporting import Reporter
from langsmith_cli.schemas.reference import is_object_store
from langsmith_cli.sources.base import Source
from langsmith_cli.sources.files.discovery import FileDiscovery, require_allowed_path
from langsmith_cli.sources.files.recordings import resolve_last
from langsmith_cli.text.phrases import list_some, pluralize


def open_saved(
    paths: Sequence[str], reporter: Reporter, allowed: Sequence[Path] | None, *, as_target: bool
) -> tuple[Source, Collection[tuple[int, int]]]:
    """Open the paths as saved files or as a bulk export, depending on what the files hold.

    Return the source, and the device and inode of each file that it reads.
    """
    stores = [path for path in paths if is_object_store(path)]
    if stores:
        require_allowed_path(stores[0], allowed)
        if len(paths) > 1:
            hint = Hint("Give one ", Option("from"), ", perhaps a glob.")
            raise InputError("An export in an object store is read by itself.", hint)
        return _open_export(paths, None, reporter), ()
    paths = list(map(resolve_last, paths))
    discovery = FileDiscovery(paths, allowed, as_target=as_target)
    if not discovery.parquet:
        from langsmith_cli.sources.files.source import FileSource

        return FileSource(discovery, paths, reporter), discovery.identities
    others = sorted([*discovery.skipped, *(one.name for one in discovery.files)])
    if others:
        reporter.notice(
            f"Reading the Parquet files of runs, and not {pluralize(len(others), 'other')}: {list_some(others, 3)}."
        )
    return _open_export(paths, discovery, reporter), discovery.identities


def _open_export(paths: Sequence[str], discovery: FileDiscovery | None, reporter: Reporter) -> Source:
    require_extra("duckdb", "export", "Reading a Parquet export")
    from langsmith_cli.sources.export.source import ExportSource

    return ExportSource(paths, discovery, reporter)
