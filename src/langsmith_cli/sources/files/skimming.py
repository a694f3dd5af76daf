"""Reading a line that is plainly one run, without parsing its payloads. Any other line is left to the full reader."""

from collections.abc import Callable, Collection
from typing import Any, TypedDict

import msgspec

from langsmith_cli.model.run import MODEL_RUN_TYPES
from langsmith_cli.model.usage import USAGE_FIELDS
from langsmith_cli.text.jsonio import JsonObject

_ALWAYS = (
    *("id", "trace_id", "parent_run_id", "parent_run_ids", "dotted_order", "name", "run_type", "status", "error"),
    *("start_time", "end_time", "first_token_time", "latency_seconds", "duration_ms", "tags", "model"),
    *("project_id", "session_id", "session_name", "project_name", "feedback_stats", "feedback", "reference_example_id"),
)
_USAGE = (*USAGE_FIELDS, "prompt_token_details", "completion_token_details")
_UNPARSED = ("inputs", "outputs", "extra", "metadata")
# With one of these, the line holds other runs too, or has another tool's names.
_NOT_PLAIN = ("child_runs", "children", "steps", "runs", "runs_by_id", "custom_metadata", "token_usage", "costs")
_EMPTY = (b"null", b"[]")


def skimmer(needs: Collection[str]) -> Callable[[bytes], JsonObject | None]:
    """`needs` may hold `usage`, `model` and `metadata`."""
    needs_usage, needs_model, needs_extra = "usage" in needs, "model" in needs, bool(needs)
    fields = dict.fromkeys((*_ALWAYS, *(_USAGE if needs_usage else ())), Any) | dict.fromkeys(
        (*_UNPARSED, *_NOT_PLAIN), msgspec.Raw
    )
    make_type: Any = TypedDict
    decode: Callable[[bytes], JsonObject] = msgspec.json.Decoder(make_type("Line", fields, total=False)).decode
    parse = msgspec.json.Decoder().decode

    def skim(line: bytes) -> JsonObject | None:
        record = decode(line)
        if not isinstance(record.get("id"), str) or "run_type" not in record:
            return None
        if any(bytes(record.pop(key)) not in _EMPTY for key in record.keys() & _NOT_PLAIN):
            return None
        inputs, outputs, extra, metadata = [record.pop(key, None) for key in _UNPARSED]
        if needs_extra or not record.get("end_time"):
            record["extra"], record["metadata"] = extra and parse(extra), metadata and parse(metadata)
            if "custom_metadata" in (record["metadata"] or ()):
                return None
        if needs_usage and outputs and b"sage" in bytes(outputs).replace(b"essage", b""):
            record["outputs"] = parse(outputs)
        if (
            needs_model
            and inputs
            and str(record["run_type"]).lower() in MODEL_RUN_TYPES
            and b'"model"' in bytes(inputs)
        ):
            record["inputs"] = parse(inputs)
        if inputs or outputs:
            record.setdefault("inputs", None)
        return record

    def skim_if_plain(line: bytes) -> JsonObject | None:
        try:
            if not line.isascii():
                line.decode()
            return skim(line)
        except (ValueError, TypeError, RecursionError, msgspec.MsgspecError):
            return None

    return skim_if_plain
