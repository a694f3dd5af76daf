"""Find replies that stopped before their end.

A reply that stopped at its token limit, or that its provider marks as incomplete. A limit of a single token is taken
to be meant that way.

The run has no error, and the harm shows later: as half an answer, or as the error of a parser.

A reply ends with `finish_reason: length` in the middle of its JSON.
"""

from collections.abc import Iterator

from langsmith_cli.analysis.check.problem import REPLIES, Problem, Rule, reply_problem
from langsmith_cli.analysis.trajectory.trajectory import Trajectory


def _find(trajectory: Trajectory) -> Iterator[Problem]:
    for call in trajectory.calls:
        reason = call.stop_reason or ""
        if call.stop_kind == "cut":
            yield reply_problem(trajectory, call, reason, f"the reply stopped before its end ({reason})")
        elif call.stop_kind == "token_limit" and call.node.usage.completion_tokens != 1:
            yield reply_problem(trajectory, call, reason, f"the reply stopped at its token limit ({reason})")


RULE = Rule(_find, rank=10, needs=(REPLIES,), ends_as="cut")
