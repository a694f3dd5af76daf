"""A SQLite cache of where runs were last found, so that the next command needs no search.

It is only ever a hint, and never holds a key or a payload.
"""

import json
import os
import sqlite3
import time
from collections.abc import Callable, Iterable
from contextlib import closing, suppress
from datetime import datetime
from pathlib import Path
from typing import NamedTuple, TypeVar

import platformdirs

from langsmith_cli.reporting import Reporter
from langsmith_cli.schemas.times import parse_time
from langsmith_cli.schemas.usage import Usage
from langsmith_cli.text.jsonio import dumps

Result = TypeVar("Result")

_MAX_RUNS = 200_000
# A run can still arrive after its parent has ended, so totals are trusted only for an hour.
_USAGE_TTL_SECONDS = 3600
_SCHEMA = """
    CREATE TABLE IF NOT EXISTS runs (
        id TEXT, endpoint TEXT, shared INTEGER, seen REAL, place TEXT, trace_id TEXT, start_time TEXT, usage TEXT,
        UNIQUE (id, endpoint, shared)
    )
"""
# One statement for a whole trace takes about half the time of one for each run.
_INSERT = """
    INSERT OR REPLACE INTO runs
    SELECT json_extract(value, '$[0]'), ?, ?, ?, ?,
        json_extract(value, '$[1]'), json_extract(value, '$[2]'), json_extract(value, '$[3]')
    FROM json_each(?)
"""


class RunLocation(NamedTuple):
    """The server, API version, workspace and project or share token through which a run was found."""

    address: str
    version: str
    workspace: str | None
    project_id: str | None
    share_token: str | None


class CacheEntry(NamedTuple):
    """What is known of a run from an earlier read, which saves requests on the next."""

    run_id: str
    trace_id: str | None
    start_time: datetime | None
    usage: Usage | None
    """The subtree's, if all of it had finished."""


def cache_file() -> Path:
    """Return the cache's path, in LANGSMITH_FETCH_CACHE_DIR or else the user's cache folder."""
    folder = os.environ.get("LANGSMITH_FETCH_CACHE_DIR") or platformdirs.user_cache_dir("langsmith-fetch", False)
    return Path(folder, "runs-1.sqlite3")


class RunCache:
    """The cache of run locations. A failure to read or write it is logged and otherwise ignored.

    Entries are kept apart by the configured endpoint, so one server's ids never answer for another's.
    """

    def __init__(self, endpoint: str, reporter: Reporter) -> None:
        self._endpoint = endpoint
        self._reporter = reporter

    def lookup(self, run_id: str) -> list[tuple[RunLocation, CacheEntry]]:
        """Return the cached locations of a run: the private one first, then the shared one."""

        def read(database: sqlite3.Connection) -> list[tuple[RunLocation, CacheEntry]]:
            rows = database.execute(
                "SELECT place, trace_id, start_time, usage, seen FROM runs "
                "WHERE id = ? AND endpoint = ? ORDER BY shared",
                (run_id, self._endpoint),
            )
            return [
                (
                    RunLocation(*json.loads(candidate)),
                    CacheEntry(run_id, trace_id, parse_time(start), _usage_if_fresh(usage, seen)),
                )
                for candidate, trace_id, start, usage, seen in rows
            ]

        return self._with_database(read, create=False) or []

    def store(self, location: RunLocation, entries: Iterable[CacheEntry]) -> None:
        """Record that the runs are at this location, and drop the oldest entries if the cache is full."""
        common = (self._endpoint, location.share_token is not None, time.time(), json.dumps(location))
        rows = dumps([(run_id, trace_id, start, usage and list(usage)) for run_id, trace_id, start, usage in entries])

        def write(database: sqlite3.Connection) -> None:
            database.execute(_INSERT, (*common, rows))
            database.execute("DELETE FROM runs WHERE rowid <= (SELECT max(rowid) FROM runs) - ?", (_MAX_RUNS,))

        self._with_database(write, create=True)

    def _with_database(self, use: Callable[[sqlite3.Connection], Result], *, create: bool) -> Result | None:
        path = cache_file()
        try:
            if not path.exists():
                if not create:
                    return None
                path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
                path.touch(mode=0o600)  # It holds share tokens.
            with closing(sqlite3.connect(path, timeout=2)) as database, database:
                database.execute("PRAGMA synchronous = OFF")
                database.execute(_SCHEMA)
                return use(database)
        except (OSError, sqlite3.Error, ValueError, TypeError) as error:
            self._reporter.debug(f"The cache was not used: {error}")
            if not isinstance(error, OSError | sqlite3.OperationalError):  # Damaged, and not just busy or read-only.
                with suppress(OSError):
                    path.unlink()
            return None


def _usage_if_fresh(text: str | None, seen: float) -> Usage | None:
    return Usage(*json.loads(text)) if text and 0 <= time.time() - seen < _USAGE_TTL_SECONDS else None
