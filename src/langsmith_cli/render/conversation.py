"""Render the messages that `trace`, `traces`, `thread` and `threads` print in the `pretty` format."""

from collections.abc import Iterator

from rich.console import Group
from rich.text import Text

from langsmith_cli.analysis.messages.message import plain_message
from langsmith_cli.analysis.messages.parsing import parse_messages
from langsmith_cli.render.payloads import PayloadRenderer
from langsmith_cli.render.text import text
from langsmith_cli.text.jsonio import Json, JsonObject, as_list, as_object, is_list, is_object


def render_conversation(data: Json) -> Group:
    """Return one or more conversations, each under its id, metadata and feedback if it has them.

    `data` is a list of messages, an object with `messages`, or a list of such objects.
    """
    if not is_list(data):
        documents = [as_object(data)]
    elif data and all(is_object(one) and is_list(one.get("messages")) for one in data):
        documents = data
    else:
        documents = [{"messages": data}]
    lines = [line for document in documents for line in (Text(), *_lines(document))]
    return Group(*lines[1:])


def _lines(document: JsonObject) -> Iterator[Text]:
    renderer = PayloadRenderer()
    for key, label in (("trace_id", "Trace"), ("thread_id", "Thread")):
        if key in document:
            yield text(f"{label} {document[key]}", "bold")
    for key, label in (("metadata", "Metadata"), ("feedback", "Feedback")):
        if document.get(key):
            yield from (Text(label, "bold"), *renderer.lines(document[key]), Text())
    raw_messages = as_list(document.get("messages"))
    # What cannot be read as a message is still shown, with the role "unknown".
    messages = [message for one in raw_messages for message in parse_messages(one) or [plain_message("unknown", one)]]
    yield from renderer.conversation(messages) or [Text("No messages.", "dim")]
