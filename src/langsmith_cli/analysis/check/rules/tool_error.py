"""Find tools that raised or returned a failure.

A tool that raised, or that returned a failure: a status or a flag, an `error` that is not empty, an exit code, or
text that is an error. A tool that is not traced counts too, by what the next model call was told.

Most tools hand their failures to the model as text. No run has an error, and the model apologises or guesses.

A query tool returns `Error: no such table: orders`.
"""

from collections.abc import Iterator

from langsmith_cli.analysis.check.problem import (
    REPLIES,
    TOOL_RUNS,
    Evidence,
    Problem,
    Rule,
    error_evidence,
    result_evidence,
)
from langsmith_cli.analysis.tool_results.error_causes import first_validation_issue
from langsmith_cli.analysis.tool_results.result_unwrapping import unwrap_result
from langsmith_cli.analysis.trajectory.steps import ToolUse
from langsmith_cli.analysis.trajectory.trajectory import Trajectory
from langsmith_cli.schemas.error_text import error_headline
from langsmith_cli.tree import Node


def _find(trajectory: Trajectory) -> Iterator[Problem]:
    origins = set(trajectory.error_origins)
    inner_failures = _failures_inside(trajectory)
    for use in trajectory.uses:
        if use.node and use.node.run.status != "success":
            evidence = error_evidence(use.node) if use.node in origins else None
        else:
            evidence = result_evidence(trajectory, use)
        # A tool that passes on what went wrong inside it is not where that began.
        if evidence and not any(text in evidence.quote for text in inner_failures.get(use.node, ())):
            asked_by = use.asked_by and use.asked_by.node
            evidence = _with_invalid_field(evidence, use)
            recovered = trajectory.succeeded_later(use)
            yield Problem(use.name, evidence, recovered, asked_by, covers=(use, use.node), arguments=use.arguments)


def _with_invalid_field(evidence: Evidence, use: ToolUse) -> Evidence:
    """Return the evidence for a validator's list of issues: its first message, and the field that it is about."""
    raised = use.node.run.error if use.node else None
    returned = use.result.text if use.result else ""
    issue = first_validation_issue(raised or unwrap_result(returned).text)
    if not issue:
        return evidence
    opens_the_list = evidence.quote.endswith("[") and issue.message in (raised or "")
    if not opens_the_list and evidence.quote != issue.message:
        return evidence
    summary = issue.message if issue.field in issue.message.split() else f"{issue.field}: {issue.message}"
    return evidence._replace(quote=issue.message, summary=summary.removeprefix(": "))


def _failures_inside(trajectory: Trajectory) -> dict[Node | None, set[str]]:
    """Return, for each run, the texts of the failures below it."""
    failures = [(use.node, use.failure) for use in trajectory.uses if use.node and use.failure]
    failures += [(node, _exception_message(error_headline(node.run.error))) for node in trajectory.error_origins]
    inside: dict[Node | None, set[str]] = {}
    for node, text in failures:
        above = node.parent
        while above and text and text not in inside.setdefault(above, set()):
            inside[above].add(text)
            above = above.parent
    return inside


def _exception_message(line: str) -> str:
    """Return an exception's message, without the class in `KeyError('x')` or `KeyError: x`."""
    return line.partition("(")[2].strip("()'\"") if line.endswith(")") else line.partition(": ")[2] or line


RULE = Rule(_find, rank=50, needs=(REPLIES, TOOL_RUNS), needs_whole=Trajectory.calls_needing_inputs, is_general=True)
