"""Describe a trace's totals and its findings (causes, loops, hot spots) in plain text."""

from collections.abc import Iterator
from typing import NamedTuple

from langsmith_cli.analysis.tool_results.error_causes import raised_error_line
from langsmith_cli.analysis.trace.hot_spots import cached_share, growing_prompts, own_usage
from langsmith_cli.analysis.trace.insights import Insights
from langsmith_cli.analysis.trace.recovered_errors import recovered_errors
from langsmith_cli.analysis.trace.report import TraceReport
from langsmith_cli.hints import Option, Origin
from langsmith_cli.render.numbers import display_name, format_count, format_duration, usage_parts
from langsmith_cli.text.phrases import list_some, pluralize
from langsmith_cli.tree import Node, Trace, summarize

_MAX_CAUSES = 3


class TraceFinding(NamedTuple):
    """One line about a trace, with the run that it concerns and the command that shows more."""

    label: str
    text: str
    run_id: str
    command: str
    style: str = "accent"


def trace_findings(report: TraceReport, origin: Origin) -> list[TraceFinding]:
    """Return the trace's findings, the most important last, since a terminal shows the end of long output."""
    insights = report.insights
    trace = report.trace
    causes = report.insights.failures.causes
    found = [*_loop_findings(insights, origin), *_token_findings(insights, origin), *_time_findings(insights, origin)]
    found += [
        *_contained_errors(report, origin),
        *_warnings(report, origin),
        *_silent_failures(report, origin),
        *_unmarked_outcome(report, origin),
    ]
    if len(causes) > _MAX_CAUSES:
        errors = origin.run_command("tree", trace.id, Option("errors"))
        found.append(
            TraceFinding("Causes", f"{len(causes):,} failures reached the root", trace.root.run.id, errors, "bad")
        )
    found += [_failure_finding("Cause", node, origin) for node in causes[:_MAX_CAUSES]]
    if not any(finding.style != "accent" for finding in found) and not insights.slowest:
        run = trace.nodes[0].run
        found.append(TraceFinding("Next", f"open {display_name(run)}", run.id, origin.run_command("run", run.id)))
    return found


def _contained_errors(report: TraceReport, origin: Origin) -> Iterator[TraceFinding]:
    """Yield findings for errors that did not reach the root.

    Only a later attempt that worked is a recovery.
    """
    causes, errors = report.insights.failures
    if not errors:
        return
    recovered = recovered_errors(report, errors)
    for label, style, worked in (("Recovered", "warn", True), ("Error", "bad", False)):
        nodes = [node for node in errors if (node in recovered) == worked]
        if nodes:
            more = _format_others(len(nodes) - 1)
            example = nodes[0] if worked else nodes[-1]
            finding = _failure_finding(label, example, origin, more)._replace(style=style)
            if more and causes:
                finding = finding._replace(command=origin.run_command("tree", report.trace.id, Option("errors")))
            yield finding


def _format_others(count: int) -> str:
    return f" (and {count:,} more)" if count else ""


def _silent_failures(report: TraceReport, origin: Origin) -> Iterator[TraceFinding]:
    """Yield a finding for failures that raised no error.

    They come from the rules if the payloads were read, and otherwise from the previews.
    """
    if report.verdict:
        silent = [(one.node, one.name, one.text) for one in report.verdict.worst_first() if not one.was_raised]
    else:
        silent = [(node, node.run.name, report.previews[node].failure) for node in report.flagged]
    if silent:
        node, name, description = silent[0]
        description = (description or "").removeprefix(f"{name}: ")  # A policy's sentence may begin with it too.
        more = _format_others(len(silent) - 1)
        yield TraceFinding(
            "Problem", f"{name}{more}: {description}", node.run.id, origin.run_command("check", report.trace.id), "warn"
        )


def _warnings(report: TraceReport, origin: Origin) -> Iterator[TraceFinding]:
    if not report.verdict or not report.verdict.warnings:
        return
    first, *others = report.verdict.warnings
    text = f"{first.name}{_format_others(len(others))}: {first.text}"
    yield TraceFinding("Warning", text, first.node.run.id, origin.run_command("check", report.trace.id), "warn")


def _unmarked_outcome(report: TraceReport, origin: Origin) -> Iterator[TraceFinding]:
    """Yield a finding if the trace did not end with an answer, and no run's status shows that."""
    trace = report.trace
    verdict = report.verdict
    if not verdict or verdict.outcome == "answered" or trace.root.run.status != "success":
        return
    if verdict.outcome == "paused" and any(node.run.is_paused for node in trace.nodes):
        return
    reason = verdict.reason or "the root's status does not show it"
    style = "bad" if verdict.outcome in ("failed", "cut") else "warn"
    command = origin.run_command("check", trace.id)
    yield TraceFinding(verdict.outcome.capitalize(), reason, trace.nodes[-1].run.id, command, style)


def _failure_finding(label: str, node: Node, origin: Origin, more: str = "") -> TraceFinding:
    run = node.run
    text = f"{display_name(run)}{more}: {raised_error_line(run.error) or 'failed, with no message'}"
    return TraceFinding(label, text, run.id, origin.run_command("run", run.id), "bad")


def _loop_findings(insights: Insights, origin: Origin) -> Iterator[TraceFinding]:
    if insights.loops:
        parent, steps, times = max(insights.loops, key=lambda loop: loop.times)
        text = f"{' › '.join(display_name(step.run) for step in steps)}, {times:,} times in {display_name(parent.run)}"
        under = [Option("under", parent.run.id)] if parent.parent else []
        yield TraceFinding(
            "Loop", text, parent.run.id, origin.run_command("tree", insights.trace.id, *under, Option("expand"))
        )


def _token_findings(insights: Insights, origin: Origin) -> Iterator[TraceFinding]:
    if len(insights.top_by_tokens) < 2:
        return
    node = insights.top_by_tokens[0]
    cached = ""
    from_cache = cached_share(insights.trace)
    if from_cache is not None:
        cached = f"; {from_cache:.0%} of prompts cached"
    grown = max(growing_prompts(insights.trace), key=lambda entry: entry["last_tokens"], default=None)
    if grown:
        sizes = f"{format_count(grown['first_tokens'])} to {format_count(grown['last_tokens'])} tokens"
        text = f"{grown['name']} grows from {sizes} over {grown['calls']:,} calls"
        yield TraceFinding("Prompt", text + cached, grown["id"], origin.run_command("tokens", insights.trace.id))
    else:
        share = f"{format_count(own_usage(node)[0])} of {format_count(insights.trace.root.usage.total_tokens)}"
        text = f"{share} in the largest call, {display_name(node.run)}{cached}"
        yield TraceFinding("Tokens", text, node.run.id, origin.run_command("run", node.run.id))


def _time_findings(insights: Insights, origin: Origin) -> Iterator[TraceFinding]:
    if not insights.slowest:
        return
    by_name: dict[str, list[Node]] = {}
    for node in insights.slowest:
        by_name.setdefault(display_name(node.run), []).append(node)
    times = {name: sum(insights.critical_path[node] for node in nodes) for name, nodes in by_name.items()}
    name = max(times, key=times.__getitem__)
    total_ms = sum(insights.critical_path.values())
    nodes = by_name[name]
    share = f"{format_duration(times[name])} of {format_duration(total_ms)} ({times[name] / total_ms:.0%})"
    count = f"{len(nodes):,} × " if len(nodes) > 1 else ""
    text = f"{share} in {count}{name}"
    run_id = nodes[0].run.id
    yield TraceFinding("Time", text, run_id, origin.run_command("run", run_id))


def format_totals(trace: Trace) -> list[str]:
    """Return the number of runs, the duration, tokens, cost, failures and models, each as a short phrase."""
    summary = summarize(trace)
    parts = [pluralize(len(trace.nodes), "run"), *usage_parts(summary["total_duration_ms"], trace.root.usage)]
    if summary["has_errors"]:
        parts.append(f"{summary['error_count']:,} failed")
    if summary["models_used"]:
        parts.append(list_some(summary["models_used"], 4))
    return parts
