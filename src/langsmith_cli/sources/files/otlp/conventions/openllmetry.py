"""Read the span attributes of Traceloop's OpenLLMetry. Its model calls follow the GenAI conventions."""

from langsmith_cli.sources.files.otlp.attributes import OtlpSpan, parse_attribute, parse_stringified, to_payload
from langsmith_cli.text.jsonio import Json, JsonObject, as_list, as_object, dig, first_present, parse_json_or_repr

PRECEDENCE = 2

_RUN_TYPE_BY_KIND = {"tool": "tool", "llm": "llm"}
_RUN_TYPE_BY_REQUEST = {"chat": "llm", "completion": "llm", "embedding": "embedding"}


def read(span: OtlpSpan, _earlier: JsonObject) -> JsonObject:
    """Take OpenLLMetry's attributes from a span, and return them as fields of a run."""
    kind = span.take("traceloop.span.kind")
    request = span.take("llm.request.type")
    raw_input = parse_attribute(span.take("traceloop.entity.input"))
    raw_output = span.take("traceloop.entity.output")
    return {
        "run_type": _RUN_TYPE_BY_KIND.get(str(kind), "chain") if kind else _RUN_TYPE_BY_REQUEST.get(str(request)),
        "name": span.take("traceloop.entity.name"),
        "inputs": to_payload(_unwrap_inputs(raw_input), "input"),
        "outputs": to_payload(_unwrap_outputs(raw_output), "output"),
        "total_tokens": span.take("llm.usage.total_tokens"),
        "metadata": span.take_all("traceloop.association.properties."),
        "tags": dig(raw_input, "tags") if "metadata" in as_object(raw_input) else None,
    }


def _unwrap_inputs(raw_input: Json) -> Json:
    """Return the inputs without the wrapper that they were recorded in.

    A decorator records `args` and `kwargs`, and LangChain's callback has the inputs beside its settings.
    """
    fields = as_object(raw_input)
    if "metadata" in fields and ("inputs" in fields or "input_str" in fields):
        text = str(fields.get("input_str") or "")
        return fields.get("inputs") or parse_json_or_repr(text) or text
    if fields.keys() == {"args", "kwargs"}:
        positional = as_list(fields["args"])
        arguments = dict(as_object(fields["kwargs"]))
        if positional:
            arguments["input"] = positional[0] if len(positional) == 1 else positional
        return arguments
    return raw_input


def _unwrap_outputs(raw_output: Json) -> Json:
    value = parse_stringified(raw_output)
    fields = as_object(value)
    is_wrapped = "kwargs" in fields and fields.keys() <= {"outputs", "output", "kwargs"}
    return first_present(fields, "outputs", "output") if is_wrapped or fields.keys() == {"outputs"} else value
