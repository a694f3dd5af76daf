"""From a v1, v2 or saved run dictionary, however sparse, to a `Run`."""

import math
from collections.abc import Iterable
from datetime import datetime, timedelta

from langsmith_cli.errors import InputError
from langsmith_cli.model.error_text import is_control_flow
from langsmith_cli.model.run import MODEL_RUN_TYPES, Run, dotted_ids
from langsmith_cli.model.times import parse_time
from langsmith_cli.model.usage import COST_DIGITS, UNKNOWN, USAGE_FIELDS, Usage
from langsmith_cli.text.jsonio import Json, JsonObject, as_list, as_object, as_text, dig, is_object
from langsmith_cli.text.wording import quoted

MODEL_PLACES = (
    ("metadata", "ls_model_name"),
    ("extra", "invocation_params", "model"),
    ("extra", "invocation_params", "model_name"),
    ("metadata", "ls_invocation_params", "model"),
    ("metadata", "ls_invocation_params", "model_name"),
    ("extra", "runtime", "model"),
    ("inputs", "model"),
)
_USAGE_PLACES = (
    ("usage_metadata",),
    ("generations", 0, 0, "message", "kwargs", "usage_metadata"),
    ("generations", 0, 0, "message", "usage_metadata"),
    ("generations", 0, "message", "kwargs", "usage_metadata"),
    ("llm_output", "token_usage"),
    ("llmOutput", "tokenUsage"),
    ("usage",),
)


def to_run(record: JsonObject) -> Run:
    try:
        return _convert(record)
    except (ValueError, OverflowError) as error:
        raise InputError(f"Run {record.get('id')} has a value that cannot be read: {error}.") from None


def as_run(value: Json) -> Run:
    """Also takes the SDK's run models."""
    if isinstance(value, Run):
        return value
    return to_run(value if is_object(value) else value.model_dump(warnings=False))


def _convert(record: JsonObject) -> Run:
    get = record.get
    metadata = as_object(get("metadata")) or as_object(as_object(get("extra")).get("metadata"))
    run_type = _word(get("run_type"))
    error = as_text(error) if (error := get("error")) and error != "None" else None
    start, end = parse_time(get("start_time")), parse_time(get("end_time"))
    if start and not end:
        end = _end_from_duration(record, start)

    dotted_order = _text(get("dotted_order"))
    ancestors = list(map(str, as_list(get("parent_run_ids")))) or None
    parent, trace_id = _text(get("parent_run_id")), _text(get("trace_id"))
    if ancestors and not parent:
        parent = ancestors[-1]
    if dotted_order and (not trace_id or (not parent and "." in dotted_order)) and (ids := dotted_ids(dotted_order)):
        trace_id = trace_id or ids[0]
        parent = parent or (ids[-2] if len(ids) > 1 else None)

    usage, model = _reported_usage(record), None
    if run_type in MODEL_RUN_TYPES:
        model = _model(record, metadata)
        usage = _with_logged_usage(usage, usage_in_outputs(get("outputs")) or as_object(metadata.get("usage_metadata")))
    return Run(
        id=_text(get("id")) or "",
        trace_id=trace_id,
        parent_run_id=parent,
        dotted_order=dotted_order,
        name=None if (name := get("name")) is None else as_text(name),
        run_type=run_type,
        status=_status(_word(get("status")), error, end),
        error=error,
        start_time=start,
        end_time=end,
        first_token_time=parse_time(get("first_token_time")),
        usage=usage,
        model=model,
        tags=list(map(as_text, as_list(get("tags")))),
        metadata=metadata,
        project_id=_text(get("project_id") or get("session_id")),
        ancestor_ids=ancestors,
        raw=record,
    )


def _text(value: Json) -> str | None:
    return None if value is None or value == "" or value == "None" else str(value)


def _word(value: Json) -> str | None:
    return str(getattr(value, "value", value)).strip().lower() if value else None


def _status(reported: str | None, error: str | None, end: datetime | None) -> str:
    if error and reported not in ("interrupted", "cancelled"):
        return "interrupted" if is_control_flow(error) else "error"
    if reported and reported != "pending":
        return reported
    return "success" if end else "pending"


def _end_from_duration(record: JsonObject, start: datetime) -> datetime | None:
    if (seconds := record.get("latency_seconds")) is not None:
        return start + timedelta(seconds=_number(seconds))
    milliseconds = record.get("duration_ms") or dig(record, "extra", "duration_ms")
    return start + timedelta(milliseconds=_number(milliseconds)) if milliseconds else None


def _model(record: JsonObject, metadata: JsonObject) -> str | None:
    if isinstance(name := record.get("model"), str) and name:
        return name
    for first, *steps in MODEL_PLACES:
        name = dig(metadata if first == "metadata" else record.get(first), *steps)
        if isinstance(name, str) and name:
            return name
    return None


def _number(value: Json) -> float:
    if not value or value == "None":
        return 0
    try:
        number = float(value)
    except (TypeError, ValueError):
        raise ValueError(f"{quoted(value)} is not a number") from None
    return number if math.isfinite(number) else 0


def _is_number(value: Json) -> bool:
    return isinstance(value, int | float) or (isinstance(value, str) and value.replace(".", "", 1).isdecimal())


def _usage(numbers: list[Json], cached: Json) -> Usage:
    """Zero becomes unknown: v1 writes 0 for it, and both versions must agree."""
    total, prompt, completion, cost, prompt_cost, completion_cost = map(_number, numbers)
    usage = Usage(
        int(total or prompt + completion) or None,
        int(prompt) or None,
        int(completion) or None,
        round(cost or prompt_cost + completion_cost, COST_DIGITS) or None,
        round(prompt_cost, COST_DIGITS) or None,
        round(completion_cost, COST_DIGITS) or None,
        int(_number(cached)) or None,
    )
    return usage if any(usage) else UNKNOWN


def _reported_usage(record: JsonObject) -> Usage:
    numbers = list(map(record.get, USAGE_FIELDS))
    if not any(numbers):
        return UNKNOWN
    details = as_object(record.get("prompt_token_details"))
    return _usage(numbers, as_object(details.get("raw", details)).get("cache_read"))


def usage_in_outputs(outputs: Json) -> JsonObject:
    """The usage that a model call logged beside its reply, from which the server makes the run's own."""
    if not outputs:
        return {}
    return as_object(next((found for place in _USAGE_PLACES if (found := as_object(dig(outputs, *place)))), None))


def _with_logged_usage(reported: Usage, logged: JsonObject) -> Usage:
    if not logged:
        return reported

    def first(*keys: str) -> Json:
        # This is part of a user's payload, where anything may stand.
        return next((logged[key] for key in keys if _is_number(logged.get(key))), None)

    numbers = [
        first("total_tokens", "totalTokens"),
        first("input_tokens", "prompt_tokens", "promptTokens"),
        first("output_tokens", "completion_tokens", "completionTokens"),
        first("total_cost"),
        first("input_cost"),
        first("output_cost"),
    ]
    cached = dig(logged, "input_token_details", "cache_read") or dig(logged, "prompt_tokens_details", "cached_tokens")
    found = _usage(numbers, cached if isinstance(cached, int) else None)
    return Usage(*(a or b for a, b in zip(reported, found, strict=True))) if any(found) else reported


def merge(earlier: JsonObject, later: JsonObject) -> JsonObject:
    """One run from two records of it, such as an upload's post and patch. Nothing overwrites with nothing."""
    if earlier.get("end_time") and not later.get("end_time"):
        earlier, later = later, earlier
    merged = earlier | {
        key: value for key, value in later.items() if value not in (None, "", {}, []) or key not in earlier
    }
    first, second = earlier.get("extra"), later.get("extra")
    if is_object(first) and is_object(second):
        metadata = as_object(first.get("metadata")) | as_object(second.get("metadata"))
        merged["extra"] = first | second | {"metadata": metadata}
    return merged


def merged_by_id(runs: Iterable[Run]) -> tuple[list[Run], int]:
    """Each run once, and how many records were further ones of a run. One without an id is a run of its own."""
    by_id: dict[str | int, Run] = {}
    duplicates = 0
    for position, run in enumerate(runs):
        key = run.id or position
        if earlier := by_id.get(key):
            duplicates += 1
        by_id[key] = to_run(merge(earlier.raw, run.raw)) if earlier else run
    return list(by_id.values()), duplicates
