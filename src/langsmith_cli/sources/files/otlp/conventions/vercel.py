"""Read the `ai.*` attributes that the Vercel AI SDK's telemetry writes."""

from langsmith_cli.sources.files.otlp.attributes import (
    TOOL_CALL_ID,
    OtlpSpan,
    parse_attribute,
    parse_stringified,
    to_payload,
)
from langsmith_cli.text.jsonio import JsonObject, as_list, is_list

PRECEDENCE = 3

# By the last part of the operation. The span around them, such as `ai.generateText`, is the whole agent loop.
_RUN_TYPES = {"doGenerate": "llm", "doStream": "llm", "doEmbed": "embedding", "toolCall": "tool"}


def read(span: OtlpSpan, _earlier: JsonObject) -> JsonObject:
    """Take the Vercel AI SDK's attributes from a span, and return them as fields of a run."""
    operation = span.take("ai.operationId")
    if not operation:
        return {}
    run_type = _RUN_TYPES.get(str(operation).rpartition(".")[2], "chain")
    metadata = span.take_all("ai.telemetry.metadata.") | {TOOL_CALL_ID: span.take("ai.toolCall.id")}
    fields = {"run_type": run_type, "metadata": metadata}
    if run_type == "tool":
        return fields | {
            "name": span.take("ai.toolCall.name"),
            "inputs": to_payload(span.take("ai.toolCall.args", "ai.toolCall.input"), "input"),
            "outputs": to_payload(parse_stringified(span.take("ai.toolCall.result", "ai.toolCall.output")), "output"),
        }
    messages = span.take_json(is_list, "ai.prompt.messages")
    prompt = (
        {"messages": messages} if messages else span.take("ai.prompt.messages", "ai.prompt", "ai.values", "ai.value")
    )
    fields |= {"inputs": to_payload(prompt, "input"), "outputs": _reply(span)}
    # The usage on the outer span may be that of its last step alone.
    return fields if run_type == "chain" else fields | _model_call_fields(span)


def _reply(span: OtlpSpan) -> JsonObject | None:
    text = span.take("ai.response.text", "ai.response.object", "ai.result.text", "ai.result.object")
    calls = span.take_json(is_list, "ai.response.toolCalls", "ai.result.toolCalls")
    if text is None and not calls:
        return to_payload(span.take("ai.response.toolCalls"), "output")
    message = {
        "role": "assistant",
        "content": text,
        "tool_calls": calls,
        "reasoning": span.take("ai.response.reasoning"),
    }
    return {"messages": [{key: value for key, value in message.items() if value is not None}]}


def _model_call_fields(span: OtlpSpan) -> JsonObject:
    tools = list(map(parse_attribute, as_list(span.take_json(is_list, "ai.prompt.tools"))))
    cached = span.take("ai.usage.inputTokenDetails.cacheReadTokens", "ai.usage.cachedInputTokens")
    cache = {"cache_read": cached, "cache_creation": span.take("ai.usage.inputTokenDetails.cacheWriteTokens")}
    reasoning = span.take("ai.usage.outputTokenDetails.reasoningTokens", "ai.usage.reasoningTokens")
    return {
        "model": span.take("ai.model.id"),
        "finish_reason": span.take("ai.response.finishReason", "ai.finishReason"),
        "prompt_tokens": span.take("ai.usage.inputTokens", "ai.usage.promptTokens", "ai.usage.tokens"),
        "completion_tokens": span.take("ai.usage.outputTokens", "ai.usage.completionTokens"),
        "prompt_token_details": {name: count for name, count in cache.items() if count is not None} or None,
        "completion_token_details": reasoning and {"reasoning": reasoning},
        "invocation_params": span.take_all("ai.settings.") | {"tools": tools or None},
    }
