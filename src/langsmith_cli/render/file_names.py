"""Make safe file names from ids, and check a file's extension against its format.

An id may hold anything. No name leaves its folder, and no two collide.
"""

import hashlib
import re
from collections.abc import Sequence
from pathlib import Path

from langsmith_cli.errors import InputError

_EXTENSION_ALIASES = {"yml": "yaml", "ndjson": "jsonl", "htm": "html"}
_KNOWN_FORMATS = ("json", "jsonl", "csv", "tsv", "yaml", "html", "xml", "xlsx", "parquet", "pdf", "png", "svg")
_FORMAT_CONTENT_TYPES = {"raw": "json", **dict.fromkeys(("pretty", "table", "waterfall", "summary"), "text")}
_CONTENT_TYPE_LABELS = {"jsonl": "JSON Lines", "json": "JSON", "text": "text for people"}
_MAX_STEM_BYTES = 230
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)


def _sanitize(text: str) -> str:
    name = re.sub(r"[^\w\-.]", "_", text).strip(". ") or "_"
    name = name.encode()[:_MAX_STEM_BYTES].decode(errors="ignore")
    # Windows reserves names such as CON and NUL, whatever their extension.
    return "_" + name if _WINDOWS_DEVICE.match(name) else name


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="surrogatepass")).hexdigest()[:8]


def folder_name(run_id: str) -> str:
    """Return a safe folder name for a run. An id that is not already safe and lower-case gets a digest added."""
    name = _sanitize(run_id)
    return name if name == run_id.lower() else f"{name}-{_digest(run_id)}"


def file_names(pattern: str, id_field: str, ids: Sequence[str]) -> list[str]:
    """Return a `.json` file name for each id, by filling in `pattern`.

    Where several would share a name, even by case alone, a digest of the id sets them apart.
    """
    hint = f"Use {{{id_field}}} or {{index}}, as in '{{index:03d}}_{{{id_field}}}.json'."
    if not re.search(rf"\{{({id_field}|index|idx)[}}:!]", pattern):
        raise InputError(f"The file name pattern {pattern!r} would give every file the same name.", hint)
    names: list[str] = []
    taken: set[str] = set()
    for index, one in enumerate(ids, 1):
        try:
            stem = _sanitize(pattern.format(**{id_field: one}, index=index, idx=index)).removesuffix(".json")
        except (LookupError, ValueError, AttributeError, TypeError) as error:
            raise InputError(f"The file name pattern {pattern!r} cannot be filled in: {error}.", hint) from None
        while stem.casefold() in taken:
            stem = f"{stem}-{_digest(one)}"
        taken.add(stem.casefold())
        names.append(stem + ".json")
    return names


def format_by_extension(file: Path) -> str:
    """Return the format that a file's extension stands for, such as `yaml` for `.yml`."""
    extension = file.suffix.lower().removeprefix(".")
    return _EXTENSION_ALIASES.get(extension, extension)


def file_name_warning(file: Path, written_as: str, formats: Sequence[str]) -> str | None:
    """Return a warning if the file name looks like a format, or its extension names another. Otherwise None."""
    if str(file) in (*formats, *_KNOWN_FORMATS):
        return f"This writes a file called {file}. To choose the format, give --format {file}."
    promised = format_by_extension(file)
    holds = _FORMAT_CONTENT_TYPES.get(written_as, written_as)
    if promised not in _KNOWN_FORMATS or promised == holds:
        return None
    content = _CONTENT_TYPE_LABELS.get(holds, holds)
    return f"{file} will hold {content}, and not {promised}. The formats are {', '.join(formats)}."
