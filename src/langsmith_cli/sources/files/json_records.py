"""Extract the runs of a JSON document as flat records with the API's field names, whichever tool saved them."""

import math
import uuid
from collections.abc import Callable, Iterator

from langsmith_cli.schemas.fields import FORMAT_VERSION
from langsmith_cli.schemas.run import dotted_ids
from langsmith_cli.sources.files.field_paths import expand_field_paths
from langsmith_cli.sources.files.non_runs import OTHER_TRACE_FORMATS, describe_non_run
from langsmith_cli.sources.files.otlp.detection import holds_other_signals, holds_spans
from langsmith_cli.text.jsonio import (
    Json,
    JsonObject,
    as_list,
    as_object,
    as_text,
    dig,
    dumps,
    is_list,
    is_object,
    walk,
)
from langsmith_cli.text.phrases import quote_value

RUNS_IN_TRACE = "runs_in_whole_trace"
"""The key under which a record tells the index that its file holds only a part of its trace."""

_RUN_KEYS = ("run_type", "dotted_order", "parent_run_id", "parent_run_ids", "start_time", "end_time", "stratum")
_WEAK_RUN_KEYS = ("name", "trace_id", "inputs", "outputs", "status", "error", "tags", "total_tokens")
_STRONG_RUN_KEYS = ("run_type", "dotted_order", "parent_run_id", "parent_run_ids", "stratum", "langsmith")
_RUN_LIST_KEYS = ("runs", "items", "steps", "post", "patch", "child_runs")


class RecordError(ValueError):
    """A value that should be a run record, or hold some, is not valid."""


class NonRunError(RecordError):
    """The value is recognized as something other than a run, such as a notebook or a dataset."""


def extract_records(document: Json, notice: Callable[[str], None]) -> Iterator[JsonObject]:
    """Yield a flat record for each run in a document, however it is nested.

    Raises `RecordError` if something else stands where a run must be.
    """
    # A value, whether it has to be a run or hold some, and the ids that its surroundings give it.
    pending: list[tuple[Json, bool, JsonObject]] = [(document, False, {})]
    while pending:
        value, required, context = pending.pop()
        if is_list(value):
            required = required or any(map(_is_run, value))
            pending.extend((item, required, context) for item in reversed(value))
        elif not is_object(value):
            if required:
                raise RecordError(f"{quote_value(as_text(value))} stands among the runs and is not one")
        elif holds_spans(value):
            yield from _otlp_records(value)
        elif holds_other_signals(value):
            notice("holds OpenTelemetry metrics or logs, which were passed over")
        elif what := describe_non_run(value.keys()):
            is_first = value is document or any(value is item for item in as_list(document)[:1])
            if required or is_first or what in OTHER_TRACE_FORMATS:
                raise NonRunError(f"this is {what}, and no LangSmith run")
        elif is_object(value.get("runs_by_id")):
            yield from _saved_tree_records(value, notice)
        elif _is_run(value):
            record = normalize_record(value, context)
            yield record
            below = {"parent_run_id": record["id"], "trace_id": record.get("trace_id")}
            for key in ("child_runs", "children"):
                pending.append(([c for c in as_list(record.pop(key, None)) if is_object(c)], True, below))
            pending.extend(
                (run, True, below) for key in ("steps", "runs") for run in _unambiguous_runs(record.get(key))
            )
        elif _is_web_download(value):
            yield _web_download_record(value)
        elif lists := [key for key in _RUN_LIST_KEYS if is_list(value.get(key))]:
            inner = context | {"trace_id": value.get("trace_id") or context.get("trace_id")}
            pending.extend((value[key], key in ("post", "patch"), inner) for key in reversed(lists))
            pending.extend(
                (run, True, inner) for key in value if key not in lists for run in _unambiguous_runs(value[key])
            )
        elif "run_type" in value or ("name" in value and ("start_time" in value or "inputs" in value)):
            raise RecordError(f"the run {quote_value(value.get('name'))} has no id")
        elif (required or not value.keys().isdisjoint(_RUN_KEYS)) and not any(_is_run(v) for _, v in walk(value)):
            raise RecordError(
                f"an object with the keys {', '.join(list(value)[:5])} stands where a run should, and has no id"
            )
        else:
            inner = context | {"trace_id": value.get("trace_id") or context.get("trace_id")}
            pending.extend(
                (item, False, inner) for item in reversed(value.values()) if is_list(item) or is_object(item)
            )


def _otlp_records(document: JsonObject) -> Iterator[JsonObject]:
    from langsmith_cli.sources.files.otlp.spans import span_records

    try:
        for record in span_records(document):
            if not record["id"]:
                raise RecordError(f"the span {quote_value(record['name'])} has no id")
            yield record
    except RecursionError:
        raise RecordError("an attribute of a span is nested too deeply") from None


def is_definitely_run(record: JsonObject) -> bool:
    """Return whether a record has keys that only a run would have.

    This stricter test is for files found in a folder, where much else has an id and a name.
    """
    if not record.keys().isdisjoint(_STRONG_RUN_KEYS):
        return True
    return bool(record.get("trace_id")) or (
        "start_time" in record and not record.keys().isdisjoint(("inputs", "outputs"))
    )


def contains_run(document: Json) -> bool:
    """Return whether a document has an unmistakable run or OTLP spans at any depth."""
    return any(_unambiguous_runs([value]) or holds_spans(as_object(value)) for _, value in walk(document))


def is_empty_response(document: Json) -> bool:
    """Return whether a document that gave no runs is a valid but empty list of runs or spans, or other OTLP."""
    fields = as_object(document)
    is_otlp = holds_spans(fields) or holds_other_signals(fields)
    return document == [] or is_otlp or any(fields.get(key) == [] for key in (*_RUN_LIST_KEYS, "batches"))


def _id_of(value: JsonObject) -> Json:
    """Return a record's run id, or None.

    An upload's patch may name its run only in `dotted_order`.
    """
    return value.get("id") or value.get("run_id") or dig(dotted_ids(str(value.get("dotted_order"))), -1)


def _is_run(value: Json) -> bool:
    if not is_object(value) or not isinstance(_id_of(value), str | int):
        return False
    if any(key in value for key in ("run_type", "dotted_order")):
        return True
    holds_runs = any(is_list(value.get(key)) for key in ("runs", "steps"))
    is_message = any(key in value for key in ("content", "role", "args", "function", "score"))
    return not holds_runs and not is_message and any(key in value for key in (*_RUN_KEYS, *_WEAK_RUN_KEYS))


def _unambiguous_runs(value: Json) -> list[Json]:
    """Return only the items that are clearly runs.

    For places where something else with an id and a name may stand, such as a project.
    """
    items = value if is_list(value) else [value]
    return [one for one in items if _is_run(one) and not {"run_type", "dotted_order", "parent_run_id"}.isdisjoint(one)]


def _is_web_download(value: JsonObject) -> bool:
    return "inputs" in value and ("langsmith" in value or set(value) <= {"inputs", "outputs", "metadata", "error"})


def _web_download_record(value: JsonObject) -> JsonObject:
    """Build a record from a run that was downloaded from LangSmith's web page.

    The web page's download has no id, so its content makes one.
    """
    generated_id = str(uuid.uuid5(uuid.NAMESPACE_OID, dumps(value)))
    return {
        "name": "(downloaded run)",
        "status": "success" if value.get("outputs") else None,
        **value,
        "id": generated_id,
    }


def _saved_tree_records(document: JsonObject, notice: Callable[[str], None]) -> Iterator[JsonObject]:
    if document.get("format_version", FORMAT_VERSION) != FORMAT_VERSION:
        raise RecordError(f"its format version is {document['format_version']}, which needs a newer langsmith-fetch")
    records = list(as_object(document["runs_by_id"]).values())
    if not all(map(_is_run, records)):
        raise RecordError("an entry of runs_by_id has no id")
    if document.get("truncated"):
        notice(f"holds {len(records):,} of its trace's {document.get('total_runs')} runs")
        for record in records[:1]:
            record[RUNS_IN_TRACE] = document.get("total_runs") or math.inf
    cached = dig(document, "insights", "hot_spots", "cached_tokens")
    if records and cached is not None:
        records[0]["prompt_token_details"] = {"cache_read": cached}
    yield from records


def normalize_record(value: JsonObject, context: JsonObject) -> JsonObject:
    """Return a copy of a record with the API's flat field names, and missing ids filled in from `context`."""
    record = expand_field_paths(dict(value))
    if "custom_metadata" in as_object(record.get("metadata")):  # The output of `run`.
        record |= record.pop("metadata")
    if "custom_metadata" in record:  # That, or the official CLI's export.
        record["metadata"] = record.pop("custom_metadata")
    for nested in ("token_usage", "costs"):
        if is_object(record.get(nested)):
            record |= record.pop(nested)
    record["id"] = str(_id_of(record))
    for key, inherited in context.items():
        if inherited and record.get(key) in (None, "", "None") and (key != "trace_id" or "dotted_order" not in record):
            record[key] = inherited
    return record
