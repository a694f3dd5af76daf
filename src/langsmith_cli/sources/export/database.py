"""The connection to DuckDB. Every value that a user typed reaches it as a bound parameter."""

import re
import tempfile
import threading
from collections.abc import Generator, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

import duckdb

from langsmith_cli.errors import InputError
from langsmith_cli.text.jsonio import Json, JsonObject, dumps

_ROWS_PER_FETCH = 1000
# Beyond this, DuckDB works through temporary files.
_MEMORY_LIMIT = "1500MB"


class ExportDatabase:
    """An in-memory DuckDB connection that threads can share, and whose errors are raised as `InputError`."""

    def __init__(self, path: str) -> None:
        self._path = path
        self._lock = threading.Lock()  # The viewer asks from several threads.
        self._values: dict[str, Json] = {}
        self._table_numbers = count()
        self._scratch = tempfile.TemporaryDirectory(prefix="langsmith-fetch-", ignore_cleanup_errors=True)
        config = {
            "memory_limit": _MEMORY_LIMIT,
            "temp_directory": self._scratch.name,
            "preserve_insertion_order": False,
        }
        self._connection = duckdb.connect(config=dict(config))
        self._connection.execute("SET GLOBAL TimeZone = 'UTC'; SET enable_progress_bar = false")
        if path.startswith(("s3://", "s3a://")) and not self.query("FROM duckdb_secrets() WHERE type = 's3'"):
            with suppress(duckdb.Error):  # A public bucket needs no AWS login.
                self._connection.execute("CREATE SECRET (TYPE s3, PROVIDER credential_chain)")

    def bind(self, value: Json) -> str:
        """Register a value as a query parameter, and return its placeholder for the SQL."""
        with self._lock:
            name = f"p{len(self._values)}"
            self._values[name] = value
        return f"${name}"

    def query(self, sql: str) -> list[tuple[Json, ...]]:
        """Run a statement, and return all of its rows."""
        with self._lock, self._translate_errors():
            return self._connection.execute(sql, self._parameters(sql)).fetchall()

    def has_row(self, table: str, where: str = "true") -> bool:
        """Return whether any row of a table or subquery matches `where`."""
        return bool(self.query(f"SELECT 1 FROM {table} WHERE {where} LIMIT 1"))

    def stream(self, sql: str) -> Iterator[tuple[Json, ...]]:
        """Run a query, and yield its rows as they are fetched.

        It has a cursor of its own, so that other queries can run while this one is being read.
        """
        with self._translate_errors(), self._connection.cursor() as cursor:
            cursor.execute(sql, self._parameters(sql))
            while rows := cursor.fetchmany(_ROWS_PER_FETCH):
                yield from rows

    def create_table(self, query: str) -> str:
        """Store a query's rows in a new table, and return its name."""
        name = f"table_{next(self._table_numbers)}"
        self.query(f"CREATE TABLE {name} AS {query}")
        return name

    def load_table(self, records: Iterable[JsonObject], types: dict[str, str]) -> str:
        """Store records in a new table with these columns and types, and return its name."""
        # Through a file, which is many times faster than inserting, and holds none of them in memory.
        path = Path(self._scratch.name, f"records_{next(self._table_numbers)}.jsonl")
        with path.open("w", encoding="utf-8") as file:
            file.writelines(dumps(record) + "\n" for record in records)
        return self.create_table(f"FROM read_ndjson({self.bind(str(path))}, columns = {types})")

    def _parameters(self, sql: str) -> dict[str, Json]:
        return {name: self._values[name] for name in re.findall(r"\$(p\d+)", sql)}

    @contextmanager
    def _translate_errors(self) -> Generator[None]:
        try:
            yield
        except RuntimeError as error:
            if isinstance(error.__cause__, KeyboardInterrupt):
                raise KeyboardInterrupt from None
            raise
        except duckdb.Error as error:
            raise InputError(
                f"Cannot read the export {self._path}: {str(error).splitlines()[0]}",
                "Check that the files are whole, and for an object store that DuckDB has its extension and a login.",
            ) from None
