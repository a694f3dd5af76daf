"""Read whole traces, with their payloads and feedback, as the records that `runs export` writes."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from langsmith_cli.filters.selection import Selection
from langsmith_cli.reporting import Reporter
from langsmith_cli.schemas.fields import RECORD_FIELDS, select_fields
from langsmith_cli.schemas.run import STATUS_UNKNOWN, Run
from langsmith_cli.sources.base import Source
from langsmith_cli.sources.batching import batches
from langsmith_cli.sources.loaders.feedback import read_feedback_records
from langsmith_cli.sources.loaders.scan import BATCH_CONCURRENCY
from langsmith_cli.sources.loaders.traces import build_traces, selection_for_traces
from langsmith_cli.text.jsonio import JsonObject
from langsmith_cli.text.phrases import pluralize

# Fewer than a query can take, since every prompt of these traces is held at once.
_TRACES_PER_BATCH = 25
_FIELDS = (*RECORD_FIELDS, "inputs", "outputs", "extra", "project_id")
_FIELDS_IF_FILLED = (
    *("events", "feedback_stats", "reference_example_id", "session_name", STATUS_UNKNOWN),
    *("prompt_token_details", "completion_token_details"),
)
_FIELDS_TO_READ = (*_FIELDS, "events", "feedback_stats", "feedback", "reference_example_id", "token_details")


def whole_trace_records(
    source: Source, selection: Selection, roots: Iterator[Run], limit: int, reporter: Reporter
) -> Iterator[JsonObject]:
    """Yield a record for every run in the traces of the first `limit` roots, trace by trace. 0 is all."""

    def read(batch: list[Run]) -> tuple[int, list[JsonObject]]:
        traces = build_traces(batch, source.select(selection_for_traces(selection, batch), _FIELDS_TO_READ))
        runs = [node.run for trace in traces for node in trace.nodes]
        return len(batch), list(_records(source, runs))

    traces = runs = 0
    for size, records in source.map(read, batches(islice(roots, limit or None), _TRACES_PER_BATCH), BATCH_CONCURRENCY):
        traces = traces + size
        runs = runs + len(records)
        reporter.progress("Exporting traces", traces, limit or None)
        yield from records
    if traces:
        has_more = traces == limit and next(roots, None) is not None
        rest = " These are the newest, and --limit 0 exports them all." if has_more else ""
        reporter.notice(f"Exported {pluralize(traces, 'trace')} with {pluralize(runs, 'run')}.{rest}")


def _records(source: Source, runs: Sequence[Run]) -> Iterable[JsonObject]:
    feedback = read_feedback_records(source, runs)
    for run in runs:
        optional = {name: run.raw.get(name) for name in _FIELDS_IF_FILLED} | {"feedback": feedback.get(run.id)}
        yield select_fields(run, _FIELDS) | {name: value for name, value in optional.items() if value}
