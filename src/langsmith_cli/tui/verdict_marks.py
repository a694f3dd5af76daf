"""Summarize a verdict for the list of traces, with its status symbol."""

from typing import NamedTuple

from rich.text import Text

from langsmith_cli.analysis.check.verdict import Verdict
from langsmith_cli.analysis.trajectory.previews import one_line
from langsmith_cli.render.text import BAD, FLAG, GOOD, WARN

UNREAD_MARK = Text("·", "dim")


class VerdictSummary(NamedTuple):
    """A trace's outcome and its worst problem, without the payloads that a `Verdict` holds."""

    outcome: str = "unknown"
    exit_code: int = 2
    evidence: str = ""

    @classmethod
    def of(cls, verdict: Verdict) -> "VerdictSummary":
        """Summarise a verdict. With no problem, the evidence is the reason for its outcome, if it has one."""
        worst = verdict.worst_finding()
        evidence = one_line(worst.text) if worst else verdict.reason * verdict.is_bad
        return cls(verdict.outcome, verdict.exit_code, evidence)

    @property
    def is_bad(self) -> bool:
        """Whether `check --exit-code` would give 1."""
        return self.exit_code == 1

    @property
    def mark(self) -> Text:
        """A symbol that differs with and without colour: bad, too little known, recovered, or healthy."""
        if self.exit_code:
            return Text("✗", BAD) if self.is_bad else Text("?", WARN)
        return Text(FLAG, WARN) if self.evidence else Text("✓", GOOD)
