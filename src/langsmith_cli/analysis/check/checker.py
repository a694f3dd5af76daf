"""`Checker`: the rules that one command runs, and the known problems that it passes over."""

from collections.abc import Sequence
from dataclasses import replace
from threading import Lock

from langsmith_cli.analysis.check.policy.policy import NO_POLICY, Policy, unused_tool_notices
from langsmith_cli.analysis.check.policy.tool_calls import tool_names
from langsmith_cli.analysis.check.problem import Problem, Rules
from langsmith_cli.analysis.check.problem_patterns import ProblemPattern, unmatched_notice
from langsmith_cli.analysis.check.verdict import Verdict
from langsmith_cli.hints import Option
from langsmith_cli.text.phrases import pluralize


class Checker:
    """The rules, the policy and the patterns of `--ignore`, with what those have matched so far."""

    def __init__(self, rules: Rules, ignore: Sequence[ProblemPattern] = (), policy: Policy = NO_POLICY) -> None:
        self.rules = rules
        self.policy = policy
        self._patterns = [*ignore, *policy.ignore]
        # A policy is written for all traces, so it is no mistake if some lack a problem that it knows.
        self._unmatched = list(ignore)
        self._ignored = 0
        self._traces_seen = 0
        self.tools_seen: set[str] = set()
        self._lock = Lock()  # A server's traces are checked in several threads.

    def without_known(self, verdict: Verdict) -> Verdict:
        """Return the verdict without the known problems and warnings, and count it for `notices`. Its outcome stays."""
        known = set(filter(self._is_known, verdict.findings))
        with self._lock:
            self._unmatched = [one for one in self._unmatched if not any(map(one.matches, known))]
            self._ignored += len(known)
            self._traces_seen += 1
            if self.policy.named_tools:
                self.tools_seen |= tool_names(verdict.unmasked.trajectory)
        if not known:
            return verdict
        problems = [problem for problem in verdict.problems if problem not in known]
        warnings = [warning for warning in verdict.warnings if warning not in known]
        return replace(verdict, problems=problems, warnings=warnings, ignored=verdict.ignored + len(known))

    def _is_known(self, problem: Problem) -> bool:
        return any(pattern.matches(problem) for pattern in self._patterns)

    def notices(self) -> list[str]:
        """Return how many problems were passed over, and which patterns or tools of the policy matched none."""
        notices = [unmatched_notice(Option("ignore"), pattern) for pattern in self._unmatched]
        if self._ignored:
            notices.insert(0, f"Passed over {pluralize(self._ignored, 'known problem')}.")
        if self._traces_seen > 1:
            notices += unused_tool_notices(self.policy.named_tools, self.tools_seen)
        return notices
