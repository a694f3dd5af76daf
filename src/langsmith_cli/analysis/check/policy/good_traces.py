"""`GoodTraces`: the traces that `--like` names, by the task that each answers."""

from collections.abc import Iterable
from typing import NamedTuple

from langsmith_cli.analysis.check.policy.actions import Actions, read_actions
from langsmith_cli.analysis.check.policy.policy import Policy
from langsmith_cli.analysis.check.policy.tool_calls import tool_names
from langsmith_cli.analysis.check.verdict import Verdict
from langsmith_cli.analysis.pairing import example_id, inputs_digest, inputs_name, is_pytest_test, metadata_example
from langsmith_cli.schemas.run import Run


class GoodTrace(NamedTuple):
    """What is kept of one good trace."""

    id: str
    actions: Actions


class GoodTraces:
    """The good traces, without their payloads, and which of them have been paired so far."""

    def __init__(self, verdicts: Iterable[Verdict], policy: Policy, pair_by: str | None) -> None:
        """`pair_by` is a key of the metadata that names each task, in place of the example or the inputs."""
        self.pair_by = pair_by
        self.traces: list[GoodTrace] = []
        self.tools: set[str] = set()
        """Those that were called or offered."""
        self.called_tools: set[str] = set()
        self.broken: list[str] = []
        """The ids of those that failed or were cut, and so may lack an action."""
        self.is_one_pair = False
        """Each side has one trace, so the two pair whatever they were asked."""
        self._by_task: dict[str, list[GoodTrace]] = {}
        self._paired: set[str] = set()
        for verdict in verdicts:
            self._add(verdict.unmasked, policy)

    def _add(self, verdict: Verdict, policy: Policy) -> None:
        trajectory = verdict.trajectory
        actions = read_actions(trajectory, policy)
        if not verdict.coverage.is_whole:
            actions = actions._replace(doubt="a part of the trace is missing")
        if verdict.outcome == "pending":
            actions = actions._replace(doubt="the agent is still running")
        if verdict.outcome in ("failed", "cut"):
            self.broken.append(trajectory.trace.id)
        good = GoodTrace(trajectory.trace.id, actions)
        self.traces.append(good)
        self.tools |= tool_names(trajectory)
        self.called_tools.update(use.name for use in trajectory.uses)
        for task in self._task_names(trajectory.root):
            self._by_task.setdefault(task, []).append(good)

    def _task_names(self, root: Run) -> list[str]:
        """Return the names by which a root pairs, the surest first."""
        if self.pair_by:
            value = metadata_example(self.pair_by, root)
            return [] if value is None else [value]
        example = example_id(root)
        if example and is_pytest_test(root):  # All tests that log no inputs share one example.
            example = f"{example} {root.name}"
        return [name for name in (example, inputs_name(root, inputs_digest(root))) if name]

    def pair_with(self, root: Run) -> list[GoodTrace]:
        """Return the good traces of the task that a root answers, and count them as paired."""
        if self.is_one_pair:
            return self.traces
        for name in self._task_names(root):
            if name in self._by_task:
                self._paired.update(good.id for good in self._by_task[name])
                return self._by_task[name]
        return []

    def unpaired(self) -> list[GoodTrace]:
        """Return the good traces that no trace has been paired with."""
        return [good for good in self.traces if good.id not in self._paired]
