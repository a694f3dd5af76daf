"""The patterns by which `--ignore` and `--problem` name problems."""

from collections.abc import Sequence
from dataclasses import replace
from difflib import get_close_matches
from typing import NamedTuple

from langsmith_cli.analysis.check.problem import Problem
from langsmith_cli.analysis.check.verdict import Verdict, rules
from langsmith_cli.hints import Hint, Option
from langsmith_cli.text.phrases import pluralize


class ProblemPattern(NamedTuple):
    """A kind of problem, perhaps with a name or a whole signature; or, with no `kind`, text in any problem."""

    text: str
    """The pattern as it was given."""
    kind: str | None = None
    name: str | None = None
    signature: str | None = None

    def matches(self, problem: Problem) -> bool:
        """Return whether the problem fits, as it is shown or as it was before masking."""
        return self._fits(problem) or (problem.before_masking is not None and self._fits(problem.before_masking))

    def _fits(self, problem: Problem) -> bool:
        if not self.kind:
            texts = problem.text, problem.evidence.quote, problem.signature
            return any(self.text.casefold() in text.casefold() for text in texts)
        if problem.kind != self.kind or self.name not in (None, problem.name):
            return False
        return self.signature is None or self.signature == problem.signature


def group_pattern(kind: str, signature: str) -> str:
    """Return the pattern that matches exactly one group of triage."""
    return f"{kind}={signature}"


class KnownProblems:
    """The patterns of `--ignore`, with what they have matched so far."""

    def __init__(self, patterns: Sequence[ProblemPattern]) -> None:
        self._patterns = patterns
        self._unmatched = list(patterns)
        self._ignored = 0

    def remove_from(self, verdict: Verdict) -> Verdict:
        """Return the verdict without the known problems. Its outcome stays."""
        kept = [problem for problem in verdict.problems if not any(one.matches(problem) for one in self._patterns)]
        if len(kept) == len(verdict.problems):
            return verdict
        self._unmatched = [one for one in self._unmatched if not any(map(one.matches, verdict.problems))]
        ignored = len(verdict.problems) - len(kept)
        self._ignored += ignored
        return replace(verdict, problems=kept, ignored=ignored)

    def notices(self) -> list[str]:
        """Return how many problems were passed over, and which patterns matched none."""
        passed_over = [f"Passed over {pluralize(self._ignored, 'known problem')}."] if self._ignored else []
        return passed_over + [unmatched_notice(Option("ignore"), pattern) for pattern in self._unmatched]


def unmatched_notice(option: Option, pattern: ProblemPattern) -> str:
    """Say that a pattern matched nothing, and name the kind of which it may be a misspelling."""
    similar = [] if pattern.kind else get_close_matches(pattern.text.partition(":")[0], rules(), 1)
    return Hint(option, f" {pattern.text!r} matched nothing.", *(f" Did you mean {kind}?" for kind in similar))
