"""OpenLLMetry, by Traceloop. Its model calls follow the GenAI conventions."""

from langsmith_cli.sources.files.otlp.attributes import Span, parsed, payload
from langsmith_cli.text.jsonio import Json, JsonObject, as_list, as_object, dig, first_present, inside_or_repr

PRECEDENCE = 2

_TYPES = {"tool": "tool", "llm": "llm"}
_REQUESTS = {"chat": "llm", "completion": "llm", "embedding": "embedding"}


def read(span: Span, _found: JsonObject) -> JsonObject:
    kind, request = span.take("traceloop.span.kind"), span.take("llm.request.type")
    given, returned = parsed(span.take("traceloop.entity.input")), span.take("traceloop.entity.output")
    return {
        "run_type": _TYPES.get(str(kind), "chain") if kind else _REQUESTS.get(str(request)),
        "name": span.take("traceloop.entity.name"),
        "inputs": payload(_inputs(given), "input"),
        "outputs": payload(_outputs(returned), "output"),
        "total_tokens": span.take("llm.usage.total_tokens"),
        "metadata": span.take_all("traceloop.association.properties."),
        "tags": dig(given, "tags") if "metadata" in as_object(given) else None,
    }


def _inputs(given: Json) -> Json:
    """A decorator records `args` and `kwargs`, and LangChain's callback has the inputs beside its settings."""
    fields = as_object(given)
    if "metadata" in fields and ("inputs" in fields or "input_str" in fields):
        return fields.get("inputs") or inside_or_repr(text := str(fields.get("input_str") or "")) or text
    if fields.keys() == {"args", "kwargs"}:
        positional = as_list(fields["args"])
        return as_object(fields["kwargs"]) | (
            {"input": positional[0] if len(positional) == 1 else positional} if positional else {}
        )
    return given


def _outputs(returned: Json) -> Json:
    if isinstance(returned, str) and returned.startswith('"'):
        return dig(parsed(f"[{returned}]"), 0) or returned
    fields = as_object(value := parsed(returned))
    is_wrapped = "kwargs" in fields and fields.keys() <= {"outputs", "output", "kwargs"}
    return first_present(fields, "outputs", "output") if is_wrapped or fields.keys() == {"outputs"} else value
