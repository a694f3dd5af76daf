"""Read the span attributes of OpenInference, which Arize Phoenix uses."""

from collections.abc import Callable

from langsmith_cli.analysis.messages.parsing import input_messages, output_messages
from langsmith_cli.sources.files.otlp.attributes import TOOL_CALL_ID, OtlpSpan, parse_attribute, to_payload
from langsmith_cli.text.jsonio import Json, JsonObject, as_list, as_object, dig, is_list, is_object

PRECEDENCE = 1

_RUN_TYPES = {"llm": "llm", "tool": "tool", "retriever": "retriever", "embedding": "embedding", "prompt": "prompt"}


def read(span: OtlpSpan, earlier: JsonObject) -> JsonObject:
    """Take OpenInference's attributes from a span, and return them as fields of a run."""
    kind = span.take("openinference.span.kind")
    run_type = earlier.get("run_type") or (kind and _RUN_TYPES.get(str(kind).lower(), "chain"))
    inputs = _payload(span, "input", input_messages if run_type == "llm" else bool)
    outputs = _payload(span, "output", output_messages if run_type == "llm" else bool)
    documents = run_type == "retriever" and not outputs and span.take_list("retrieval.documents")
    if documents:
        outputs = {"documents": [dig(one, "document") or one for one in documents]}
    parameters = as_object(span.take_json(is_object, "llm.invocation_parameters"))
    tools = [parse_attribute(dig(one, "tool", "json_schema")) for one in span.take_list("llm.tools")]
    ids = {
        "session_id": span.take("session.id"),
        TOOL_CALL_ID: span.take("tool.id", "tool_call.id") if run_type == "tool" else None,
    }
    return {
        "run_type": run_type,
        "name": span.take("tool.name") if run_type == "tool" else None,
        "inputs": inputs,
        "outputs": outputs,
        "finish_reason": span.take("llm.finish_reason"),
        "model": span.take("llm.model_name", "embedding.model_name"),
        "total_tokens": span.take("llm.token_count.total"),
        "prompt_tokens": span.take("llm.token_count.prompt"),
        "completion_tokens": span.take("llm.token_count.completion"),
        "prompt_token_details": span.take_all("llm.token_count.prompt_details.") or None,
        "completion_token_details": span.take_all("llm.token_count.completion_details.") or None,
        "total_cost": span.take("llm.cost.total"),
        "invocation_params": parameters | ({"tools": tools} if tools else {}),
        "metadata": as_object(span.take_json(is_object, "metadata")) | {key: one for key, one in ids.items() if one},
        "tags": span.take_json(is_list, "tag.tags") or None,
    }


def _payload(span: OtlpSpan, side: str, is_readable: Callable[[Json], object]) -> JsonObject | None:
    """Take the `input` or the `output`. The provider's own form says more than the flattened messages, if readable."""
    payload = to_payload(span.attributes.get(f"{side}.value"), side)
    has_readable_payload = payload and is_readable(payload)
    flattened = not has_readable_payload and span.take_list(f"llm.{side}_messages")
    if flattened:
        return {"messages": [_message(as_object(dig(one, "message"))) for one in flattened]}
    span.take(f"{side}.value")
    return payload


def _message(fields: JsonObject) -> JsonObject:
    parts = [dig(part, "message_content") for part in as_list(fields.get("contents"))]
    calls = [dig(call, "tool_call") for call in as_list(fields.get("tool_calls"))]
    return fields | {"content": fields.get("content") or parts, "tool_calls": calls}
