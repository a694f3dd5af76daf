"""Search for text in everything that a trace's runs recorded."""

import re
from collections.abc import Iterable
from datetime import datetime
from typing import TYPE_CHECKING, NamedTuple

from langsmith_cli.hints import CommandLineOnly, Hint, Option
from langsmith_cli.schemas.fields import attachment_names, select_fields
from langsmith_cli.schemas.run import Run
from langsmith_cli.schemas.times import EPOCH, MAX_TIME
from langsmith_cli.text.jsonio import Json, JsonObject, JsonPath, as_text, is_list, is_object, unescape_json, walk
from langsmith_cli.text.paths import format_path
from langsmith_cli.text.patterns import UserPattern
from langsmith_cli.tree import Node

if TYPE_CHECKING:
    from regex import Match

_CONTEXT_CHARS = 30
_MAX_MATCH_CHARS = 200


class SearchPattern(NamedTuple):
    """The text or regular expression to search for, with grep's options."""

    pattern: str
    ignore_case: bool = False
    fixed_strings: bool = False

    def compile(self) -> UserPattern:
        """Return the pattern compiled with a time limit, or raise `InputError` if it is invalid."""
        source = re.escape(self.pattern) if self.fixed_strings else self.pattern
        hint = Hint("Add ", Option("fixed-strings"), CommandLineOnly(" (-F)"), " to search for it as it is.")
        return UserPattern(source, repr(self.pattern), ignore_case=self.ignore_case, hint=hint)


def find_hits(pattern: UserPattern, run: Run) -> list[JsonObject]:
    """Return one hit, with its path and a snippet, for each value or key of the run that matches."""
    found: list[JsonObject] = []
    for start, recorded in _searchable_fields(run):
        for path, value in walk(recorded, start):
            match = None if value is None or is_object(value) or is_list(value) else _match(pattern, as_text(value))
            if not match and len(path) > len(start) and isinstance(path[-1], str):
                match = pattern.search(path[-1])
            if match:
                found.append({"id": run.id, "name": run.name, "path": format_path(path), "snippet": _snippet(match)})
    return found


def _searchable_fields(run: Run) -> list[tuple[JsonPath, Json]]:
    """Return everything that the program recorded, each under the path at which `run --extract` has it."""
    return [
        (("inputs",), run.inputs),
        (("outputs",), run.outputs),
        (("error",), run.error),
        (("extra",), select_fields(run, ["extra"])["extra"]),
        (("metadata", "custom_metadata"), run.metadata),
        (("tags",), run.tags),
        (("events",), run.raw.get("events")),
        (("attachments",), attachment_names(run)),
        (("serialized",), run.raw.get("serialized")),
    ]


def _match(pattern: UserPattern, text: str) -> "Match[str] | None":
    """Search the text as it is, and then with its JSON escapes decoded."""
    found = pattern.search(text)
    if found or "\\" not in text:
        return found
    return pattern.search(unescape_json(text))


def _snippet(match: "Match[str]") -> str:
    start = max(0, match.start() - _CONTEXT_CHARS)
    text = match.string
    end = min(match.end(), match.start() + _MAX_MATCH_CHARS) + _CONTEXT_CHARS
    before = "…" if start else ""
    after = "…" if end < len(text) else ""
    return before + text[start:end] + after


def sort_by_start(nodes: Iterable[Node]) -> list[Node]:
    """Return the nodes in order of start time, with those that have none first."""
    return sorted(nodes, key=lambda node: node.run.start_time or EPOCH)


def first_hits(runs: Iterable[tuple[Node, list[JsonObject]]]) -> list[JsonObject]:
    """Return the hits of the run in which the text appeared first, reading no further than needed.

    Inputs appear when a run starts, outputs and errors when it ends. So text that a tool returned
    belongs to the tool, and not to the root that passed it on. `runs` come with their hits, in order of start.
    """
    earliest: tuple[datetime, int] | None = None
    found: list[JsonObject] = []
    for node, own in runs:
        start = node.run.start_time or EPOCH
        if earliest and start > earliest[0]:
            break
        if own:
            in_inputs = any(not hit["path"].startswith(("outputs", "error", "events")) for hit in own)
            moment = (start, 1) if in_inputs else (node.run.end_time or MAX_TIME, -node.depth)
            if not earliest or moment < earliest:
                earliest = moment
                found = own
    return found
