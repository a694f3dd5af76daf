"""Saved conversations, as `trace`, `traces`, `thread` and `threads` write them, as runs with only their messages."""

import uuid

from langsmith_cli.analysis.messages.reading import read_messages
from langsmith_cli.text.jsonio import Json, JsonObject, as_list, as_object, dumps, is_list, is_object

_KEYS = {"trace_id", "thread_id", "messages", "metadata", "feedback"}


def saved_conversations(document: Json, file_name: str) -> list[JsonObject]:
    """None, if the document is something else."""
    items = [document] if _is_one(document) else as_list(document)
    if not items or not _is_one(items[0]) or not all(item == [] or _is_one(item) for item in items):
        return []
    return [
        _record({"messages": item} if is_list(item) else item, f"{file_name} {at}") for at, item in enumerate(items)
    ]


def _is_one(value: Json) -> bool:
    if is_object(value):
        return value.keys() <= _KEYS and is_list(value.get("messages"))
    first = next(iter(as_list(value)), None)
    return is_object(first) and "run_type" not in first and bool(read_messages(first))


def _record(saved: JsonObject, place: str) -> JsonObject:
    """Nothing but its content and its place tells one without an id from another."""
    facts = as_object(saved.get("metadata"))
    facts = facts if "custom_metadata" in facts else {"custom_metadata": facts}
    if saved.get("thread_id"):
        facts = facts | {"custom_metadata": as_object(facts["custom_metadata"]) | {"thread_id": saved["thread_id"]}}
    return {
        "id": saved.get("trace_id") or str(uuid.uuid5(uuid.NAMESPACE_OID, dumps([place, saved]))),
        "name": "(saved conversation)",
        "run_type": "chain",
        "status": "success",
        "outputs": {"messages": saved["messages"]},
        "feedback": saved.get("feedback"),
        "metadata": facts,
    }
