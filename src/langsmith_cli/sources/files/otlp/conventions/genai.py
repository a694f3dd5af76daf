"""Read OpenTelemetry's GenAI attributes, including their older forms and what Pydantic AI and Strands add."""

from langsmith_cli.sources.files.otlp.attributes import TOOL_CALL_ID, OtlpSpan, parse_attribute, to_payload
from langsmith_cli.sources.files.otlp.message_events import lift_content, prompt_messages, reply_messages
from langsmith_cli.text.jsonio import (
    Json,
    JsonObject,
    as_list,
    as_object,
    as_text,
    dig,
    first_present,
    is_list,
    is_object,
    parse_json_or_repr,
)

PRECEDENCE = 5

_RUN_TYPES = {
    **dict.fromkeys(("chat", "text_completion", "generate_content", "completion"), "llm"),
    "embeddings": "embedding",
    "execute_tool": "tool",
    "retrieval": "retriever",
}


def read(span: OtlpSpan, earlier: JsonObject) -> JsonObject:
    """Take the `gen_ai.*` attributes from a span, and return them as fields of a run."""
    lift_content(span)
    operation = span.take("gen_ai.operation.name")
    tool = span.take("gen_ai.tool.name")
    model = span.take("gen_ai.request.model", "gen_ai.response.model")
    implied_type = None
    if tool:
        implied_type = "tool"
    elif model and not operation:
        implied_type = "llm"
    run_type = earlier.get("run_type") or _RUN_TYPES.get(str(operation)) or implied_type
    read_inputs, read_outputs = (_arguments, _result) if run_type == "tool" else (_prompt, _reply)
    return {
        "run_type": run_type,
        "name": tool if run_type == "tool" else None,
        "inputs": None if earlier.get("inputs") else read_inputs(span),
        "outputs": None if earlier.get("outputs") else read_outputs(span),
        "finish_reason": _finish_reason(span) if run_type == "llm" else None,
        "model": model,
        **_usage(span),
        "invocation_params": span.take_all("gen_ai.request.")
        | {"tools": span.take_json(is_list, "gen_ai.tool.definitions") or None},
        "metadata": {"thread_id": span.take("gen_ai.conversation.id"), TOOL_CALL_ID: span.take(TOOL_CALL_ID) or None},
    }


def _usage(span: OtlpSpan) -> JsonObject:
    def details(side: str, **counts: Json) -> Json:
        reported = {name: count for name, count in counts.items() if count is not None}
        # LangSmith's SDK writes them all as the `repr` of a dictionary.
        return reported or parse_json_or_repr(str(span.take(f"gen_ai.usage.{side}_token_details")))

    written = span.take("gen_ai.usage.cache_creation.input_tokens", "gen_ai.usage.cache_creation_input_tokens")
    cached = span.take("gen_ai.usage.cache_read.input_tokens", "gen_ai.usage.cache_read_input_tokens")
    reasoning = span.take(
        "gen_ai.usage.reasoning.output_tokens", "gen_ai.usage.reasoning_tokens", "gen_ai.usage.details.reasoning_tokens"
    )
    return {
        "total_tokens": span.take("gen_ai.usage.total_tokens"),
        "prompt_tokens": span.take("gen_ai.usage.input_tokens", "gen_ai.usage.prompt_tokens"),
        "completion_tokens": span.take("gen_ai.usage.output_tokens", "gen_ai.usage.completion_tokens"),
        "prompt_token_details": details("input", cache_read=cached, cache_creation=written),
        "completion_token_details": details("output", reasoning=reasoning or None),
        "total_cost": span.take("operation.cost"),
    }


def _finish_reason(span: OtlpSpan) -> Json:
    reasons = parse_attribute(span.take("gen_ai.response.finish_reasons", "gen_ai.response.finish_reason"))
    return dig(reasons, 0) if is_list(reasons) else reasons


def _prompt(span: OtlpSpan) -> JsonObject | None:
    messages = span.take_json(is_list, "gen_ai.input.messages") or span.take_list("gen_ai.prompt")
    messages = messages or prompt_messages(span) or span.take_json(is_list, "gen_ai.prompt")
    if not messages:
        return to_payload(span.take("gen_ai.input.messages", "gen_ai.prompt"), "input")
    system = parse_attribute(span.take("gen_ai.system_instructions"))
    if not system:
        return {"messages": messages}
    return {"messages": [{"role": "system", "content": system}, *messages]}


def _reply(span: OtlpSpan) -> JsonObject | None:
    messages = span.take_json(is_list, "gen_ai.output.messages", "pydantic_ai.all_messages")
    messages = messages or span.take_list("gen_ai.completion") or reply_messages(span)
    messages = messages or span.take_json(lambda value: bool(dig(value, 0, "role")), "gen_ai.completion")
    if not messages:
        return to_payload(span.take("gen_ai.output.messages", "gen_ai.completion", "final_result"), "output")
    return {"messages": list(map(_as_reply, messages))}


def _as_reply(message: Json) -> JsonObject:
    fields = message if is_object(message) else {"content": message}
    return {"role": "assistant", "content": None} | fields


def _arguments(span: OtlpSpan) -> JsonObject | None:
    arguments = span.take("gen_ai.tool.call.arguments", "tool_arguments", "gen_ai.prompt")
    return _from_message(_prompt(span), "input", "arguments") if arguments is None else to_payload(arguments, "input")


def _result(span: OtlpSpan) -> JsonObject | None:
    result = span.take("gen_ai.tool.call.result", "tool_response", "gen_ai.completion")
    if result is None:
        return _from_message(_reply(span), "output", "response")
    return to_payload(_without_blocks(result), "output")


def _from_message(payload: JsonObject | None, key: str, part_key: str) -> JsonObject | None:
    """Return a tool's arguments or result, where its span recorded that as a single message."""
    messages = as_list(dig(payload, "messages"))
    if len(messages) != 1:
        return payload
    value = dig(messages, 0, "parts", 0, part_key)
    value = dig(messages, 0, "content") if value is None else value
    return payload if value is None else to_payload(_without_blocks(value), key)


def _without_blocks(value: Json) -> Json:
    """Return the text or JSON inside a list of Bedrock's blocks, as Strands writes a result, or else the value."""
    blocks = list(map(as_object, as_list(parse_attribute(value))))
    if not blocks or any(list(block) not in (["text"], ["json"]) for block in blocks):
        return value
    return "\n".join(as_text(first_present(block, "text", "json")) for block in blocks)
