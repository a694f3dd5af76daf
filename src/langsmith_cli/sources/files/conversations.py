"""Read the conversations that `trace`, `traces`, `thread` and `threads` save, as runs with only messages."""

import uuid
from pathlib import PurePath

from langsmith_cli.analysis.messages.parsing import parse_messages
from langsmith_cli.schemas.reference import as_uuid
from langsmith_cli.schemas.run import STATUS_UNKNOWN
from langsmith_cli.text.jsonio import Json, JsonObject, as_list, as_object, dumps, is_list, is_object

_CONVERSATION_KEYS = {"trace_id", "thread_id", "messages", "metadata", "feedback"}


def conversation_records(document: Json, file: PurePath, line: int) -> list[JsonObject]:
    """Return a run record for each saved conversation, or an empty list if the document is something else."""
    items = [document] if _is_conversation(document) else as_list(document)
    if not items or not _is_conversation(items[0]) or not all(item == [] or _is_conversation(item) for item in items):
        return []
    saved: list[JsonObject] = [{"messages": item} if is_list(item) else item for item in items]
    named = len(saved) == 1 and line == 1 and as_uuid(file.stem)
    if named:  # `traces DIR` puts the id in the name.
        saved[0] = {"trace_id": named} | saved[0]
    return [_to_record(one, f"{file.name} {line} {at}") for at, one in enumerate(saved)]


def _is_conversation(value: Json) -> bool:
    if is_object(value):
        return value.keys() <= _CONVERSATION_KEYS and is_list(value.get("messages"))
    first = next(iter(as_list(value)), None)
    return is_object(first) and "run_type" not in first and bool(parse_messages(first))


def _to_record(saved: JsonObject, location: str) -> JsonObject:
    """Build a run record from a saved conversation.

    One without an id gets it from its content and location, since nothing else tells it from another.
    """
    metadata = as_object(saved.get("metadata"))
    metadata = metadata if "custom_metadata" in metadata else {"custom_metadata": metadata}
    mark = {} if metadata.get("status") else {STATUS_UNKNOWN: True}
    if saved.get("thread_id"):
        metadata = metadata | {
            "custom_metadata": as_object(metadata["custom_metadata"]) | {"thread_id": saved["thread_id"]}
        }
    return {
        "id": saved.get("trace_id") or str(uuid.uuid5(uuid.NAMESPACE_OID, dumps([location, saved]))),
        "name": "(saved conversation)",
        "run_type": "chain",
        "status": "success",
        "outputs": {"messages": saved["messages"]},
        "feedback": saved.get("feedback"),
        "metadata": metadata,
        **mark,
    }
