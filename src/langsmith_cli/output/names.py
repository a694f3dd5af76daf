"""File names made from ids, which may hold anything. None leaves its folder, and no two collide."""

import hashlib
import re
from collections.abc import Sequence

from langsmith_cli.errors import InputError

_LONGEST_STEM = 230
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)


def _safe(text: str) -> str:
    name = re.sub(r"[^\w\-.]", "_", text).strip(". ") or "_"
    name = name.encode()[:_LONGEST_STEM].decode(errors="ignore")
    return "_" + name if _WINDOWS_DEVICE.match(name) else name


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="surrogatepass")).hexdigest()[:8]


def folder_name(run_id: str) -> str:
    name = _safe(run_id)
    return name if name == run_id.lower() else f"{name}-{_digest(run_id)}"


def file_names(pattern: str, id_field: str, ids: Sequence[str]) -> list[str]:
    """A name for each id. Where several would share one, even by case alone, a digest of the id sets them apart."""
    choices = f"Use {{{id_field}}} or {{index}}, as in '{{index:03d}}_{{{id_field}}}.json'."
    if not re.search(rf"\{{({id_field}|index|idx)[}}:!]", pattern):
        raise InputError(f"The file name pattern {pattern!r} would give every file the same name.", choices)
    names: list[str] = []
    taken: set[str] = set()
    for index, one in enumerate(ids, 1):
        try:
            stem = _safe(pattern.format(**{id_field: one}, index=index, idx=index)).removesuffix(".json")
        except (LookupError, ValueError, AttributeError, TypeError) as error:
            raise InputError(f"The file name pattern {pattern!r} cannot be filled in: {error}.", choices) from None
        while stem.casefold() in taken:
            stem = f"{stem}-{_digest(one)}"
        taken.add(stem.casefold())
        names.append(stem + ".json")
    return names
