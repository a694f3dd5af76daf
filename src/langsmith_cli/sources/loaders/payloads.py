"""Read all the payloads of one trace, or of two traces side by side."""

from collections.abc import Collection, Iterator, Sequence

from langsmith_cli.analysis.trace.loaded import LoadedTrace
from langsmith_cli.errors import InputError
from langsmith_cli.hints import CommandLineOnly, Hint, Option
from langsmith_cli.reporting import Reporter
from langsmith_cli.schemas.fields import FULL_RUN_FIELDS_WITH_EVENTS
from langsmith_cli.schemas.run import Run
from langsmith_cli.tree import Node


def paired_payloads(
    first: LoadedTrace, second: LoadedTrace, pairs: Sequence[tuple[Node | None, Node | None]], reporter: Reporter
) -> Iterator[tuple[tuple[Node, Node], Run, Run]]:
    """Yield each aligned pair of nodes together with its two runs, read with their payloads.

    A run that was saved without its payloads is neither the same as another nor different, so its pair is skipped.
    """
    both = [(a, b) for a, b in pairs if a and b and not a.is_placeholder and not b.is_placeholder]
    before = first.read_payloads([a for a, _ in both], reporter)
    after = second.payloads([b.run for _, b in both], ("inputs", "outputs"))
    compared = 0
    for pair, a, b in zip(both, before, after, strict=True):
        if all("inputs" in run.raw or "outputs" in run.raw for run in (a, b)):
            compared += 1
            yield pair, a, b
    if not compared:
        hint = Hint("Leave out ", Option("payloads"), CommandLineOnly(", or save both traces with --payloads"), ".")
        raise InputError("There are no payloads to compare.", hint)
    if compared < len(both):
        reporter.notice(f"Only {compared:,} of {len(both):,} pairs of runs had payloads to compare.")


def with_payload_cache(loaded: LoadedTrace) -> LoadedTrace:
    """Return the trace with a payload reader that reads each run whole, once, and keeps it in memory.

    This is for output that holds every payload anyway.
    """
    runs_by_id: dict[str, Run] = {}

    def payloads(runs: Sequence[Run], _fields: Collection[str]) -> Iterator[Run]:
        fresh = loaded.read_unmasked([run for run in runs if run.id not in runs_by_id], FULL_RUN_FIELDS_WITH_EVENTS)
        for run in runs:
            if run.id not in runs_by_id:
                runs_by_id[run.id] = next(fresh)
            yield runs_by_id[run.id]

    return loaded._replace(read_unmasked=payloads, max_payloads=None)
