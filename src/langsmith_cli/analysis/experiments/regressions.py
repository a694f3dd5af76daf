"""Find the examples that got worse, and the leads that their two traces give."""

from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, field
from functools import partial
from statistics import fmean

from langsmith_cli.analysis.check.comparison import problems_only_in
from langsmith_cli.analysis.check.policy.actions import compare_actions, read_actions
from langsmith_cli.analysis.check.policy.policy import Policy
from langsmith_cli.analysis.check.statement import Statement
from langsmith_cli.analysis.check.verdict import Verdict
from langsmith_cli.analysis.experiments.scores import PairedChange, has_crashed, score_of
from langsmith_cli.analysis.pairing import Pair
from langsmith_cli.schemas.run import Run
from langsmith_cli.text.jsonio import Json, JsonObject


@dataclass
class Attempt:
    """The trace that stands for one side of a regression: A's best repetition, or B's worst."""

    root: Run
    score: float | None
    """The mean over all repetitions."""
    answer: str | None = None

    @property
    def trace_id(self) -> str:
        """The id of the root's trace."""
        return self.root.trace_key

    def to_json(self) -> JsonObject:
        """Return the trace's id, the score and the answer."""
        return {"trace_id": self.trace_id, "score": self.score, "answer": self.answer}


@dataclass(eq=False)
class Regression:
    """An example whose score under `key` got worse or, with no key, that crashed only in B."""

    example: str
    key: str | None
    a: Attempt
    b: Attempt
    question: str | None = None
    reference: Json = None
    comment: str | None = None
    leads: dict[Hashable, Statement] = field(default_factory=dict[Hashable, Statement])
    """The sentence for each lead, keyed so that similar leads match."""

    @property
    def causes(self) -> list[str]:
        """The sentence for each lead, with this example's values."""
        return [statement.text for statement in self.leads.values()]

    def explain(self, a: Verdict, b: Verdict, policy: Policy) -> None:
        """Take the question, the answers and the leads from the verdicts on its two traces."""
        self.question = b.trajectory.question or a.trajectory.question
        self.a.answer = a.answer
        self.b.answer = b.answer
        self.leads = find_leads(a, b, policy)


def find_regressions(scores: Mapping[str, PairedChange], failures: PairedChange) -> list[Regression]:
    """Return the regressions: first those of the measures that are worse beyond chance, and in each the worst first.

    An example whose crash also lowered a score is listed under that score only.
    """
    by_key: dict[str | None, list[Regression]] = {
        key: [_score_regression(pair, key, change) for pair in change.got_worse] for key, change in scores.items()
    }
    listed = {regression.example for regressions in by_key.values() for regression in regressions}
    crashed = [pair for pair in failures.got_worse if not any(has_crashed(root) for root in pair.a)]
    by_key[None] = [
        Regression(pair.example, None, Attempt(pair.a[0], None), Attempt(max(pair.b, key=has_crashed), None))
        for pair in crashed
        if pair.example not in listed
    ]
    changes: dict[str | None, PairedChange] = {**scores, None: failures}
    order = sorted(by_key, key=lambda key: changes[key].change != "worse")
    return [regression for key in order for regression in by_key[key]]


def _score_regression(pair: Pair, key: str, change: PairedChange) -> Regression:
    best, worst = (min, max) if change.lower_is_better else (max, min)
    a, b = (_scores_by_root(roots, key) for roots in (pair.a, pair.b))
    before = Attempt(best(a, key=a.__getitem__), round(fmean(a.values()), 10))
    after = Attempt(worst(b, key=b.__getitem__), round(fmean(b.values()), 10))
    return Regression(pair.example, key, before, after)


def _scores_by_root(roots: list[Run], key: str) -> dict[Run, float]:
    scores = zip(roots, map(partial(score_of, key), roots), strict=True)
    return {root: score for root, score in scores if score is not None}


def find_leads(a: Verdict, b: Verdict, policy: Policy) -> dict[Hashable, Statement]:
    """Return what sets B's trace apart: its own problems, its actions if those are known, and tools that only A called.

    A crash explains the calls that never came, so those are then left out.
    """
    leads: dict[Hashable, Statement] = {}
    for problem, *_ in problems_only_in(b, a):
        sentence = f"{problem.kind} in {problem.name}: {problem.signature}"
        leads[problem.cause, problem.unmasked.name] = Statement(sentence)
    if b.outcome == "cut" and b.reason and a.outcome != "cut":
        leads[b.reason] = Statement(f"it was cut: {b.reason}")
    if not has_crashed(b.trajectory.root):
        called = {use.name for use in b.trajectory.uses}
        for name in dict.fromkeys(use.name for use in a.trajectory.uses if use.name not in called):
            leads["tool", name] = Statement(f"{name} was called in A, and not in B")
        leads = _action_leads(a, b, policy, called) | leads
    return leads


def _action_leads(a: Verdict, b: Verdict, policy: Policy, called_in_b: Collection[str]) -> dict[Hashable, Statement]:
    """Return how B's actions differ from A's. A tool that B never called has a lead already."""
    if not policy.actions:
        return {}
    before = read_actions(a.trajectory, policy)
    after = read_actions(b.trajectory, policy)
    if before.doubt or after.doubt:
        return {}
    differences = [one for one in compare_actions(after.known, before.known, "A") if one.name in called_in_b]
    return {("action", one.statement.pattern): one.statement for one in differences}
