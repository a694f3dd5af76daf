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
_TREE_FIELDS = ("trace_id", "parent_run_id", "dotted_order", "feedback_stats", "feedback")
_FIELDS_TO_READ = (*_FIELDS, "events", "feedback_stats", "feedback", "reference_example_id", "token_details")


def whole_trace_records(
    source: Source, selection: Selection, roots: Iterator[Run], limit: int, reporter: Reporter
) -> Iterator[JsonObject]:
    """Yield a record for every run in the traces of the first `limit` roots, trace by trace. 0 is all."""

    def read(batch: list[Run]) -> tuple[int, Iterable[JsonObject]]:
        in_traces = selection_for_traces(selection, batch)
        if source.is_remote:
            runs = _in_order(batch, source.select(in_traces, _FIELDS_TO_READ), reporter)
            return len(batch), list(_records(source, runs, runs, reporter))
        # A second pass over saved runs is cheap, and then not even one trace's payloads are held at once.
        runs = _in_order(batch, source.select(in_traces, _TREE_FIELDS), reporter)
        return len(batch), _records(source, runs, source.reread(in_traces, runs, _FIELDS_TO_READ), reporter)

    trace_count = 0
    run_count = 0
    for size, records in source.map(read, batches(islice(roots, limit or None), _TRACES_PER_BATCH), BATCH_CONCURRENCY):
        trace_count += size
        reporter.progress("Exporting traces", trace_count, limit or None)
        for record in records:
            run_count += 1
            yield record
    if not trace_count:
        return
    summary = f"Exported {pluralize(trace_count, 'trace')} with {pluralize(run_count, 'run')}."
    if trace_count == limit and next(roots, None) is not None:
        summary += " These are the newest, and --limit 0 exports them all."
    reporter.notice(summary)


def _in_order(members: Sequence[Run], runs: Iterable[Run], reporter: Reporter) -> list[Run]:
    traces = build_traces(members, runs)
    for trace in traces:
        if trace.root.is_placeholder or any(node.anomaly for node in trace.nodes):
            reporter.notice_once(
                f"Some traces are exported in part, such as {trace.id}: their source lacks their root or other runs, "
                "which may have expired or never arrived.",
                kind="partial traces",
            )
    return [node.run for trace in traces for node in trace.nodes]


def _records(source: Source, runs: Sequence[Run], whole: Iterable[Run], reporter: Reporter) -> Iterator[JsonObject]:
    feedback = read_feedback_records(source, runs, reporter)
    for run in whole:
        optional = {name: run.raw.get(name) for name in _FIELDS_IF_FILLED} | {"feedback": feedback.get(run.id)}
        yield select_fields(run, _FIELDS) | {name: value for name, value in optional.items() if value}
