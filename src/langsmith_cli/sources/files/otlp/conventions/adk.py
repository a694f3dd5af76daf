"""Read the `gcp.vertex.agent.*` attributes in which Google's ADK records content. The rest follows GenAI."""

from langsmith_cli.sources.files.otlp.attributes import OtlpSpan, to_payload
from langsmith_cli.text.jsonio import Json, JsonObject, as_object

PRECEDENCE = 4

_PREFIX = "gcp.vertex.agent."
_PLACEHOLDERS = ("{}", "N/A", "<not specified>", "<not serializable>", '{"result": "<not specified>"}')
_MERGED_TOOLS = ("(merged tools)", "(merged)")


def read(span: OtlpSpan, _earlier: JsonObject) -> JsonObject:
    """Take ADK's attributes from a span, and return them as fields of a run."""
    if span.attributes.get("gen_ai.tool.name") in _MERGED_TOOLS:  # It repeats the results of parallel calls.
        return {"run_type": "chain"}
    if span.attributes.get("gen_ai.tool.call.id") in _PLACEHOLDERS:
        span.take("gen_ai.tool.call.id")
    has_no_arguments = span.attributes.get(_PREFIX + "tool_call_args") == "{}"
    request = _take_content(span, "llm_request")
    response = _take_content(span, "llm_response")
    arguments = _take_content(span, "tool_call_args")
    result = _take_content(span, "tool_response")
    if has_no_arguments and result:  # Without a result, `{}` means that no content was recorded.
        arguments = "{}"
    reply = as_object(to_payload(response, "output"))
    if reply and "output" not in reply:
        reply["messages"] = [{"role": "model", "parts": []} | as_object(reply.pop("content", None))]
    return {
        "run_type": "llm" if request or response else None,
        "inputs": to_payload(request or arguments, "input"),
        "outputs": reply or to_payload(result, "output"),
        # A blocked prompt has no finish reason, and its `block_reason` as the code.
        "finish_reason": reply.get("finish_reason") or reply.get("error_code"),
        "metadata": {"session_id": span.take(_PREFIX + "session_id")},
    }


def _take_content(span: OtlpSpan, name: str) -> Json:
    value = span.take(_PREFIX + name)
    return None if value in _PLACEHOLDERS else value
