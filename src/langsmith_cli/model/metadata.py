"""Names in metadata, where `customer.plan` may be one key with a dot in it, or a path."""

from langsmith_cli.text.jsonio import Json, JsonObject, as_object


def metadata_heads(name: str) -> list[str]:
    """The keys with which it may begin, the whole name first."""
    parts = name.split(".")
    return [".".join(parts[:count]) for count in range(len(parts), 0, -1)]


def metadata_value(metadata: JsonObject, name: str) -> Json:
    if "." not in name:
        return metadata.get(name)
    for head in metadata_heads(name):
        found = metadata.get(head)
        if found is not None and head != name:
            found = metadata_value(as_object(found), name[len(head) + 1 :])
        if found is not None:
            return found
    return None
