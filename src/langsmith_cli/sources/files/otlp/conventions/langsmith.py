"""LangSmith's own attributes."""

from langsmith_cli.sources.files.otlp.attributes import Span
from langsmith_cli.text.jsonio import JsonObject

PRECEDENCE = 0


def read(span: Span, _found: JsonObject) -> JsonObject:
    kind, tags = span.take("langsmith.span.kind"), span.take("langsmith.span.tags")
    return {
        "run_type": kind and str(kind).lower(),
        "name": span.take("langsmith.trace.name"),
        "session_name": span.take("langsmith.trace.session_name"),
        "metadata": span.take_all("langsmith.metadata."),
        "tags": [tag.strip() for tag in tags.split(",") if tag.strip()] if isinstance(tags, str) else tags,
    }
