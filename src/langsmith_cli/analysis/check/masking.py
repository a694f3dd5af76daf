"""Mask the secrets in a verdict's evidence, without changing its outcome or its problems.

The rules decide on the real values. Evidence is cut and unwrapped, which would hide a secret from the masking, so it
is taken again from the payloads once those are masked.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from itertools import zip_longest

from langsmith_cli.analysis.check.problem import Evidence, Problem, error_evidence
from langsmith_cli.analysis.check.statement import Quoted
from langsmith_cli.analysis.check.verdict import Verdict, run_rules
from langsmith_cli.analysis.messages.message import Message, text_part
from langsmith_cli.analysis.tool_results.tool_failures import find_tool_failure
from langsmith_cli.analysis.trajectory.steps import ToolUse
from langsmith_cli.analysis.trajectory.trajectory import Trajectory
from langsmith_cli.redaction.masks import MASK
from langsmith_cli.redaction.redactor import Redactor
from langsmith_cli.text.jsonio import as_text, dig
from langsmith_cli.tree import Node, Trace


def mask_verdict(verdict: Verdict, masked: Trace, redactor: Redactor) -> Verdict:
    """Return the same verdict about `masked`, which is a masked copy of its trace."""
    real = verdict.trajectory
    masked_nodes = dict(zip(real.trace.root.subtree(), masked.root.subtree(), strict=True))
    runs = {
        copy: redactor.mask_run(real.loaded_runs[node])
        for node, copy in masked_nodes.items()
        if node in real.loaded_runs
    }
    trajectory = Trajectory(masked, runs)
    _copy_failures(real, trajectory)

    # A rule that words its evidence has kept the values apart, and need not run again.
    quoting = {problem.kind: verdict.rules[problem.kind] for problem in verdict.findings if not problem.statement}
    found_again = _by_place(one for one in run_rules(trajectory, quoting) if isinstance(one, Problem))
    restated: dict[Problem, Problem] = {}
    for place, problems in _by_place(verdict.findings).items():
        again = found_again.get(place, [])
        if len(again) != len(problems):
            again = []
        for problem, masked_problem in zip_longest(problems, again):
            node = masked_nodes[problem.node]
            statement = problem.statement and problem.statement.map_parts(partial(_mask_part, redactor))
            if statement:
                evidence = Evidence(node, statement.text, problem.evidence.path)
            elif masked_problem:
                evidence = masked_problem.evidence
            else:
                evidence = _evidence_at_path(trajectory, node, problem)
            path = tuple(_mask_key(step, redactor) for step in problem.evidence.path[1:])
            restated[problem] = replace(
                problem,
                name=problem.name and redactor.mask_text(problem.name),
                evidence=evidence._replace(path=(problem.evidence.path[0], *path)),
                asked_by=problem.asked_by and masked_nodes[problem.asked_by],
                arguments=redactor.mask_text(problem.arguments),
                statement=statement,
                before_masking=problem,
            )
    return replace(
        verdict,
        trajectory=trajectory,
        problems=[restated[problem] for problem in verdict.problems],
        warnings=[restated[warning] for warning in verdict.warnings],
        coverage=verdict.coverage._replace(gaps=tuple(map(redactor.mask_text, verdict.coverage.gaps))),
        before_masking=verdict,
    )


def _mask_part(redactor: Redactor, part: str | Quoted) -> str | Quoted:
    if isinstance(part, str):
        return redactor.mask_text(part)
    # Any key on the way to a value may say that it is a secret.
    masked = part.value
    for key in reversed(part.name.split(".")):
        [masked] = redactor.mask_json({key: masked}).values()
    if isinstance(masked, int | float) and redactor.mask_text(str(masked)) != str(masked):
        masked = MASK
    return Quoted(masked)


def _mask_key(step: str | int, redactor: Redactor) -> str | int:
    return redactor.mask_text(step) if isinstance(step, str) else step


def _by_place(problems: Iterable[Problem]) -> dict[tuple[str, str], list[Problem]]:
    places: dict[tuple[str, str], list[Problem]] = {}
    for problem in problems:
        places.setdefault((problem.kind, problem.node.run.id), []).append(problem)
    return places


def _copy_failures(real: Trajectory, masked: Trajectory) -> None:
    """Make each masked tool use a failure exactly if the real one is."""
    masked_uses = _uses_by_run(masked)
    for run_id, uses in _uses_by_run(real).items():
        for use, masked_use in zip(uses, masked_uses.get(run_id, ()), strict=False):
            if not use.failure:
                masked_use.failure = None
            elif not masked_use.failure:
                result = masked_use.result.text if masked_use.result else ""
                masked_use.failure = _failure_line(result)


def _uses_by_run(trajectory: Trajectory) -> dict[str | None, list[ToolUse]]:
    uses: dict[str | None, list[ToolUse]] = {}
    for use in trajectory.uses:
        node = use.node or (use.asked_by and use.asked_by.node)
        uses.setdefault(node and node.run.id, []).append(use)
    return uses


def _evidence_at_path(trajectory: Trajectory, node: Node, problem: Problem) -> Evidence:
    """Quote the masked value at the problem's path, where masking has hidden the problem from its rule."""
    path = problem.evidence.path
    if problem.was_raised:
        return error_evidence(node)
    value = dig(trajectory.loaded_runs.get(node, node.run).raw, *path)
    text = "" if value is None else as_text(value)
    return Evidence(node, _failure_line(text), path)


def _failure_line(text: str) -> str:
    return (text.strip() and find_tool_failure(Message("tool", [text_part(text)], failed=True))) or MASK
