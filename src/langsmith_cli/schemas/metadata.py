"""Look up metadata by a dotted name. `customer.plan` may be one key with a dot in it, or a path."""

from functools import cache

from langsmith_cli.text.jsonio import Json, JsonObject, dig

_MAX_DOTS = 6


def metadata_prefixes(name: str) -> list[str]:
    """Return the top-level keys with which a dotted name may begin, longest first."""
    parts = name.split(".", _MAX_DOTS)
    return [".".join(parts[:count]) for count in range(len(parts), 0, -1)]


@cache
def metadata_paths(name: str) -> list[tuple[str, ...]]:
    """Return every way to split a dotted name into nested keys, the longest keys first."""
    paths: list[tuple[str, ...]] = [(name,)]
    for head in metadata_prefixes(name)[1:] if name.count(".") <= _MAX_DOTS else ():
        paths += [(head, *rest) for rest in metadata_paths(name[len(head) + 1 :])]
    return paths


def metadata_value(metadata: JsonObject, name: str) -> Json:
    """Return the value under a dotted name, or None. The longest matching key wins."""
    if "." not in name:
        return metadata.get(name)
    for path in metadata_paths(name):
        found = dig(metadata, *path)
        if found is not None:
            return found
    return None
