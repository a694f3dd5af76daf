"""The reports of `check`: on one trace, and on all the traces of a target or a thread."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from langsmith_cli.analysis.check.policy.policy import Policy
from langsmith_cli.analysis.check.verdict import Verdict
from langsmith_cli.hints import Origin
from langsmith_cli.schemas.feedback import Feedback
from langsmith_cli.text.jsonio import JsonObject


class CheckReport(NamedTuple):
    """A verdict, with where its trace came from and the feedback on its root."""

    verdict: Verdict
    origin: Origin
    feedback: Sequence[Feedback] = ()

    def to_json(self) -> JsonObject:
        """Return the report as `check --json` prints it."""
        verdict = self.verdict
        return {
            "trace_id": verdict.trajectory.trace.id,
            "outcome": verdict.outcome,
            "question": verdict.trajectory.question,
            "answer": verdict.answer,
            "problems": [problem.to_json() for problem in verdict.problems],
            "warnings": [warning.to_json() for warning in verdict.warnings],
            "unchecked": verdict.unchecked,
            "feedback": [item._asdict() for item in self.feedback],
            "exit_code": verdict.exit_code,
        }


class CheckResults:
    """The reports on some traces, oldest first. They are read as they are iterated, which can be done once.

    Everything else that it tells is complete only after that.
    """

    def __init__(
        self,
        reports: Iterable[CheckReport],
        policy: Policy,
        notices: Callable[[], list[str]],
        unchecked: Callable[[], list[str]],
        unit: str | None,
    ) -> None:
        """`unit` is "trace" or "turn", and None for a single trace."""
        self._reports = reports
        self.policy = policy
        self.notices = notices
        """Gives what was passed over, and which patterns matched nothing."""
        self.unchecked = unchecked
        """Gives what could not be checked of the set as a whole."""
        self.unit = unit
        self.counts = Counter[int]()
        """How many traces have each exit code."""

    def __iter__(self) -> Iterator[CheckReport]:
        for report in self._reports:
            self.counts[report.verdict.exit_code] += 1
            yield report

    @property
    def exit_code(self) -> int:
        """1 if any trace is bad, else 2 if anything cannot be judged or there is no trace, and otherwise 0."""
        if self.counts[1]:
            return 1
        is_all_known = self.counts[0] and not self.counts[2] and not self.unchecked()
        return 0 if is_all_known else 2
