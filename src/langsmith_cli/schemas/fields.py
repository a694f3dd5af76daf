"""Select a run's fields for output, by their names in JSON."""

from collections.abc import Sequence

from langsmith_cli.errors import InputError, NoMatchError
from langsmith_cli.schemas.metadata import metadata_value
from langsmith_cli.schemas.run import Run
from langsmith_cli.schemas.times import format_time
from langsmith_cli.schemas.usage import USAGE_FIELDS, Usage
from langsmith_cli.text.jsonio import Json, JsonObject, as_list, as_object
from langsmith_cli.text.paths import extract, parse_path

FORMAT_VERSION = 1
RECORD_FIELDS = (
    *("id", "trace_id", "parent_run_id", "dotted_order", "name", "run_type", "status", "error"),
    *("start_time", "end_time", "first_token_time", *USAGE_FIELDS, "model", "tags", "metadata"),
)
PAYLOAD_FIELDS = ("inputs", "outputs", "events")
PREVIEW_FIELDS = ("inputs_preview", "outputs_preview")
OTHER_FIELDS = ("duration_ms", "thread_id", "project_id", "feedback_stats", "extra", "reference_example_id")
TABLE_FIELDS = ("name", "run_type", "status", "duration_ms", "total_tokens", "total_cost")
SAMPLE_KEYS = ("run_id", "stratum")
SAMPLE_FIELDS = (
    *("name", "inputs", "outputs"),
    *(name for name in RECORD_FIELDS if name not in ("id", "name")),
    "feedback_stats",
)
FULL_RUN_FIELDS = (*RECORD_FIELDS, "inputs", "outputs", "project_id", "feedback_stats", "extra", "token_details")
FULL_RUN_FIELDS_WITH_EVENTS = (*FULL_RUN_FIELDS, "events", "attachments")
SORT_FIELDS = {"latency": "duration_ms", "tokens": "total_tokens", "cost": "total_cost"}
_NESTED_FIELDS = (*PAYLOAD_FIELDS, "metadata", "tags", "extra", "feedback_stats")


def run_record(run: Run, usage: Usage) -> JsonObject:
    """Return the `RECORD_FIELDS` of a run as JSON, with tokens and costs taken from `usage`."""
    return {
        "id": run.id,
        "trace_id": run.trace_id,
        "parent_run_id": run.parent_run_id,
        "dotted_order": run.dotted_order,
        "name": run.name,
        "run_type": run.run_type,
        "status": run.status,
        "error": run.error,
        "start_time": format_time(run.start_time),
        "end_time": format_time(run.end_time),
        "first_token_time": format_time(run.first_token_time),
        "total_tokens": usage.total_tokens,
        "prompt_tokens": usage.prompt_tokens,
        "completion_tokens": usage.completion_tokens,
        "total_cost": usage.total_cost,
        "prompt_cost": usage.prompt_cost,
        "completion_cost": usage.completion_cost,
        "model": run.model,
        "tags": run.tags,
        "metadata": run.metadata,
    }


def select_fields(run: Run, fields: Sequence[str]) -> JsonObject:
    """Return the named fields of a run as JSON, in the given order. A name may be a path."""
    basic = run_record(run, run.usage)
    return {name: basic[name] if name in basic else _extra_field(run, name) for name in fields}


def _extra_field(run: Run, name: str) -> Json:
    if name != top_level_field(name):
        return _value_at_path(run, name)
    if name in ("duration_ms", "thread_id", "project_id"):
        return getattr(run, name)
    if name == "extra":  # Some servers repeat the metadata in here, and some do not.
        return {key: value for key, value in as_object(run.raw.get("extra")).items() if key != "metadata"}
    return run.raw.get(name)


def top_level_field(path: str) -> str:
    """Return the field in which a path begins: `inputs` for `inputs.question`."""
    return path.partition(".")[0].partition("[")[0]


def _value_at_path(run: Run, path: str) -> Json:
    field = top_level_field(path)
    if field == "metadata":
        found = metadata_value(run.metadata, path.removeprefix("metadata."))
        if found is not None:
            return found
    try:
        return extract(select_fields(run, [field]), parse_path(path))
    except NoMatchError:
        return None


def parse_fields(requested: Sequence[str], implied: Sequence[str] = ()) -> tuple[str, ...]:
    """Validate field names and paths, and return them without the `implied` ones.

    `implied` fields are in the output anyway, and may be named. Raises `InputError` for an unknown field.
    """
    known = (*RECORD_FIELDS, *PAYLOAD_FIELDS, *OTHER_FIELDS)
    names = [name for name in requested if name]
    unknown = [name for name in names if name not in (*known, *implied) and top_level_field(name) not in _NESTED_FIELDS]
    if unknown or not names:
        hint = f"Choose from {', '.join(known)}, or give a path such as inputs.question."
        raise InputError(f"Unknown field: {', '.join(unknown) or repr('')}.", hint)
    for name in names:
        parse_path(name)
    return tuple(name for name in names if name not in implied)


def run_metadata(run: Run) -> JsonObject:
    """Return the `metadata` object that the `run`, `trace` and `thread` commands print."""
    usage = run.usage._asdict()
    return {
        "status": run.status,
        "start_time": format_time(run.start_time),
        "end_time": format_time(run.end_time),
        "duration_ms": run.duration_ms,
        "custom_metadata": run.metadata,
        "token_usage": {name: usage[name] for name in ("prompt_tokens", "completion_tokens", "total_tokens")},
        "costs": {name: usage[name] for name in ("prompt_cost", "completion_cost", "total_cost")},
        "first_token_time": format_time(run.first_token_time),
        "feedback_stats": as_object(run.raw.get("feedback_stats")),
    }


def attachment_names(run: Run) -> list[str]:
    """Return the names of a run's attachments.

    Their URLs are left out, since anyone who has one can open the attachment.
    """
    on_v1 = [
        key.removeprefix("attachment.") for key in as_object(run.raw.get("s3_urls")) if key.startswith("attachment.")
    ]
    given = run.raw.get("attachments")
    return [*on_v1, *as_object(given), *(name for name in as_list(given) if isinstance(name, str))]


def run_document(run: Run, *, events: bool = False) -> JsonObject:
    """Return a run as `run --format json` prints it. `events` is null unless it is asked for."""
    optional = {"extra": _extra_field(run, "extra"), "attachments": attachment_names(run)}
    return {
        **select_fields(
            run, ("id", "trace_id", "parent_run_id", "name", "run_type", "status", "error", "inputs", "outputs")
        ),
        "metadata": run_metadata(run) | {"model": run.model},
        "events": (run.raw.get("events") or []) if events else None,
        "tags": run.tags,
        **{key: value for key, value in optional.items() if value},
    }
