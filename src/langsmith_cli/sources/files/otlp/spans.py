"""Convert OTLP spans to run records. The modules in `conventions/` say what the attributes mean."""

import base64
import re
from collections.abc import Iterator

from langsmith_cli.analysis.messages.stop_reasons import stop_kind
from langsmith_cli.imports import import_submodules
from langsmith_cli.sources.files.otlp.attributes import OtlpSpan, decode_attributes, proto_field
from langsmith_cli.sources.files.otlp.failures import http_status, span_error
from langsmith_cli.sources.files.otlp.relations import SPAN_FACTS, SpanFacts
from langsmith_cli.text.jsonio import Json, JsonObject, as_list, as_object, dig

_CONVENTIONS = sorted(
    import_submodules("langsmith_cli.sources.files.otlp.conventions"), key=lambda module: module.PRECEDENCE
)
_SERVER_KINDS = (2, "SPAN_KIND_SERVER")
_ENTRY_KINDS = (*_SERVER_KINDS, 5, "SPAN_KIND_CONSUMER")
_PARENT_IS_REMOTE = 0x200


def span_records(document: JsonObject) -> Iterator[JsonObject]:
    """Yield a run record for each span of an OTLP/JSON document, or of one of its resources or scopes, or of one span.

    A span without an id gives a record without one.
    """
    for resource in _members(document, "resourceSpans"):
        service = decode_attributes(dig(resource, "resource", "attributes")).get("service.name")
        for scope in _members(resource, "scopeSpans", "instrumentationLibrarySpans"):
            library = dig(scope.get("scope") or proto_field(scope, "instrumentationLibrary"), "name")
            for span in _members(scope, "spans"):
                if span is not scope or proto_field(span, "spanId"):
                    yield _span_record(span, service, library)


def _members(message: JsonObject, *names: str) -> list[JsonObject]:
    """Return the list under one of these names. A message without one is taken for a member itself."""
    fields = (proto_field(message, name) for name in names)
    lists = [field for field in fields if field is not None]
    return [as_object(one) for found in lists for one in as_list(found)] if lists else [message]


def _span_record(raw_span: JsonObject, service: Json, library: Json) -> JsonObject:
    events = [
        (str(proto_field(one, "name")), decode_attributes(proto_field(one, "attributes")))
        for one in as_list(raw_span.get("events"))
    ]
    span = OtlpSpan(decode_attributes(raw_span.get("attributes")), events, library)
    fields = _read_conventions(span)
    outputs = as_object(fields.get("outputs"))
    reason = fields.pop("finish_reason", None)
    # With a normal reason as its outputs, a reply that was not recorded would count as checked.
    if reason and (outputs or stop_kind(str(reason)) not in (None, "good")):
        fields["outputs"] = {"finish_reason": reason} | outputs
    elif reason:
        span.attributes["gen_ai.response.finish_reasons"] = [reason]
    extra = {key: fields.pop(key, None) for key in ("metadata", "invocation_params")} | {"attributes": span.attributes}
    facts = SpanFacts(
        has_outputs=bool(outputs),
        has_unreadable_reply=fields.get("run_type") == "llm" and _is_broken_json(outputs.get("output")),
        is_entry_point=raw_span.get("kind") in _ENTRY_KINDS or _has_remote_parent(raw_span),
        span_id=_hex_id(proto_field(raw_span, "spanId")),
        trace_id=_hex_id(proto_field(raw_span, "traceId")),
        is_refused_request=400 <= (http_status(span) or 0) < 500 and raw_span.get("kind") not in _SERVER_KINDS,
    )
    result = fields.get("outputs") if fields.get("run_type") == "tool" else None
    return {
        "name": raw_span.get("name"),
        "run_type": "chain",
        "session_name": service,
        "error": span_error(span, as_object(raw_span.get("status")), result),
        "id": facts.span_id,
        "trace_id": facts.trace_id,
        "parent_run_id": _hex_id(proto_field(raw_span, "parentSpanId")),
        **fields,
        "start_time": _timestamp(proto_field(raw_span, "startTimeUnixNano")),
        "end_time": _timestamp(proto_field(raw_span, "endTimeUnixNano")),
        "events": [{"name": name, "kwargs": attributes} for name, attributes in events],
        "extra": {key: value for key, value in extra.items() if value},
        SPAN_FACTS: facts,
    }


def _has_remote_parent(raw_span: JsonObject) -> bool:
    flags = str(raw_span.get("flags"))
    return flags.isdecimal() and len(flags) < 12 and bool(int(flags) & _PARENT_IS_REMOTE)


def _read_conventions(span: OtlpSpan) -> JsonObject:
    """Return the fields that the conventions find. Of two values for a field or a metadata key, the first wins."""
    fields: JsonObject = {}
    for convention in _CONVENTIONS:
        for key, value in convention.read(span, fields).items():
            if key in ("metadata", "invocation_params"):
                given = {name: one for name, one in as_object(value).items() if one is not None}
                fields[key] = given | as_object(fields.get(key))
            elif key in ("inputs", "outputs") and value and key in fields:  # Two libraries wrote to one span.
                span.attributes[f"{convention.__name__.rpartition('.')[2]}.{key}"] = value
            elif value is not None:
                fields.setdefault(key, value)
    return fields


def _is_broken_json(value: Json) -> bool:
    """Return whether a payload, which would have been parsed if it could be, is text that begins as JSON."""
    return isinstance(value, str) and value.startswith(('{"', "[{"))


def _hex_id(written: Json) -> str | None:
    """Return an id in lowercase hexadecimal, or None if it is empty or all zeros.

    OTLP wants hexadecimal ids, and plain protobuf writes base64.
    """
    text = str(written or "")
    if re.fullmatch(r"[A-Za-z0-9+/]{11}=|[A-Za-z0-9+/]{22}==", text):
        text = base64.b64decode(text).hex()
    return text.lower() if text.strip("0") else None


def _timestamp(nanoseconds: Json) -> Json:
    is_digits = isinstance(nanoseconds, str) and nanoseconds.isdecimal() and len(nanoseconds) < 30
    return (int(nanoseconds) if is_digits else nanoseconds) or None
