"""Find replies that were refused or withheld.

A reply that the model refused or that its provider withheld, by the provider's own mark. A model that says in its
own words that it cannot do the task has answered.

The content is often empty then, so the program goes on with nothing.

A reply has `finish_reason: content_filter` and no content.
"""

from collections.abc import Iterator

from langsmith_cli.analysis.check.problem import REPLIES, Problem, Rule, reply_problem
from langsmith_cli.analysis.trajectory.trajectory import Trajectory


def _find(trajectory: Trajectory) -> Iterator[Problem]:
    for call in trajectory.calls:
        if call.refusal:
            line = call.refusal.strip().partition("\n")[0]
            yield reply_problem(trajectory, call, line, f"the model refused: {line}")


RULE = Rule(_find, rank=10, needs=(REPLIES,), ends_as="failed")
