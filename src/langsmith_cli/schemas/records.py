"""Convert a v1, v2 or saved run dictionary, however sparse, to a `Run`."""

from collections.abc import Iterable
from datetime import datetime, timedelta

from langsmith_cli.errors import InputError
from langsmith_cli.schemas.error_text import status_from_error
from langsmith_cli.schemas.reported_usage import parse_number, read_usage
from langsmith_cli.schemas.run import KNOWN_RUN_TYPES, MODEL_RUN_TYPES, Run, dotted_ids
from langsmith_cli.schemas.times import parse_time
from langsmith_cli.text.jsonio import Json, JsonObject, as_list, as_object, as_text, dig, is_object

MODEL_NAME_PATHS = (
    ("metadata", "ls_model_name"),
    ("extra", "invocation_params", "model"),
    ("extra", "invocation_params", "model_name"),
    ("metadata", "ls_invocation_params", "model"),
    ("metadata", "ls_invocation_params", "model_name"),
    ("extra", "runtime", "model"),
    ("inputs", "model"),
)
IMPOSSIBLE_TIME = "an impossible start or end time"
MAX_RUN_DURATION = timedelta(days=3650)
# JavaScript's SDK gives a start its microseconds and an end none, so a quick run can seem to end before it starts.
CLOCK_RESOLUTION = timedelta(milliseconds=1)
_ZERO_DURATION = timedelta(0)


def to_run(record: JsonObject) -> Run:
    """Convert a run dictionary to a `Run`. Raises `InputError` for a value that cannot be read."""
    try:
        return _convert(record)
    except (ValueError, OverflowError) as error:
        raise InputError(f"Run {record.get('id')} has a value that cannot be read: {error}.") from None


def as_run(value: Json) -> Run:
    """Return a `Run` from a `Run`, a run dictionary, or one of the SDK's run models."""
    if isinstance(value, Run):
        return value
    return to_run(value if is_object(value) else value.model_dump(warnings=False))


def _convert(record: JsonObject) -> Run:
    """Build the `Run`. This runs for every record of every source, so it skips absent fields quickly."""
    get = record.get
    extra = get("extra")
    metadata = get("metadata")
    metadata = (metadata and as_object(metadata)) or (extra and as_object(as_object(extra).get("metadata"))) or {}
    run_type = get("run_type")
    status = get("status")
    name = get("name")
    tags = get("tags")
    if type(run_type) is not str or run_type not in KNOWN_RUN_TYPES:
        run_type = _enum_text(run_type)
    if run_type == "chat_model":  # LangChain's own tracers say so, and send `llm` to a server.
        run_type = "llm"
    error = get("error")
    error = as_text(error) if error and error != "None" else None
    if type(status) is not str or status != "success":
        status = _enum_text(status)
    start, end, elapsed, flaws = _times(record)
    trace_id, parent, dotted_order, ancestors = _tree_position(record)
    is_model_call = run_type in MODEL_RUN_TYPES
    usage, flaws_of_usage, usage_in_metadata = read_usage(record, metadata, run_type)
    return Run(
        _optional_str(get("id")) or "",
        trace_id,
        parent,
        dotted_order,
        name if name is None or type(name) is str else as_text(name),
        run_type,
        _status(status, error, has_ended=bool(end or elapsed)),
        error,
        start,
        end,
        parse_time(get("first_token_time")),
        usage,
        _model_name(record, metadata) if is_model_call else None,
        list(map(as_text, as_list(tags))) if tags else [],
        metadata,
        _optional_str(get("project_id") or get("session_id")),
        ancestors,
        record,
        elapsed,
        flaws + flaws_of_usage,
        usage_in_metadata=usage_in_metadata,
    )


def _tree_position(record: JsonObject) -> tuple[str | None, str | None, str | None, list[str] | None]:
    """Return the trace id, the parent's id, the dotted order and the ancestors' ids."""
    get = record.get
    trace_id = _optional_str(get("trace_id"))
    parent = _optional_str(get("parent_run_id"))
    dotted_order = _optional_str(get("dotted_order"))
    given = get("parent_run_ids")
    ancestors = list(map(str, as_list(given))) or None if given else None
    if ancestors and not parent:
        parent = ancestors[-1]
    lacks_an_id = not trace_id or (not parent and "." in (dotted_order or ""))
    ids = dotted_ids(dotted_order) if dotted_order and lacks_an_id else None
    if ids:
        trace_id = trace_id or ids[0]
        parent = parent or (ids[-2] if len(ids) > 1 else None)
    return trace_id, parent, dotted_order, ancestors


def _optional_str(value: Json) -> str | None:
    return None if value in (None, "", "None") else str(value)


def _enum_text(value: Json) -> str | None:
    return str(getattr(value, "value", value)).strip().lower() if value else None


def _status(reported: str | None, error: str | None, *, has_ended: bool) -> str:
    raised = status_from_error(error) if error else "error"
    if raised != "error":
        return raised
    if error and reported not in ("interrupted", "cancelled"):
        return "error"
    if reported and reported != "pending":
        return reported
    return "success" if has_ended else "pending"


def _times(record: JsonObject) -> tuple[datetime | None, datetime | None, timedelta | None, tuple[str, ...]]:
    """Return the start, the end, the time between them, and what is impossible about them."""
    start = parse_time(record.get("start_time"))
    end = parse_time(record.get("end_time"))
    elapsed = end - start if start and end else None
    if elapsed and _ZERO_DURATION < elapsed <= MAX_RUN_DURATION and end and end.year > 1:
        return start, end, elapsed, ()
    if end and end.year == 1:  # Go's zero time, which means "not yet".
        end = elapsed = None
    if start and (start.year == 1 or (elapsed and elapsed > MAX_RUN_DURATION)):
        return None, end, None, (IMPOSSIBLE_TIME,)
    if elapsed is None:
        elapsed = _stated_duration(record)
    if elapsed is None:
        return start, end, None, ()
    if elapsed <= -CLOCK_RESOLUTION:
        return start, end or start, None, (IMPOSSIBLE_TIME,)
    return start, end or (start and start + elapsed), max(elapsed, _ZERO_DURATION), ()


def _stated_duration(record: JsonObject) -> timedelta | None:
    seconds = parse_number(record.get("latency_seconds"))
    if seconds is not None:
        return timedelta(seconds=seconds)
    milliseconds = parse_number(record.get("duration_ms") or dig(record, "extra", "duration_ms"))
    return timedelta(milliseconds=milliseconds) if milliseconds else None


def _model_name(record: JsonObject, metadata: JsonObject) -> str | None:
    name = record.get("model")
    if isinstance(name, str) and name:
        return name
    for path in MODEL_NAME_PATHS:
        holder = metadata if path[0] == "metadata" else record.get(path[0])
        name = holder and dig(holder, *path[1:])
        if isinstance(name, str) and name:
            return name
    return None


def merge_records(earlier: JsonObject, later: JsonObject) -> JsonObject:
    """Merge two records of one run, such as an upload's POST and PATCH.

    An empty value never overwrites another, and a record that has ended wins over one that has not.
    """
    if earlier.get("end_time") and not later.get("end_time"):
        earlier, later = later, earlier
    merged = earlier | {
        key: value for key, value in later.items() if value not in (None, "", {}, []) or key not in earlier
    }
    first = earlier.get("extra")
    second = later.get("extra")
    if is_object(first) and is_object(second):
        metadata = as_object(first.get("metadata")) | as_object(second.get("metadata"))
        merged["extra"] = first | second | {"metadata": metadata}
    return merged


def merge_duplicate_runs(runs: Iterable[Run]) -> tuple[list[Run], int]:
    """Return each run once, with its records merged, and the number of duplicate records.

    A record without an id is a run of its own.
    """
    by_id: dict[str | int, Run] = {}
    duplicates = 0
    for position, run in enumerate(runs):
        key = run.id or position
        if earlier := by_id.get(key):
            duplicates += 1
        by_id[key] = to_run(merge_records(earlier.raw, run.raw)) if earlier else run
    return list(by_id.values()), duplicates
