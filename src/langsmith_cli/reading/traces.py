"""Questions about one trace or two that need their payloads."""

import re
from collections.abc import Iterator, Sequence

from langsmith_cli.analysis.search import by_start, first_hits, hits
from langsmith_cli.core.jsonio import JsonObject
from langsmith_cli.core.model import Run
from langsmith_cli.core.reporting import Reporter
from langsmith_cli.errors import InputError
from langsmith_cli.reading.session import Session, Target
from langsmith_cli.sources.base import OpenTrace
from langsmith_cli.tree import Node

DIFF_LISTS = ("changed", "removed", "added", "payloads")


def payloads_of(opened: OpenTrace, nodes: Sequence[Node], reporter: Reporter) -> Iterator[Run]:
    for done, run in enumerate(opened.payloads([node.run for node in nodes]), 1):
        reporter.progress("Reading payloads", done, len(nodes))
        yield run


def search(session: Session, target: Target, pattern: re.Pattern[str], *, first: bool) -> list[JsonObject]:
    opened = session.trace(target)
    nodes = by_start(opened.trace.nodes) if first else opened.trace.nodes
    runs = payloads_of(opened, nodes, session.reporter)
    if first:
        return first_hits(pattern, zip(nodes, runs, strict=True))
    return [hit for run in runs for hit in hits(pattern, run)]


def compare_traces(session: Session, a: Target, b: Target, *, payloads: bool) -> tuple[JsonObject, str | None]:
    """The differences, and the command that opens the first of them."""
    from langsmith_cli.analysis.alignment import align
    from langsmith_cli.analysis.diff import compare, payload_differences

    first, second = session.trace(a), session.trace(b)
    pairs = align(first.trace.root, second.trace.root)
    diff = compare(first.trace, second.trace, pairs)
    if payloads:
        diff["payloads"] = payload_differences(_with_payloads(first, second, pairs, session.reporter))
    if not (parting := diff["first_difference"]):
        return diff, None
    origin = first.origin if parting["kind"] == "removed" else second.origin
    return diff, origin.command("run", parting.get("b_id") or parting["id"])


def _with_payloads(
    first: OpenTrace, second: OpenTrace, pairs: Sequence[tuple[Node | None, Node | None]], reporter: Reporter
) -> Iterator[tuple[tuple[Node, Node], Run, Run]]:
    """A run that was saved without its payloads is neither the same as another nor different."""
    both = [(a, b) for a, b in pairs if a and b and not a.is_placeholder and not b.is_placeholder]
    before, after = payloads_of(first, [a for a, _ in both], reporter), second.payloads([b.run for _, b in both])
    compared = 0
    for pair, a, b in zip(both, before, after, strict=True):
        if all("inputs" in run.raw or "outputs" in run.raw for run in (a, b)):
            compared += 1
            yield pair, a, b
    if not compared:
        raise InputError("There are no payloads to compare.", "Save both traces with --payloads, or leave it out.")
    if compared < len(both):
        reporter.notice(f"Only {compared:,} of {len(both):,} pairs of runs had payloads to compare.")
