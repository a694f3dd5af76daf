"""Find guardrails that tripped.

A guardrail that tripped, as the framework or the provider marks it.

It ends the trace on purpose, and the root may still look like a success.

An input guardrail stops a message that holds a card number.
"""

from collections.abc import Iterator
from itertools import zip_longest

from langsmith_cli.analysis.check.problem import REPLIES, Evidence, Problem, Rule, error_evidence, reply_problem
from langsmith_cli.analysis.trajectory.frameworks import any_framework
from langsmith_cli.analysis.trajectory.trajectory import Trajectory


def _find(trajectory: Trajectory) -> Iterator[Problem]:
    tripped = [node for node in trajectory.trace.nodes if any_framework().is_tripped_guardrail(node.run)]
    origins = set(trajectory.error_origins)
    checks = [node for node in tripped if not node.run.failed]
    stops = [node for node in tripped if node in origins]
    # The check is one run, and the error that it raised is on a step around it.
    for check, stop in zip_longest(checks, stops):
        if stop:
            yield Problem((check or stop).run.name, error_evidence(stop), recovered=False, covers=(stop,))
        elif check:
            path = ("metadata", "custom_metadata")
            yield Problem(check.run.name, Evidence(check, "triggered", path, "it tripped"), recovered=False)
    for call in trajectory.calls:
        if call.stop_reason and call.stop_kind == "guardrail":
            summary = f"the provider's guardrail stopped the reply ({call.stop_reason})"
            yield reply_problem(trajectory, call, call.stop_reason, summary)


RULE = Rule(_find, rank=10, needs=(REPLIES,), ends_as="failed")
