"""Decide which of the errors that a trace raised were recovered from."""

from langsmith_cli.analysis.trace.report import TraceReport
from langsmith_cli.analysis.trajectory.error_propagation import RetryIndex
from langsmith_cli.schemas.run import Run
from langsmith_cli.text.jsonio import as_text
from langsmith_cli.tree import Node, Trace


def recovered_errors(report: TraceReport, errors: list[Node]) -> set[Node]:
    """Return the errors that were recovered from: by the verdict, or else as far as the server's previews tell."""
    attempts = RetryIndex(report.trace, set(report.flagged))
    retried = set(filter(attempts.succeeded_later, errors))
    if report.verdict:
        decided = {problem.node: problem.recovered for problem in report.verdict.problems if problem.was_raised}
        return {node for node in errors if decided.get(node, node in retried)}
    if any(node.run.run_type == "tool" for node in retried):
        return retried - _retried_for_something_else(report.trace, retried)
    return retried


def _retried_for_something_else(trace: Trace, retried: set[Node]) -> set[Node]:
    """Return the failed tool runs whose later successes had other subjects, by the previews of their arguments."""
    from langsmith_cli.analysis.tool_results.tool_failures import parse_truncated_object
    from langsmith_cli.analysis.trajectory.trajectory import Trajectory

    tools: dict[Node, Run] = {}
    for node in trace.nodes:
        if node.run.run_type == "tool":
            preview = as_text(node.run.raw.get("inputs_preview") or "")
            tools[node] = node.run.with_raw({"inputs": parse_truncated_object(preview) or {"input": preview}})
    trajectory = Trajectory(trace, tools)
    failed = [use for use in trajectory.uses if use.node in retried]
    return {use.node for use in failed if use.node and not trajectory.succeeded_later(use)}
