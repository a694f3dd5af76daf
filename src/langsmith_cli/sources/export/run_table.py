"""Present Parquet files as one SQL relation with the fields of a `Run`, whatever the export left out."""

from collections.abc import Collection, Sequence
from copy import copy
from functools import cached_property

from langsmith_cli.errors import InputError
from langsmith_cli.schemas.error_text import CANCELLATION_ERRORS, INTERRUPT_ERRORS, PLAIN_CANCELLATION
from langsmith_cli.schemas.records import CLOCK_RESOLUTION, MAX_RUN_DURATION, MODEL_NAME_PATHS, to_run
from langsmith_cli.schemas.run import MODEL_RUN_TYPES, THREAD_KEYS, Run
from langsmith_cli.schemas.usage import USAGE_FIELDS
from langsmith_cli.sources.export.conditions import error_class_sql
from langsmith_cli.sources.export.database import ExportDatabase
from langsmith_cli.sources.export.layout import ExportFile
from langsmith_cli.text.jsonio import DECODER, Json, JsonObject, as_list, as_object, is_object, parse_embedded_json

_JSON_COLUMNS = ("inputs", "outputs", "extra", "events", "feedback_stats", "feedbacks", "prompt_token_details")
_TIME_COLUMNS = ("start_time", "end_time", "first_token_time")
# A field can be worked out from any one of these columns.
_SOURCE_COLUMNS = {
    "metadata": ("extra",),
    "model": ("extra",),
    "thread_id": ("extra",),
    "total_tokens": ("total_tokens", "prompt_tokens"),
    "total_cost": ("total_cost", "prompt_cost"),
    "cached_tokens": ("prompt_token_details",),
    "latency": ("end_time",),
    "duration_ms": ("end_time",),
    "status": ("status", "error"),
    "error": ("error", "status"),
    "parent_run_id": ("parent_run_id", "parent_run_ids", "dotted_order", "is_root"),
    "is_root": ("is_root", "parent_run_id", "parent_run_ids", "dotted_order", "trace_id"),
    "trace_id": ("trace_id", "dotted_order"),
}
# One quick look spares most errors the search for their class.
_NON_FAILURE_PATTERN = "|".join((*CANCELLATION_ERRORS, *INTERRUPT_ERRORS, PLAIN_CANCELLATION))
NON_PAYLOAD_COLUMNS = (
    *("id", "trace_id", "parent_run_id", "parent_run_ids", "dotted_order", "name", "run_type", "status", "error"),
    *(*_TIME_COLUMNS, *USAGE_FIELDS, "tags", "extra", "project_id", "feedback_stats", "reference_example_id"),
    "prompt_token_details",
)
USAGE_COLUMNS = ("id", "trace_id", "parent_run_id", "parent_run_ids", "run_type", *USAGE_FIELDS, "prompt_token_details")


class ExportTable:
    """SQL over some files of an export, with normalized types and missing columns derived or set to NULL."""

    def __init__(self, database: ExportDatabase, files: Sequence[ExportFile]) -> None:
        self._database = database
        self._files = files
        self._corrections: str | None = None
        self._scan = (
            f"read_parquet({database.bind([part.path for part in files])}, union_by_name=true, hive_partitioning=false)"
        )
        self._types: dict[str, str] = {row[0]: row[1] for row in database.query(f"DESCRIBE SELECT * FROM {self._scan}")}
        self.require(["id"])

    def corrected(self, corrections: str | None) -> "ExportTable":
        """Return this table with another usage for the runs that are in the SQL table `corrections`."""
        if not corrections:
            return self
        table = copy(self)
        table._corrections = corrections
        vars(table).pop("_expressions", None)
        return table

    def has(self, field: str) -> bool:
        """Return whether the export has this field, or a column that it can be derived from."""
        if any(column in self._types for column in _SOURCE_COLUMNS.get(field, (field,))):
            return True
        if self._corrections and field in USAGE_FIELDS:
            return self._database.has_row(self._corrections, f"{field} IS NOT NULL")
        return False

    @property
    def has_ancestors(self) -> bool:
        """Whether a column lists each run's ancestors, and not only its parent."""
        return "parent_run_ids" in self._types or "dotted_order" in self._types

    def require(self, fields: Collection[str]) -> None:
        """Raise `InputError` if the export cannot provide one of these fields."""
        for field in sorted(fields):
            if not self.has(field):
                column = _SOURCE_COLUMNS.get(field, (field,))[0]
                raise InputError(
                    f"This export has no {column} column.", f"Export again with {column} among its fields."
                )

    @property
    def sql(self) -> str:
        """A subquery with every column.

        DuckDB reads only the columns that the query around this uses.
        """
        return self.sql_for(*self._expressions)

    def sql_for(self, *names: str) -> str:
        """Return a subquery with only these columns, `id` and `end_time`.

        It spares DuckDB planning all the columns, which can take longer than reading a few. Where exports overlap,
        the copy of a run that ended last is kept.
        """
        expressions = self._expressions
        columns = ", ".join(f'{expressions[name]} AS "{name}"' for name in dict.fromkeys(("id", "end_time", *names)))
        overlapping = len({part.export_id for part in self._files}) > 1
        latest = " QUALIFY row_number() OVER (PARTITION BY id ORDER BY end_time DESC NULLS LAST) = 1"
        runs = f"{self._scan} AS raw"
        if self._corrections:
            runs += f" LEFT JOIN {self._corrections} AS corrected ON corrected.id = {expressions['id']}"
        return f"(SELECT * FROM (SELECT {columns} FROM {runs}){latest if overlapping else ''})"

    def _column(self, name: str, kind: str) -> str:
        return f'CAST(raw."{name}" AS {kind})' if name in self._types else f"CAST(NULL AS {kind})"

    def _text(self, name: str) -> str:
        return f"nullif({self._column(name, 'VARCHAR')}, '')"

    def _optional_text(self, name: str) -> str:
        """Return SQL for a column in which Python's `None` may have been written out."""
        return f"nullif({self._text(name)}, 'None')"

    def _enum_text(self, name: str) -> str:
        return f"lower(trim({self._text(name)}))"

    def _number(self, name: str) -> str:
        if self._types.get(name) == "VARCHAR":
            return f"CAST({self._optional_text(name)} AS DOUBLE)"
        return self._column(name, "DOUBLE")

    def _time(self, name: str) -> str:
        if self._types.get(name) == "VARCHAR":
            return f"CAST(CAST({self._text(name)} AS TIMESTAMPTZ) AS TIMESTAMP)"
        if "ZONE" in self._types.get(name, ""):
            return f'make_timestamp(epoch_us(raw."{name}"))'
        return self._column(name, "TIMESTAMP")

    def _end_time(self) -> str:
        """Return SQL for the end. Go's zero time, in the year 1, means that there is none yet."""
        end = self._time("end_time")
        return f"if(year({end}) <= 1, NULL, {end})"

    def _json(self, name: str) -> str:
        is_text = self._types.get(name, "VARCHAR") in ("VARCHAR", "JSON")
        return self._text(name) if is_text else f'CAST(to_json(raw."{name}") AS VARCHAR)'

    def _list(self, name: str) -> str:
        if self._types.get(name) in ("VARCHAR", "JSON"):
            return f"""from_json({self._text(name)}, '["VARCHAR"]')"""
        return self._column(name, "VARCHAR[]")

    def _usage(self, run_type: str) -> dict[str, str]:
        """Return SQL for each usage column, by the rules that read a record's reported usage in Python."""
        given = {name: self._number(name) for name in USAGE_FIELDS}
        details = self._json("prompt_token_details")
        cached = ", ".join(f"json_extract_string({details}, '{path}')" for path in ("/raw/cache_read", "/cache_read"))
        given["cached_tokens"] = f"TRY_CAST(coalesce({cached}) AS DOUBLE)"
        is_below_zero = f"least({', '.join(given.values())}) < 0"
        if self._corrections:
            given = {name: f"if(corrected.id IS NULL, {amount}, corrected.{name})" for name, amount in given.items()}
            is_below_zero = f"coalesce(corrected.is_below_zero, {is_below_zero})"
        # In DuckDB, NaN is the largest number.
        known = {name: f"if({amount} > 0 AND isfinite({amount}), {amount}, NULL)" for name, amount in given.items()}
        for unit in ("tokens", "cost"):
            parts = " + ".join(f"coalesce({known[f'{side}_{unit}']}, 0)" for side in ("prompt", "completion"))
            known[f"total_{unit}"] = f"coalesce({known[f'total_{unit}']}, nullif({parts}, 0))"
        tokens = known["total_tokens"]
        cached = f"coalesce({known['cached_tokens']}, if({given['cached_tokens']} = 0 AND {tokens} > 0, 0, NULL))"
        cost = f"coalesce({known['total_cost']}, if({given['total_cost']} = 0 AND {tokens} > 0, 0, NULL))"
        unpriced = f"if({cost} IS NULL AND {run_type} IN {MODEL_RUN_TYPES}, {tokens}, NULL)"
        if self._corrections:
            unpriced = f"if(corrected.id IS NULL, {unpriced}, corrected.unpriced_tokens)"
        return {
            **known,
            **{f"given_{name}": given[name] for name in USAGE_FIELDS},
            "total_cost": cost,
            "cached_tokens": f"if({cached} > {known['prompt_tokens']}, NULL, {cached})",
            "free_tokens": f"if({cost} = 0, {tokens}, NULL)",
            "unpriced_tokens": unpriced,
            "is_below_zero": is_below_zero,
        }

    def _durations(self) -> dict[str, str]:
        """Return SQL for the latency columns, by the rules that read a record's times in Python."""
        start = f"epoch_us({self._time('start_time')})"
        end = f"epoch_us({self._end_time()})"
        first_token = f"epoch_us({self._time('first_token_time')})"
        elapsed = f"({end} - {start}) / 1e6"
        until_first_token = f"({first_token} - {start}) / 1e6"
        is_possible = (
            f"{elapsed} > {-CLOCK_RESOLUTION.total_seconds()} AND {elapsed} <= {MAX_RUN_DURATION.total_seconds()}"
        )
        return {
            "latency": f"if({is_possible}, greatest({elapsed}, 0), NULL)",
            "has_impossible_time": f"NOT ({is_possible})",
            "first_token_latency": f"if({until_first_token} >= 0, {until_first_token}, NULL)",
        }

    @cached_property
    def _expressions(self) -> dict[str, str]:
        columns = {name: self._text(name) for name in ("dotted_order", "name", "reference_example_id")}
        columns |= {name: self._optional_text(name) for name in ("trace_id", "error")}
        columns |= {name: self._time(name) for name in _TIME_COLUMNS} | {"end_time": self._end_time()}
        columns |= {name: self._json(name) for name in _JSON_COLUMNS}
        columns |= {
            "id": self._column("id", "VARCHAR"),
            "tags": self._list("tags"),
            "project_id": self._text("session_id"),
        }
        columns["run_type"] = self._enum_text("run_type")
        columns |= self._usage(columns["run_type"]) | self._durations()

        dotted = f"list_transform(string_split({columns['dotted_order']}, '.'), lambda step: split_part(step, 'Z', 2))"
        lineage = self._list("parent_run_ids") if "parent_run_ids" in self._types else f"{dotted}[:-2]"
        columns["parent_run_ids"] = lineage
        columns["parent_run_id"] = (
            self._optional_text("parent_run_id") if "parent_run_id" in self._types else f"{lineage}[-1]"
        )
        if "trace_id" not in self._types:
            columns["trace_id"] = f"coalesce({lineage}[1], {columns['id']})"
        if "is_root" in self._types:
            columns["is_root"] = self._column("is_root", "BOOLEAN")
        elif "parent_run_id" in self._types or self.has_ancestors:
            columns["is_root"] = f"({columns['parent_run_id']} IS NULL)"
        else:
            columns["is_root"] = f"({columns['id']} = {columns['trace_id']})"

        status = self._enum_text("status")
        error = columns["error"]
        reported = f"if({status} IN ('interrupted', 'cancelled'), {status}, 'error')"
        columns["status"] = f"""CASE
            WHEN {error} IS NOT NULL THEN CASE
                WHEN NOT regexp_matches({error}, '{_NON_FAILURE_PATTERN}') THEN {reported}
                WHEN regexp_matches({error}, '{PLAIN_CANCELLATION}') THEN 'cancelled'
                WHEN {error_class_sql(error)} IN {CANCELLATION_ERRORS} THEN 'cancelled'
                WHEN {error_class_sql(error)} IN {INTERRUPT_ERRORS} THEN 'interrupted'
                ELSE {reported} END
            WHEN {status} <> 'pending' THEN {status}
            ELSE if({columns["end_time"]} IS NULL, 'pending', 'success') END"""

        def in_extra(*steps: str) -> str:
            return f"nullif(json_extract_string({columns['extra']}, '/{'/'.join(steps)}'), '')"

        columns["metadata"] = f"json_extract({columns['extra']}, '/metadata')"
        columns["thread_id"] = f"coalesce({', '.join(in_extra('metadata', key) for key in THREAD_KEYS)})"
        models = ", ".join(
            in_extra(*place[place[0] == "extra" :]) for place in MODEL_NAME_PATHS if place[0] != "inputs"
        )
        columns["model"] = f"if({columns['run_type']} IN ('llm', 'embedding'), coalesce({models}), NULL)"
        return columns


def select_list(columns: Sequence[str]) -> str:
    """Return the SQL that selects these columns for `row_to_record`, with the usage as the export gives it."""
    return ", ".join(f"given_{name}" if name in USAGE_FIELDS else f'"{name}"' for name in columns)


def row_to_record(columns: Sequence[str], row: Sequence[Json]) -> JsonObject:
    """Convert a row to a run record, with its JSON columns parsed and its times in ISO 8601."""
    record = dict(zip(columns, row, strict=False))
    for name in _JSON_COLUMNS:
        if isinstance(record.get(name), str):
            try:
                record[name] = DECODER.decode(record[name])
            except (ValueError, RecursionError):
                raise InputError(f"The {name} of run {record['id']} in the export are not valid JSON.") from None
    for name in _TIME_COLUMNS:
        if record.get(name):
            record[name] = record[name].isoformat()
    if "feedbacks" in record:
        record["feedback"] = _feedback_items(record.pop("feedbacks"))
    return record


def rows_to_runs(columns: Sequence[str], rows: Sequence[Sequence[Json]]) -> list[Run]:
    """Convert rows with these columns to runs."""
    return [to_run(row_to_record(columns, row)) for row in rows]


def _feedback_items(column: Json) -> list[JsonObject]:
    """Return the feedback in a run's `feedbacks` column as a list of objects.

    The column's form is not documented: a list of items, or the items under their keys.
    """
    items: list[JsonObject] = []
    for item in as_list(column):
        parsed = parse_embedded_json(item) if isinstance(item, str) else item
        items.append(as_object(parsed))
    for key, given in as_object(column).items():
        for one in as_list(given) or [given]:
            fields = one if is_object(one) else {"comment": one}
            items.append({"key": key, **fields})
    return items
