"""Read every prompt of a trace, or of a project's traces a batch at a time, to tell where the tokens went."""

from collections.abc import Iterator, Sequence
from datetime import timedelta
from itertools import chain

from langsmith_cli.analysis.tokens.project_tokens import ProjectTokens
from langsmith_cli.analysis.tokens.trace_tokens import TraceTokens, TraceTokensReport
from langsmith_cli.filters.conditions import FieldComparison
from langsmith_cli.filters.selection import Selection
from langsmith_cli.schemas.reference import Lookup
from langsmith_cli.schemas.run import Run
from langsmith_cli.schemas.usage import USAGE_FIELDS
from langsmith_cli.sources.base import Source
from langsmith_cli.sources.loaders.scan import TraceScan, empty_baseline_notice
from langsmith_cli.sources.loaders.suggestions import no_runs_notice
from langsmith_cli.sources.loaders.traces import build_traces, selection_for_traces
from langsmith_cli.sources.session import Session

_PROMPT_FIELDS = ("inputs", "outputs", "extra", "token_details")
_TREE_FIELDS = (
    *("trace_id", "parent_run_id", "project_id", "dotted_order", "name", "run_type", "status", "error", "end_time"),
    *("metadata", "model", "cached_tokens", *USAGE_FIELDS),
)
# Fewer than a query can take, since every prompt of these traces is held at once.
_TRACES_PER_BATCH = 25


def read_trace_tokens(session: Session, lookup: Lookup) -> TraceTokensReport:
    """Read all the prompts of one trace, and return its analysis. It is made on the real values, and quotes masked."""
    loaded = session.trace(lookup)
    trace = loaded.unmasked_trace or loaded.trace
    calls = [node.run for node in trace.nodes if node.run.run_type == "llm"]
    payloads: dict[str, Run] = {}
    for call, whole in zip(calls, loaded.read_unmasked(calls, _PROMPT_FIELDS), strict=True):
        payloads[call.id] = call.with_raw(whole.raw)
        session.reporter.progress("Reading prompts", len(payloads), len(calls))
    return TraceTokensReport(TraceTokens(trace, payloads, session.mask), loaded.origin)


def read_project_tokens(
    session: Session, source: Source, selection: Selection, limit: int, span: timedelta | None
) -> ProjectTokens:
    """Sum the newest `limit` selected traces and, with a `span`, those of that long before the window."""
    window = TraceScan(source, selection, limit, session.reporter)
    tokens = _sum_traces(session, source, window)
    if not tokens.traces_read:
        session.reporter.notice(no_runs_notice(source, selection))
        return tokens
    earlier = window.baseline(span)
    baseline = earlier and _sum_traces(session, source, earlier)
    if baseline and baseline.traces_read:
        tokens.baseline = baseline
    elif span:
        session.reporter.notice(empty_baseline_notice(selection))
    return tokens


def _sum_traces(session: Session, source: Source, scan: TraceScan) -> ProjectTokens:
    def read(members: Sequence[Run]) -> list[TraceTokens]:
        def select(operator: str, payloads: Sequence[str] = ()) -> Iterator[Run]:
            only = selection_for_traces(scan.selection, members, FieldComparison(operator, "run_type", "llm"))
            return source.without_redaction().select(only, (*_TREE_FIELDS, *payloads))

        source.find_secrets(scan.selection, members)
        calls = {run.id: run for run in select("eq", _PROMPT_FIELDS)}
        # The trees hold no payloads, so that the few calls that are kept for the next trace hold none either.
        traces = build_traces(members, (run.with_raw({}) for run in chain(calls.values(), select("neq"))))
        return [TraceTokens(trace, calls, session.mask) for trace in traces]

    tokens = ProjectTokens(session.mask)
    for one in scan.map_batches(read, _TRACES_PER_BATCH):
        tokens.add(one)
    return tokens
