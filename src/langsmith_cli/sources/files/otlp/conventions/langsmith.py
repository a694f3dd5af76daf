"""Read LangSmith's own span attributes."""

from langsmith_cli.schemas.reference import as_uuid
from langsmith_cli.sources.files.otlp.attributes import OtlpSpan, parse_attribute
from langsmith_cli.text.jsonio import JsonObject, as_object

PRECEDENCE = 0


def read(span: OtlpSpan, _earlier: JsonObject) -> JsonObject:
    """Take the `langsmith.*` attributes from a span, and return them as fields of a run."""
    kind = span.take("langsmith.span.kind")
    tags = span.take("langsmith.span.tags")
    metadata = {key: parse_attribute(value) for key, value in span.take_all("langsmith.metadata.").items()}
    status = metadata.get("ls_run_status")
    # The SDK sets the status OK when a run starts, and OpenTelemetry lets nothing change that. It records the run's
    # whole error text, real class included, as the message of a plain `Exception`.
    raised = as_object(span.exception)
    is_run_error = span.scope == "langsmith" or (kind and raised.get("exception.type") == "Exception")
    return {
        "id": _take_id(span, "langsmith.span.id"),
        "trace_id": _take_id(span, "langsmith.trace.id"),
        "parent_run_id": _take_id(span, "langsmith.span.parent_id"),
        "reference_example_id": _take_id(span, "langsmith.reference_example_id"),
        "status": status if status in ("cancelled", "interrupted") else None,
        "error": (is_run_error and raised.get("exception.message")) or None,
        "run_type": kind and str(kind).lower(),
        "name": span.take("langsmith.trace.name"),
        "session_name": span.take("langsmith.trace.session_name"),
        "metadata": metadata,
        "tags": [tag.strip() for tag in tags.split(",") if tag.strip()] if isinstance(tags, str) else tags,
    }


def _take_id(span: OtlpSpan, attribute: str) -> str | None:
    given = span.take(attribute)
    if not given:
        return None
    return as_uuid(str(given)) or str(given)
