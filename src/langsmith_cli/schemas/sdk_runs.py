"""Turn runs that a Python program holds into JSON records: dictionaries, or the SDK's `Run` and `RunTree`."""

from collections.abc import Iterator
from typing import Any

from langsmith_cli.errors import InputError
from langsmith_cli.schemas.usage import USAGE_FIELDS
from langsmith_cli.text.jsonio import Json, JsonObject, loads, walk

# A `RunTree` also holds its client and its parent.
RUN_FIELDS = (
    *("id", "trace_id", "parent_run_id", "dotted_order", "name", "run_type", "status", "error", "tags", "extra"),
    *("start_time", "end_time", "first_token_time", "inputs", "outputs", "events", "feedback_stats"),
    *("session_id", "session_name", "reference_example_id", "prompt_token_details", "completion_token_details"),
    *USAGE_FIELDS,
)
_JSON_TYPES = (str, int, float, bool, type(None), dict, list)


def sdk_records(runs: Any) -> Iterator[JsonObject]:
    """Yield a record for each run and for each run nested in it. A lone run counts as a list of one."""
    is_one_run = hasattr(runs, "keys") or hasattr(runs, "run_type")
    given: list[Any] = [runs] if is_one_run else list(runs)
    pending: list[tuple[Any, Json]] = [(run, None) for run in reversed(given)]
    while pending:
        run, parent_id = pending.pop()
        fields = _fields_of(run)
        children: list[Any] = fields.pop("child_runs", None) or []
        if parent_id and not fields.get("parent_run_id"):
            fields["parent_run_id"] = parent_id
        pending += [(child, fields.get("id") or fields.get("run_id")) for child in reversed(children)]
        is_json = all(type(value) in _JSON_TYPES for _, value in walk(fields))
        yield fields if is_json else as_sdk_json(fields)


def _fields_of(run: Any) -> JsonObject:
    if hasattr(run, "run_type"):
        values = {name: getattr(run, name, None) for name in (*RUN_FIELDS, "child_runs")}
        return {name: value for name, value in values.items() if value is not None}
    if hasattr(run, "keys"):
        return dict(run)
    raise InputError(f"A run is a dictionary, a Run or a RunTree, and not {type(run).__name__}.")


def as_sdk_json(fields: JsonObject) -> JsonObject:
    """Return a copy of a record as the SDK would send it. A live run's payloads may hold any object."""
    from langsmith._internal._serde import dumps_json

    return loads(dumps_json(fields))
