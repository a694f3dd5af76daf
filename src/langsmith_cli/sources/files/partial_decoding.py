"""Decode a line of JSON Lines that is clearly one run, without parsing the payloads that are not needed.

This is the fast path. Any other line is left to the full reader.
"""

from collections.abc import Callable, Collection, Mapping
from functools import cache, partial
from typing import Any, TypedDict

import msgspec
import orjson

from langsmith_cli.schemas.run import MODEL_RUN_TYPES, STATUS_UNKNOWN
from langsmith_cli.schemas.usage import USAGE_FIELDS
from langsmith_cli.text.jsonio import Json, JsonObject, dig, is_object

OUTPUTS_SPAN = "outputs_span"
"""The offset and size of the outputs in a line with long inputs, so that they can be read without the prompt."""
_LONG_INPUTS_BYTES = 4096
_BYTES_PER_CONTAINER = 600
_MAX_CONTAINERS_TO_COUNT = 200
_BASE_KEYS = (
    *("trace_id", "parent_run_id", "parent_run_ids", "dotted_order", "name", "run_type", "status", "error"),
    *("start_time", "end_time", "first_token_time", "latency_seconds", "duration_ms", "tags", "model"),
    *("project_id", "session_id", "session_name", "project_name", "feedback_stats", "feedback", "reference_example_id"),
    STATUS_UNKNOWN,
)
_USAGE_KEYS = (*USAGE_FIELDS, "prompt_token_details", "completion_token_details")
_UNPARSED_KEYS = ("inputs", "outputs", "extra", "metadata")
# With anything in one of these, the line holds other runs too, or has another tool's names.
_FULL_READER_KEYS = ("child_runs", "children", "steps", "runs", "runs_by_id", "custom_metadata", "token_usage", "costs")
_DECODING_ERRORS = (ValueError, TypeError, RecursionError, msgspec.MsgspecError)


def _object_decoder(types: Mapping[str, object], *, required: bool) -> Callable[[bytes | msgspec.Raw], JsonObject]:
    """Return a function that decodes these keys of a JSON object, and skips the rest."""
    make_type: Any = TypedDict
    return msgspec.json.Decoder(make_type("Keys", types, total=required)).decode


@cache
def make_payload_decoder(keys: tuple[str, ...]) -> Callable[[bytes], JsonObject | None]:
    """Return a function that decodes just these keys of a run's line, or gives None if it needs the full reader."""
    return partial(_try_decode, _object_decoder(dict.fromkeys(keys, Any), required=True))


def decode_whole_run(line: bytes) -> JsonObject | None:
    """Decode all of a line that is known to be one plain run, or return None if it needs the full reader."""
    record = _try_decode(msgspec.json.decode, line)
    if record:
        record.pop("child_runs", None)  # A plain run's lists of other runs are empty.
        record.pop("children", None)
    return record


def _try_decode(decode: Callable[[bytes], JsonObject], line: bytes) -> JsonObject | None:
    try:
        record = decode(line)
    except _DECODING_ERRORS:
        return None
    if _has_few_containers(record, len(line) // _BYTES_PER_CONTAINER):
        return record
    try:
        orjson.dumps(record)  # It refuses 255 levels of nesting, and is faster than a count of many containers.
    except TypeError:
        return None
    return record


def _has_few_containers(payloads: JsonObject, limit: int) -> bool:
    """Return whether a value is mostly long texts, and so cannot be nested too deeply."""
    limit = min(limit, _MAX_CONTAINERS_TO_COUNT)
    containers: list[Json] = [payloads]
    for container in containers:
        if len(containers) > limit or len(container) > _MAX_CONTAINERS_TO_COUNT:
            return False
        items: Json = container.values() if is_object(container) else container
        containers += [item for item in items if type(item) in (dict, list)]
    return True


def _may_hold_usage(outputs: bytes) -> bool:
    """Return whether JSON has "usage" or "Usage" in it. Their common end is also that of "message"."""
    endings = outputs.count(b"sage")
    return endings > 0 and endings > outputs.count(b"essage")


def make_partial_decoder(needs: Collection[str]) -> Callable[[bytes], JsonObject | None]:
    """Return a function that decodes a line to a partial run record, or to None if it needs the full reader.

    `needs` may hold `usage`, `model` and `metadata`.
    """
    needs_usage = "usage" in needs
    needs_model = "model" in needs
    needs_extra = bool(needs)
    keys = (*_BASE_KEYS, *_USAGE_KEYS) if needs_usage else _BASE_KEYS
    fields: dict[str, object] = {"id": str, **dict.fromkeys(keys, Any)}
    fields |= dict.fromkeys(_UNPARSED_KEYS, msgspec.Raw) | dict.fromkeys(_FULL_READER_KEYS, tuple[()] | None)
    decode = _object_decoder(fields, required=False)
    decode_model = _object_decoder({"model": Any}, required=False)
    parse = msgspec.json.Decoder().decode

    def decode_run(line: bytes) -> JsonObject | None:
        record = decode(line)
        if "id" not in record or "run_type" not in record:
            return None
        take = record.pop
        inputs = take("inputs", None)
        outputs = take("outputs", None)
        extra = take("extra", None)
        metadata = take("metadata", None)
        if needs_extra or not record.get("end_time"):
            record["extra"] = extra and parse(extra)
            record["metadata"] = metadata and parse(metadata)
            if "custom_metadata" in (record["metadata"] or ()):
                return None
        if inputs or outputs:
            record["inputs"] = None  # The key alone tells the index that the run has payloads.
        if needs_usage and outputs and _may_hold_usage(bytes(outputs)):
            record["outputs"] = parse(outputs)
        is_model_call = needs_model and str(record["run_type"]).lower() in MODEL_RUN_TYPES
        is_named = is_model_call and dig(record, "extra", "metadata", "ls_model_name")
        if is_model_call and not is_named and inputs and b'"model"' in bytes(inputs):
            record["inputs"] = decode_model(inputs)
        if inputs and outputs and len(inputs) > _LONG_INPUTS_BYTES:
            record[OUTPUTS_SPAN] = line.rfind(outputs), len(outputs)
        return record

    def try_decode(line: bytes) -> JsonObject | None:
        try:
            if not line.isascii():
                line.decode()  # msgspec does not check the UTF-8 of what it skips.
            return decode_run(line)
        except _DECODING_ERRORS:
            return None

    return try_decode
