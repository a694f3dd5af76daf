"""Draw stratified samples of runs.

A run's sample key is a hash of the seed and its id, so order and source make no difference.
"""

import hashlib
import heapq
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from langsmith_cli.analysis.project.grouping import GroupCounts, GroupField, GroupKey, group_label
from langsmith_cli.schemas.run import Run


class SamplePlan(NamedTuple):
    """What to sample: the fields that define the strata, the runs per stratum, and whether random or newest."""

    fields: Sequence[GroupField]
    values: Sequence[str]
    """The strata of a single field; none means every value found."""
    size: int
    seed: int
    newest: bool = False


def sample_key(seed: int, run_id: str) -> int:
    """Return a run's pseudo-random sort key. The runs with the lowest keys are sampled.

    It uses MD5, because DuckDB can compute the same keys.
    """
    return int(hashlib.md5(f"{seed}:{run_id}".encode(errors="replace"), usedforsecurity=False).hexdigest(), 16)


@dataclass
class StratifiedSampler:
    """A sample in progress, which keeps at most `plan.size` runs of each stratum as runs stream by."""

    plan: SamplePlan
    group_counts: GroupCounts
    _heaps: dict[GroupKey, list[tuple[int, int, Run]]] = field(
        default_factory=dict[GroupKey, list[tuple[int, int, Run]]]
    )

    def add_runs(self, runs: Iterable[Run], values: Sequence[str] = ()) -> None:
        """Consider runs, given newest first, for the strata named by `values`, or for any if there are none."""
        wanted = {(value,) for value in values}
        for run in runs:
            key = self.group_counts.assign(run)
            if key is not None and (not wanted or key in wanted):
                self.add_to_stratum(key, run)
                if self.plan.newest and wanted and all(len(self._heaps.get(k, ())) == self.plan.size for k in wanted):
                    return

    def add_to_stratum(self, key: GroupKey, run: Run) -> None:
        """Add a run to a stratum. If the stratum is full, drop whichever run ranks last."""
        heap = self._heaps.setdefault(key, [])
        if self.plan.newest and len(heap) == self.plan.size:
            return
        rank = len(heap) if self.plan.newest else sample_key(self.plan.seed, run.id)
        # The negated rank puts the worst run on top of the heap, and `id` breaks ties, since runs have no order.
        entry = (-rank, id(run), run)
        if len(heap) < self.plan.size:
            heapq.heappush(heap, entry)
        else:
            heapq.heappushpop(heap, entry)

    def strata(self) -> dict[str, list[Run]]:
        """Return each stratum's runs by its label, in the order drawn, so that the first few are a fair sample too."""
        keys = [(value,) for value in self.plan.values] or sorted(self._heaps)
        return {
            group_label(self.plan.fields, key): [run for *_, run in sorted(self._heaps.get(key, []), reverse=True)]
            for key in keys
        }
