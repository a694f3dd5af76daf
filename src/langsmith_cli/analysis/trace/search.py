"""Finding text in the inputs, outputs and errors of a trace."""

import re
from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import NamedTuple

from langsmith_cli.errors import InputError
from langsmith_cli.model.run import Run
from langsmith_cli.model.times import EPOCH, UTC
from langsmith_cli.text.jsonio import JsonObject, as_text, is_list, is_object, walk
from langsmith_cli.text.paths import format_path
from langsmith_cli.tree import Node

_NEVER = datetime.max.replace(tzinfo=UTC)
_CONTEXT = 30
_LONGEST_MATCH_SHOWN = 200


class Needle(NamedTuple):
    pattern: str
    ignore_case: bool = False
    fixed_strings: bool = False

    def compile(self) -> re.Pattern[str]:
        flags = re.MULTILINE | (re.IGNORECASE if self.ignore_case else 0)
        try:
            return re.compile(re.escape(self.pattern) if self.fixed_strings else self.pattern, flags)
        except (re.error, OverflowError) as error:
            hint = "Add --fixed-strings (-F) to search for it as it is."
            raise InputError(f"{self.pattern!r} is not a regular expression: {error}.", hint) from None


def hits(pattern: re.Pattern[str], run: Run) -> Iterator[JsonObject]:
    """One hit for each value, or key, that holds the pattern."""
    for side, payload in (("inputs", run.inputs), ("outputs", run.outputs), ("error", run.error)):
        for path, value in walk(payload, (side,)):
            match = None if value is None or is_object(value) or is_list(value) else pattern.search(as_text(value))
            if not match and len(path) > 1 and isinstance(path[-1], str):
                match = pattern.search(path[-1])
            if match:
                yield {"id": run.id, "name": run.name, "path": format_path(path), "snippet": _snippet(match)}


def _snippet(match: re.Match[str]) -> str:
    start, text = max(0, match.start() - _CONTEXT), match.string
    end = min(match.end(), match.start() + _LONGEST_MATCH_SHOWN) + _CONTEXT
    return ("…" if start else "") + text[start:end] + ("…" if end < len(text) else "")


def by_start(nodes: Iterable[Node]) -> list[Node]:
    return sorted(nodes, key=lambda node: node.run.start_time or EPOCH)


def first_hits(pattern: re.Pattern[str], runs: Iterable[tuple[Node, Run]]) -> list[JsonObject]:
    """The hits of the run in which the text appeared first, reading no further than needed.

    Inputs appear when a run starts, outputs and errors when it ends. So text that a tool returned
    belongs to the tool, and not to the root that passed it on. `runs` must be in order of start.
    """
    earliest: tuple[datetime, int] | None = None
    found: list[JsonObject] = []
    for node, run in runs:
        start = node.run.start_time or EPOCH
        if earliest and start > earliest[0]:
            break
        if own := list(hits(pattern, run)):
            in_inputs = own[0]["path"].startswith("inputs")
            moment = (start, 1) if in_inputs else (node.run.end_time or _NEVER, -node.depth)
            if not earliest or moment < earliest:
                earliest, found = moment, own
    return found
