"""Read a spool as saved runs, and write those as `runs export` does, each run once."""

from collections.abc import Iterator
from pathlib import Path

from langsmith_cli import fetchers
from langsmith_cli.analysis.trace.report import TraceReport
from langsmith_cli.analysis.trace.tree_filter import WHOLE_TRACE
from langsmith_cli.fileio import write_atomic
from langsmith_cli.filters.selection import Selection
from langsmith_cli.params.targets import Target
from langsmith_cli.recording.spool import Spool
from langsmith_cli.reporting import Reporter
from langsmith_cli.schemas.reference import STDIN
from langsmith_cli.sources.base import Source
from langsmith_cli.sources.files.discovery import FileDiscovery
from langsmith_cli.sources.files.source import FileSource
from langsmith_cli.sources.loaders.traces import one_run_per_trace
from langsmith_cli.sources.loaders.whole_traces import whole_trace_records
from langsmith_cli.sources.session import connect
from langsmith_cli.text.jsonio import JsonObject, dumps


class _QuietReporter(Reporter):
    def notice(self, text: str) -> None:
        """Say nothing. What the reader of files could tell about a spool, the report on its traces tells."""


def open_spool(spool: Spool, name: str = STDIN) -> Source:
    """Return the source over a completed spool. Commands that it suggests read the path `name`, if one is given."""
    return FileSource(FileDiscovery([str(spool.path)], None, as_target=False), [name], _QuietReporter())


def recorded_runs(source: Source) -> Iterator[JsonObject]:
    """Yield the record of every run, trace by trace, the oldest first."""
    roots = one_run_per_trace(source.without_redaction())
    return whole_trace_records(source, Selection(), iter(roots), 0, _QuietReporter())


def save_runs(source: Source, path: Path) -> None:
    """Write every run to a file, whole or not at all."""
    write_atomic(path, (dumps(record) + "\n" for record in recorded_runs(source)), compress=True)


def tree_reports(spool: Spool) -> Iterator[TraceReport]:
    """Yield the tree of each trace in a completed spool, with its previews, the oldest first."""
    session = connect(None, None, _QuietReporter())
    session.add_source(STDIN, open_spool(spool))
    for root in one_run_per_trace(session.source((STDIN,))):
        yield fetchers.read_tree(session, Target(root.id, STDIN), WHOLE_TRACE, previews=True)
