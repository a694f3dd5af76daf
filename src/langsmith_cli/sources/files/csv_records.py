"""Read run records from CSV: this tool's own output, or an experiment downloaded from LangSmith.

Either may have been saved again by a spreadsheet.
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator

from langsmith_cli.schemas.feedback import parse_score
from langsmith_cli.schemas.fields import OTHER_FIELDS, PAYLOAD_FIELDS, RECORD_FIELDS, top_level_field
from langsmith_cli.sources.files.csv_coercion import CellError, CellParser
from langsmith_cli.sources.files.errors import FileError, NoRunsError
from langsmith_cli.sources.files.field_paths import is_field_path, is_valid_field_path
from langsmith_cli.sources.files.non_runs import describe_non_run
from langsmith_cli.text.jsonio import Json, JsonObject, as_object, as_text
from langsmith_cli.text.phrases import list_some, pluralize

_DELIMITERS = ",;\t|"
_MAX_TITLE_ROWS = 30
_FIELDS = {*RECORD_FIELDS, *PAYLOAD_FIELDS, *OTHER_FIELDS, "run_id", "stratum"}
_API_FIELDS = {"session_id", "session_name", "project_name", "latency_seconds", "outcome"}
_UNNAMED = "(no heading)"
_ROUNDED_ID = re.compile(r"\d[.,]\d+E\+\d+")
_COMMON_RUN_FIELDS = ("name", "run_type", "status", "trace_id", "start_time", "inputs")
_EXPERIMENT_COLUMNS = {"run", "inputs"}
# Any other column of an experiment is an evaluator's score.
_NON_SCORE_COLUMNS = {
    "id",
    "inputs",
    "reference_outputs",
    "session_name",
    "repetition",
    "outputs",
    "run",
    "status",
    "error",
}
_METRIC_COLUMNS = {"latency": "latency_seconds", "tokens": "total_tokens", "total_cost": "total_cost"}
_KNOWN_HEADINGS = {*_FIELDS, *_API_FIELDS, *_NON_SCORE_COLUMNS, *_METRIC_COLUMNS}


def is_run_csv(head: bytes) -> bool:
    """Return whether the first bytes of a file hold a CSV header with the columns of runs."""
    return _find_header(head.decode(errors="replace")) is not None


def read_csv_records(
    data: bytes, name: str, notice: Callable[[str], None], on_cut_off: Callable[[], None]
) -> Iterator[tuple[int, JsonObject]]:
    """Yield each row as a run record, with the line on which the row ends."""
    try:
        text = data.decode()
    except UnicodeDecodeError:
        notice("is not UTF-8, and was read as Windows-1252, which spreadsheets write")
        text = data.decode("cp1252", errors="replace")
    found = _find_header(text)
    if not found:
        raise NoRunsError(name, None, "there are no runs in it")
    skipped, delimiter, header = found
    what = not _EXPERIMENT_COLUMNS.issubset(header) and describe_non_run(set(header))
    if what:
        raise NoRunsError(name, None, f"this is {what}, and no LangSmith run")
    repeated = [column for column, times in Counter(header).items() if column and times > 1]
    if repeated:
        raise FileError(name, skipped, f"there are two columns called {repeated[0]}", "Remove or rename one.")
    rows = list(_read_rows(text, skipped, delimiter, header, name))
    if len(rows) > 1 and not text.endswith(("\n", "\r")) and len(rows[-1][1]) < min(len(row) for _, row in rows[:-1]):
        notice(f"is cut off in its last row, line {rows.pop()[0]}, which was left out")
        on_cut_off()
    parser = CellParser([row for _, row in rows], decimal_comma=delimiter != ",")
    is_experiment = _EXPERIMENT_COLUMNS.issubset(header)
    to_record = _record_from_experiment_row if is_experiment else _record_from_run_row
    filled = dict.fromkeys(column for _, row in rows for column, cell in row.items() if cell.strip())
    unknown = [column for column in filled if column == _UNNAMED or not (is_experiment or _is_field(column))]
    if unknown:
        hint = "" if is_experiment else ". To read one, call it metadata.NAME"
        notice(f"has {pluralize(len(unknown), 'column')} that cannot be used: {list_some(unknown, 10)}{hint}")
        rows = [(line, {column: row[column] for column in row if column not in unknown}) for line, row in rows]
    for line, row in rows:
        try:
            yield line, to_record(row, parser)
        except CellError as error:
            raise FileError(name, line, str(error), error.hint) from None


def _clean_lines(text: str) -> io.StringIO:
    return io.StringIO(re.sub("(?m)^\ufeff+|\0", "", text).rstrip("\x1a"), newline="")


def _normalize_heading(heading: str) -> str:
    """Return a heading with its field's name as the API spells it. The keys of a path, which are the user's, stay."""
    field = top_level_field(heading.strip())
    plain = re.sub(r"[\s-]+", "_", field.strip().lower())
    keys = heading.strip().removeprefix(field)
    is_known = is_field_path(plain + keys) if keys else plain in _KNOWN_HEADINGS
    return plain + keys if is_known else heading.strip()


def _is_field(column: str) -> bool:
    return column in _FIELDS or column in _API_FIELDS or is_valid_field_path(column)


def _find_header(text: str) -> tuple[int, str, list[str]] | None:
    """Return the header's line number, the delimiter and the column names, or None if there is no header."""
    for number, line in zip(range(1, _MAX_TITLE_ROWS), _clean_lines(text[:100_000]), strict=False):
        for delimiter in _DELIMITERS:
            try:
                header = [
                    _normalize_heading(cell)
                    for row in csv.reader([line], delimiter=delimiter, skipinitialspace=True)
                    for cell in row
                ]
            except csv.Error:
                continue
            known = {top_level_field(column) for column in header} & _FIELDS
            if _EXPERIMENT_COLUMNS.issubset(header) or (len(known) > 1 and known & {"id", "run_id"}):
                return number, delimiter, header
    return None


def _read_rows(
    text: str, skipped: int, delimiter: str, header: list[str], name: str
) -> Iterator[tuple[int, dict[str, str]]]:
    lines = _clean_lines(text)
    for _ in range(skipped):
        next(lines)
    csv.field_size_limit(max(csv.field_size_limit(), min(len(text), 2**31 - 1)))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        for row in reader:
            if any(cell.strip() for cell in row[len(header) :]):
                cause = f"this row has {len(row)} cells, and the header has {len(header)}"
                raise FileError(
                    name, skipped + reader.line_num, cause, "Put quotes around a cell that holds the separator."
                )
            if any(cell.strip() for cell in row) and list(map(_normalize_heading, row)) != header:
                cells = zip(header, row, strict=False)
                yield skipped + reader.line_num, {key or _UNNAMED: cell for key, cell in cells if key or cell.strip()}
    except csv.Error as error:
        raise FileError(
            name, skipped + reader.line_num, f"the CSV is not valid ({error})", "Fix that row, or remove it."
        ) from None


def _record_from_run_row(row: dict[str, str], parser: CellParser) -> JsonObject:
    record = {
        key: parser.parse_untyped(cell) if is_field_path(key) else parser.parse(key, cell) for key, cell in row.items()
    }
    run_id = record.get("id") or record.get("run_id") or ""
    if not run_id or not (re.search(r"\d", run_id) or any(map(record.get, _COMMON_RUN_FIELDS))):
        raise CellError("this row has no id of a run", "Remove the row, if it is a total or a note.")
    if _ROUNDED_ID.fullmatch(run_id):
        raise CellError(f"a spreadsheet has rounded the id {run_id}")
    return record


def _record_from_experiment_row(row: dict[str, str], parser: CellParser) -> JsonObject:
    """Build a run record from a row of an experiment, with its scores as `feedback_stats`.

    The run is in the column `run`. The row's own id is the example's.
    """
    run = as_object(parser.parse("extra", row.get("run", "")))
    if not run.get("id"):
        raise CellError("the column `run` of this row holds no run", "Remove the row, if it is a total or a note.")
    row_fields = {
        key: parser.parse(key, row.get(key, "")) for key in ("inputs", "outputs", "status", "error", "session_name")
    }
    metrics = {field: parser.parse(field, row.get(column, "")) for column, field in _METRIC_COLUMNS.items()}
    scores = {
        key: parser.parse_untyped(cell)
        for key, cell in row.items()
        if cell.strip() and key not in (*_NON_SCORE_COLUMNS, *_METRIC_COLUMNS)
    }
    stats = {key: _stats_of_cell(value) for key, value in scores.items()}
    example = {
        "name": row_fields["session_name"],
        "reference_example_id": row.get("id", "").strip(),
        "feedback_stats": stats,
        "parent_run_id": None,
    }
    record = example | row_fields | metrics | {key: value for key, value in run.items() if value is not None}
    others = {key: parser.parse_untyped(row[key]) for key in ("reference_outputs", "repetition") if row.get(key)}
    return record | {"extra": others | as_object(run.get("extra"))}


def _stats_of_cell(value: Json) -> JsonObject:
    score = parse_score(value)
    if score is None:
        return {"n": 0, "values": {as_text(value): 1}}
    return {"n": 1, "avg": float(score)}
