"""`LoadedTrace`: a trace's tree, its origin, and a function that reads its payloads."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from langsmith_cli.hints import Origin
from langsmith_cli.reporting import Reporter
from langsmith_cli.schemas.fields import FULL_RUN_FIELDS_WITH_EVENTS
from langsmith_cli.schemas.run import Run
from langsmith_cli.tree import Node, Trace

if TYPE_CHECKING:
    from langsmith_cli.redaction.redactor import Redactor


class LoadedTrace(NamedTuple):
    """A trace's tree, where it came from, and a way to read its runs' payloads on demand."""

    trace: Trace
    origin: Origin
    read_unmasked: Callable[[Sequence[Run], Collection[str]], Iterator[Run]]
    """Reads these runs of the trace again, lazily, in the same order and with at least these fields."""
    max_payloads: int | None = None
    """Where each payload takes a request, how many to read for a result that can do without some."""
    redactor: "Redactor | None" = None
    unmasked_trace: Trace | None = None
    """With a `redactor`, `trace` is a masked copy of this, and the rules decide on this."""
    is_shared: bool = False
    """It was read through a share link."""
    count_earlier_turns: Callable[[Run], int] | None = None
    """Counts the traces of a root's thread that came before it. A share link cannot."""

    def payloads(self, runs: Sequence[Run], fields: Collection[str]) -> Iterator[Run]:
        """Yield these runs of the trace, in order, with at least `fields` and with any secrets masked."""
        read = self.read_unmasked(runs, fields)
        return map(self.redactor.mask_run, read) if self.redactor else read

    def read_payloads(self, nodes: Sequence[Node], reporter: Reporter) -> Iterator[Run]:
        """Yield the complete run of each node, in order, and report the progress."""
        for done, run in enumerate(self.payloads([node.run for node in nodes], FULL_RUN_FIELDS_WITH_EVENTS), 1):
            reporter.progress("Reading payloads", done, len(nodes))
            yield run


def mask_trace(trace: Trace, redactor: "Redactor") -> Trace:
    """Return a copy of the tree in which every run is masked."""
    copies: dict[Node | None, Node] = {}
    for node in trace.root.subtree():
        parent = copies.get(node.parent)
        copies[node] = replace(node, run=redactor.mask_run(node.run), parent=parent, children=[])
        if parent:
            parent.children.append(copies[node])
    return replace(trace, root=copies[trace.root], nodes=[copies[node] for node in trace.nodes])
