"""What `trace`, `traces`, `thread` and `threads` give, for people."""

from langsmith_cli.core.jsonio import Json, as_list, as_object, is_list, is_object
from langsmith_cli.views.text import Line, Span, span
from langsmith_cli.views.values import Values


def conversation_lines(data: Json) -> list[Line]:
    """A list of messages, an object with `messages`, or a list of such objects."""
    values, lines = Values(), list[Line]()
    are_several = is_list(data) and data and all(is_object(one) and is_list(one.get("messages")) for one in data)
    for one in data if are_several else [{"messages": data}] if is_list(data) else [data]:
        document = as_object(one)
        lines += [[]] if lines else []
        for key, label in (("trace_id", "Trace"), ("thread_id", "Thread")):
            lines += [[span(f"{label} {document[key]}", "bold")]] if key in document else []
        for key, label in (("metadata", "Metadata"), ("feedback", "Feedback")):
            lines += [[Span(label, "bold")], *values.lines(document[key]), []] if document.get(key) else []
        lines += values.conversation(as_list(document.get("messages"))) or [[Span("No messages.", "dim")]]
    return lines
