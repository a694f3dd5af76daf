"""The patterns by which `--ignore` and `--problem` name problems."""

import re
from difflib import get_close_matches
from typing import NamedTuple

from langsmith_cli.analysis.check.problem import Problem
from langsmith_cli.analysis.check.verdict import all_kinds
from langsmith_cli.hints import Hint, Option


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


def parse_problem_pattern(text: str) -> ProblemPattern:
    """Parse a pattern of the form KIND, KIND:NAME or KIND=SIGNATURE. Any other is text to look for."""
    kind, separator, rest = [*re.split("([:=])", text, maxsplit=1), "", ""][:3]
    kind = kind.strip()
    if kind not in all_kinds():
        return ProblemPattern(text)
    if separator == "=":
        return ProblemPattern(text, kind, signature=rest)
    return ProblemPattern(text, kind, name=rest or None)


def group_pattern(kind: str, signature: str) -> str:
    """Return the pattern that matches exactly one group of triage."""
    return f"{kind}={signature}"


def unmatched_notice(option: Option, pattern: ProblemPattern) -> str:
    """Say that a pattern matched nothing, and name the kind of which it may be a misspelling."""
    similar: list[str] = []
    if not pattern.kind:
        similar = get_close_matches(pattern.text.partition(":")[0], all_kinds(), 1)
    return Hint(option, f" {pattern.text!r} matched nothing.", *(f" Did you mean {kind}?" for kind in similar))
