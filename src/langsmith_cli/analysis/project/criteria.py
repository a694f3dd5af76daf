"""Choose traces by what the rules find in them, and by their feedback."""

from collections.abc import Sequence
from typing import NamedTuple

from langsmith_cli.analysis.check.problem_patterns import ProblemPattern
from langsmith_cli.analysis.check.verdict import Verdict
from langsmith_cli.analysis.project.features import TraceFeatures
from langsmith_cli.analysis.project.split import SplitCondition
from langsmith_cli.schemas.run import Run


class TraceCriteria(NamedTuple):
    """What a trace must have: a problem that fits one of the patterns, and feedback that meets every condition."""

    problems: Sequence[ProblemPattern] = ()
    feedback: Sequence[SplitCondition] = ()

    def has_problem(self, verdict: Verdict) -> bool:
        """Return whether one of the verdict's problems or warnings fits one of the patterns."""
        return any(pattern.matches(problem) for problem in verdict.findings for pattern in self.problems)

    def has_feedback(self, root: Run) -> bool:
        """Return whether the root's feedback meets every condition. A missing score meets none."""
        features = TraceFeatures(root, "", {}, set())
        return all(condition.evaluate(features) for condition in self.feedback)
