"""Test a change by thread. A conversation that has gone wrong stays wrong, so its turns are no separate evidence."""

from collections import Counter
from collections.abc import Hashable, Iterable

from langsmith_cli.analysis.project.permutation_tests import sparse_permutation


class ThreadCounts:
    """How many turns each thread has, and how many of them have each feature. A trace in no thread is one alone."""

    def __init__(self) -> None:
        self._turns = Counter[str]()
        self._lone_traces = 0
        self._turns_with: dict[Hashable, Counter[str | None]] = {}

    def add(self, thread_id: str | None, features: Iterable[Hashable]) -> None:
        """Count one trace."""
        if thread_id is None:
            self._lone_traces += 1
        else:
            self._turns[thread_id] += 1
        self.mark(thread_id, features)

    def mark(self, thread_id: str | None, features: Iterable[Hashable]) -> None:
        """Give more features to a trace that has been counted."""
        for feature in features:
            self._turns_with.setdefault(feature, Counter())[thread_id] += 1

    @property
    def size(self) -> int:
        """The number of threads."""
        return len(self._turns) + self._lone_traces

    @property
    def has_long_threads(self) -> bool:
        """Whether any thread has more than one turn."""
        return self._turns.total() > len(self._turns)

    def shares(self, feature: Hashable) -> list[float]:
        """Return, for each thread that has a feature, the share of its turns that do."""
        counts = self._turns_with.get(feature, Counter())
        in_threads = [count / self._turns[thread] for thread, count in counts.items() if thread is not None]
        return in_threads + [1.0] * counts[None]


def p_value_by_thread(window: ThreadCounts, baseline: ThreadCounts, feature: Hashable) -> float:
    """Return how likely so large a change in a feature is, if whole threads fall on either side by chance."""
    return sparse_permutation(window.shares(feature), baseline.shares(feature), (window.size, baseline.size))
