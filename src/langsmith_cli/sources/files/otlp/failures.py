"""Tell whether a span failed, and with what error."""

from langsmith_cli.schemas.error_text import status_from_error
from langsmith_cli.sources.files.otlp.attributes import OtlpSpan
from langsmith_cli.text.jsonio import Json, JsonObject, as_text, first_present, walk

_OK = (1, "STATUS_CODE_OK")
_ERROR = (2, "STATUS_CODE_ERROR")
_MESSAGE_KEYS = {"error", "error_message", "message", "text", "output"}


def span_error(span: OtlpSpan, status: JsonObject, result: Json) -> str | None:
    """Return a span's error text, or None if it did not fail. `result` is a tool's, and may tell the cause."""
    raised = None if span.exception is None else _exception_text(span.exception)
    if status.get("code") in _OK:
        # The exception was handled, unless it pauses or cancels the run, which instrumentors do not count as an error.
        return raised if raised and status_from_error(raised) != "error" else None
    if raised:
        return raised
    kind, message = (as_text(one or "") for one in (span.attributes.get("error.type"), status.get("message")))
    if not kind and status.get("code") not in _ERROR and span.attributes.get("gen_ai.tool.status") != "error":
        return None
    if message in ("", kind):
        message = _message_in(result)
    if kind in ("", str(http_status(span))) and http_status(span):
        kind = f"HTTP {http_status(span)}"
    return _headline(kind, message) or "Error"


def http_status(span: OtlpSpan) -> int | None:
    """Return the status code of the response, if the span is an HTTP request."""
    code = str(first_present(span.attributes, "http.response.status_code", "http.status_code"))
    return int(code) if code.isdecimal() and len(code) == 3 else None


def _exception_text(raised: JsonObject) -> str:
    kind, message, stack = (as_text(raised.get(f"exception.{key}") or "") for key in ("type", "message", "stacktrace"))
    return f"{_headline(kind, message)}\n\n{stack}".strip() or "Error"


def _headline(qualified_class: str, message: str) -> str:
    kind = qualified_class.rpartition(".")[2]
    return message if message.startswith(kind) else f"{kind}: {message}".removesuffix(": ")


def _message_in(result: Json) -> str:
    texts = (value for path, value in walk(result) if isinstance(value, str) and path and path[-1] in _MESSAGE_KEYS)
    return next(texts, "")
