"""Run every rule on one trace, and collect the outcome and the problems in a `Verdict`."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cache

from langsmith_cli.analysis.check.coverage import Coverage, coverage_of
from langsmith_cli.analysis.check.outcome import continued_after, fatal_errors, outcome_of
from langsmith_cli.analysis.check.problem import FATAL_ERROR_RANK, Finding, Problem, Recovery, Rules, Unchecked
from langsmith_cli.analysis.trajectory.trajectory import Trajectory
from langsmith_cli.imports import import_submodules
from langsmith_cli.schemas.times import MAX_TIME
from langsmith_cli.tree import Node


@cache
def built_in_rules() -> Rules:
    """Return every built-in rule by its kind, which is the name of its file in `rules/`."""
    return {
        module.__name__.rpartition(".")[2]: module.RULE
        for module in import_submodules("langsmith_cli.analysis.check.rules")
    }


def all_kinds() -> list[str]:
    """Return every kind of problem and warning, also of the rules that need a policy, a good trace or a thread."""
    return [*built_in_rules(), "policy", "wrong_action", "lost_history", "repeated_history"]


@dataclass
class Verdict:
    """The result of checking one trace: its outcome, its problems, and what could not be checked."""

    trajectory: Trajectory
    rules: Rules
    outcome: str
    reason: str
    """Why the trace has that outcome, where no problem says so."""
    problems: list[Problem]
    """In the order in which they happened."""
    warnings: list[Problem]
    coverage: Coverage
    fatal: set[Node]
    """The runs whose errors ended the trace."""
    has_answer: bool
    """A truncated reply is an answer too, unless the caller left before it was given."""
    ignored: int = 0
    """How many known problems and warnings were taken out."""
    before_masking: "Verdict | None" = None

    @property
    def unmasked(self) -> "Verdict":
        """The verdict in its real values, for counting and comparing. It must not be shown."""
        return self.before_masking or self

    @property
    def findings(self) -> list[Problem]:
        """The problems, and then the warnings."""
        return [*self.problems, *self.warnings]

    @property
    def answer(self) -> str | None:
        """The agent's answer, or None if it gave none."""
        return self.trajectory.answer if self.has_answer else None

    @property
    def is_bad(self) -> bool:
        """Whether the trace failed, was cut, or has a problem that was not recovered."""
        return self.outcome in ("failed", "cut") or not all(problem.recovered for problem in self.problems)

    @property
    def is_conclusive(self) -> bool:
        """Whether enough is known to call the trace healthy, if nothing bad was found."""
        return self.outcome not in ("unknown", "pending") and self.coverage.is_sufficient

    @property
    def exit_code(self) -> int:
        """The gate's answer: 1 for a bad trace, 2 for one that cannot be judged, and otherwise 0."""
        if self.is_bad:
            return 1
        return 0 if self.is_conclusive else 2

    @property
    def unchecked(self) -> list[str]:
        """Sentences that say what the rules could not see."""
        if self.outcome in ("unknown", "pending"):
            return [f"Not checked: how the trace ended, since {self.reason}.", *self.coverage.gaps]
        return list(self.coverage.gaps)

    def worst_first(self) -> list[Problem]:
        """Return the problems with the unrecovered ones first, and then by rank."""

        def sort_key(problem: Problem) -> tuple[bool, int]:
            rank = self.rules[problem.kind].rank
            if problem.unmasked.node in self.fatal and not problem.statement:
                rank = min(rank, FATAL_ERROR_RANK)
            return problem.recovered, rank

        return sorted(self.problems, key=sort_key)

    def worst_finding(self) -> Problem | None:
        """Return the worst problem, or else the first warning, or None."""
        return next(iter(self.worst_first() or self.warnings), None)

    def problem_groups(self) -> list[list[Problem]]:
        """Return like problems in groups, the worst group first."""
        return _group_alike(self.worst_first())

    def warning_groups(self) -> list[list[Problem]]:
        """Return like warnings in groups."""
        return _group_alike(self.warnings)


def _group_alike(problems: Iterable[Problem]) -> list[list[Problem]]:
    alike: dict[tuple[object, ...], list[Problem]] = {}
    for problem in problems:
        alike.setdefault((problem.cause, problem.unmasked.name, problem.recovered), []).append(problem)
    return list(alike.values())


def check(trajectory: Trajectory, rules: Rules) -> Verdict:
    """Run the rules on a trajectory and return the verdict."""
    results = list(run_rules(trajectory, rules))
    found = [one for one in results if isinstance(one, Problem)]
    problems = [one for one in found if not one.is_warning]
    warnings = [one for one in found if one.is_warning]
    unjudged = [one.sentence for one in results if isinstance(one, Unchecked)]

    fatal = set(fatal_errors(trajectory))
    recovered_kinds = {kind for one in results if isinstance(one, Recovery) for kind in one.kinds}
    for problem in problems:
        if problem.kind in recovered_kinds and problem.node not in fatal:
            problem.recovered = True

    outcome = outcome_of(trajectory, _rule_outcomes(trajectory, rules, problems))
    is_cut_reply = outcome.name == "cut" and bool(trajectory.last_call and trajectory.last_call.is_truncated)
    return Verdict(
        trajectory=trajectory,
        rules=rules,
        outcome=outcome.name,
        reason=outcome.reason,
        problems=_in_order_of_time(trajectory, problems),
        warnings=_in_order_of_time(trajectory, warnings),
        coverage=coverage_of(trajectory, rules, unjudged),
        fatal=fatal,
        has_answer=outcome.name in ("answered", "unknown") or is_cut_reply,
    )


def _in_order_of_time(trajectory: Trajectory, problems: list[Problem]) -> list[Problem]:
    if len(problems) < 2:
        return problems
    order = {node: position for position, node in enumerate(trajectory.trace.nodes)}

    def sort_key(problem: Problem) -> tuple[datetime, int, int]:
        # Of runs that ended together, the innermost ended first.
        node = problem.node
        return node.run.end_time or MAX_TIME, -node.depth, order.get(node, 0)

    return sorted(problems, key=sort_key)


def _rule_outcomes(trajectory: Trajectory, rules: Rules, problems: Sequence[Problem]) -> list[str]:
    """Return the outcomes that the problems at the trace's end stand for."""
    last_reply = trajectory.last_call and trajectory.last_call.node
    outcomes: list[str] = []
    last_stop: tuple[Node, str] | None = None
    for problem in problems:
        node = problem.node
        ending = problem.ends_as or rules[problem.kind].ends_as
        if not ending:
            continue
        if node in (last_reply, trajectory.trace.root):
            outcomes.append(ending)
        if node.run.run_type != "llm" and node.parent:
            last_stop = node, ending
    # A problem that is not in any reply, as a guardrail's, ends the trace unless the agent went on.
    if last_stop and not continued_after(trajectory, last_stop[0]):
        outcomes.append(last_stop[1])
    return outcomes


def run_rules(trajectory: Trajectory, rules: Rules) -> Iterator[Finding]:
    """Yield what each rule finds, or could not judge. A general rule leaves out what another has explained."""
    covered: set[object] = set()
    for kind, rule in sorted(rules.items(), key=lambda entry: entry[1].is_general):
        for found in rule.find(trajectory):
            if not isinstance(found, Problem):
                yield found
                continue
            if not rule.is_general:
                covered.update(filter(None, found.covers))
            elif not covered.isdisjoint(found.covers):
                continue
            found.kind = kind
            found.is_warning = rule.is_warning
            yield found
