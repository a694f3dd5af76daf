"""Group the problems of many traces by kind and signature, and compare each group with a baseline."""

from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from dataclasses import asdict, dataclass, field, replace
from datetime import datetime, timedelta
from functools import cache, partial
from typing import NamedTuple, TypeVar

from langsmith_cli.analysis.check.outcome import OUTCOMES
from langsmith_cli.analysis.check.problem import TOOL_FAILURE_KINDS, Problem
from langsmith_cli.analysis.check.verdict import Verdict
from langsmith_cli.analysis.project.significance import SecondTest, changes_in_share
from langsmith_cli.analysis.project.threads import ThreadCounts, p_value_by_thread
from langsmith_cli.filters.selection import Selection
from langsmith_cli.hints import Origin
from langsmith_cli.schemas.run import Run
from langsmith_cli.schemas.times import format_time
from langsmith_cli.text.jsonio import JsonObject
from langsmith_cli.text.phrases import pluralize

Key = TypeVar("Key", str, tuple[str, str])

_MAX_EXAMPLES = 3
FAILED_OR_CUT = "failed_or_cut"
NOT_RECOVERED = "not_recovered"
UNFINISHED = "unfinished"
TOOL_PREFIX = "tool:"
_MIN_RUNNING_TIME = timedelta(minutes=1)


@dataclass
class ProblemGroup:
    """The occurrences, across traces, of problems with the same kind and signature."""

    kind: str
    signature: str
    count: int = 0
    traces: int = 0
    not_recovered: int = 0
    tools: Counter[str] = field(default_factory=Counter[str])
    first_seen: datetime | None = None
    last_seen: datetime | None = None
    examples: list[JsonObject] = field(default_factory=list[JsonObject])
    """The unrecovered first."""
    project_id: str | None = None
    """The project of the first example."""
    baseline_traces: int | None = None
    expected_traces: float | None = None
    """How many traces would have it, had nothing changed since the baseline."""
    change: str | None = None
    is_warning: bool = False

    def add(self, trace_id: str, problems: Sequence[Problem]) -> None:
        """Add one trace's problems of this kind and signature. There must be at least one."""
        self.traces += 1
        self.count += len(problems)
        self.not_recovered += sum(not (problem.recovered or problem.is_warning) for problem in problems)
        self.tools.update(problem.name for problem in problems if problem.name)
        starts = [problem.node.run.start_time for problem in problems]
        times = [time for time in (self.first_seen, self.last_seen, *starts) if time]
        if times:
            self.first_seen = min(times)
            self.last_seen = max(times)
        worst = min(problems, key=lambda problem: problem.recovered)
        position = len(self.examples) if worst.recovered else sum(not one["recovered"] for one in self.examples)
        if position == 0:
            self.project_id = worst.node.run.project_id
        if position < _MAX_EXAMPLES:
            self.examples.insert(position, {"trace_id": trace_id, **worst.to_json()})
            del self.examples[_MAX_EXAMPLES:]

    def to_json(self) -> JsonObject:
        """Return the group as JSON, with its most frequent tool first."""
        return {
            "kind": self.kind,
            "signature": self.signature,
            "warning": self.is_warning,
            "count": self.count,
            "traces": self.traces,
            "not_recovered": self.not_recovered,
            "tools": [name for name, _ in self.tools.most_common()],
            "first_seen": format_time(self.first_seen),
            "last_seen": format_time(self.last_seen),
            "change": self.change,
            "baseline_traces": self.baseline_traces,
            "expected_traces": self.expected_traces,
            "examples": self.examples,
        }


@dataclass
class ToolTotals:
    """How often one tool was called, and how often that failed."""

    name: str
    calls: int = 0
    failed: int = 0
    not_recovered: int = 0
    change: str | None = None
    """Of the share of traces in which it failed."""


class Rate(NamedTuple):
    """How many traces of the window and of the baseline went wrong in one way."""

    name: str
    traces: int
    baseline_traces: int
    change: str


class Triage:
    """Accumulates the verdicts of many traces into outcomes, totals for each tool, and groups of problems.

    It counts by the unmasked values, so that masking changes no figure. `mask` is applied to a tool's name.
    """

    def __init__(self, mask: Callable[[str], str] = str, *, each_problem: bool = False) -> None:
        self._mask = mask
        self._each_problem = each_problem
        self._groups: dict[tuple[str, str], ProblemGroup] = {}
        self._tools: dict[str, ToolTotals] = {}
        self._traces_by_rate = Counter[str]()
        self.outcomes: dict[str, int] = dict.fromkeys(OUTCOMES, 0)
        self.problems: list[JsonObject] = []
        self._threads = ThreadCounts()
        self._open_traces: list[Run] = []
        """The top runs of those that have not ended, and so may be running or may hang."""
        self._longest = timedelta(0)
        self._newest: datetime | None = None
        self._has_too_few_threads = False
        self.traces_with_problems = 0
        self.traces_with_warnings = 0
        self.inconclusive = 0
        self.partly_checked = 0
        self.traces_judged = 0
        """Those that are known to be good or bad."""
        self.unexplained: tuple[Run, str] | None = None
        """The root of a trace that failed or was cut with no problem to show for it, and the reason."""
        self.baseline: Triage | None = None
        self.rates: list[Rate] = []

    @property
    def traces_read(self) -> int:
        """The number of traces added so far."""
        return sum(self.outcomes.values())

    def add(self, verdict: Verdict) -> None:
        """Count one trace's outcome and tool calls, and group its problems and warnings."""
        trace = verdict.trajectory.trace
        by_cause = dict[tuple[str, str], list[Problem]]()
        for problem in verdict.findings:
            by_cause.setdefault(problem.cause, []).append(problem)
            if self._each_problem:
                self.problems.append({"trace_id": trace.id, "signature": problem.signature, **problem.to_json()})
        for cause, (first, *others) in by_cause.items():
            empty = ProblemGroup(first.kind, first.signature, is_warning=first.is_warning)
            self._groups.setdefault(cause, empty).add(trace.id, [first, *others])

        self.outcomes[verdict.outcome] += 1
        self.traces_with_problems += bool(verdict.problems)
        self.traces_with_warnings += bool(verdict.warnings)
        self.inconclusive += not verdict.is_conclusive
        self.traces_judged += verdict.is_conclusive or verdict.is_bad or bool(by_cause)
        if verdict.is_bad and not verdict.problems and not self.unexplained:
            self.unexplained = trace.root.run, verdict.reason
        self.partly_checked += bool(verdict.coverage.gaps)

        rates = self._count_tools(verdict) | self._count_ending(verdict)
        self._traces_by_rate.update(rates)
        self._threads.add(verdict.unmasked.trajectory.trace.nodes[0].run.thread_id, [*by_cause, *rates])

    def _count_ending(self, verdict: Verdict) -> set[str]:
        """Return the rates that a trace counts for by how it ended. Whether an open one hangs is decided later."""
        trace = verdict.unmasked.trajectory.trace
        top = trace.nodes[0].run
        self._newest = max(filter(None, (self._newest, top.start_time, top.end_time)), default=None)
        is_open = verdict.outcome == "pending" or (verdict.outcome == "unknown" and trace.root.is_placeholder)
        if is_open:
            self._open_traces.append(top.with_raw({}))
        elif verdict.outcome == "answered" and top.elapsed:
            self._longest = max(self._longest, top.elapsed)
        rates = {
            FAILED_OR_CUT: verdict.outcome in ("failed", "cut"),
            NOT_RECOVERED: not all(problem.recovered for problem in verdict.problems),
            UNFINISHED: verdict.outcome == "unknown" and not is_open,
        }
        return {name for name, applies in rates.items() if applies}

    def _count_hanging(self, end: datetime | None, longest: timedelta) -> None:
        """Count the open traces that began so long before `end` that they cannot simply still be running."""
        running_time = max(2 * longest, _MIN_RUNNING_TIME)
        for top in self._open_traces:
            may_be_running = end and top.start_time and end - top.start_time < running_time
            if not may_be_running:
                self._traces_by_rate[UNFINISHED] += 1
                self._threads.mark(top.thread_id, [UNFINISHED])

    def _count_tools(self, verdict: Verdict) -> set[str]:
        """Add to the tools' totals, and return the rate of each tool that failed."""
        for use in verdict.unmasked.trajectory.uses:
            self._tool(use.name).calls += 1
        failures = [problem.unmasked for problem in verdict.problems if problem.kind in TOOL_FAILURE_KINDS]
        for problem in failures:
            tool = self._tool(problem.name or "")
            tool.failed += 1
            tool.not_recovered += not problem.recovered
        return {TOOL_PREFIX + (problem.name or "") for problem in failures}

    def _tool(self, name: str) -> ToolTotals:
        if name not in self._tools:
            self._tools[name] = ToolTotals(self._mask(name))
        return self._tools[name]

    def compare_with(self, baseline: "Triage", now: datetime | None = None) -> None:
        """Mark each group, tool and rate as worse, better or the same. A problem that has gone stays listed.

        The groups are one family of tests and the rates another. Each is two-sided at 5%, and only a change for the
        worse fails the gate, so together they fail two like windows at most one time in twenty. `now` is when the
        traces were last up to date, and by default the newest time in them.
        """
        self.baseline = baseline
        longest = max(self._longest, baseline._longest)
        for side in (self, baseline):
            side._count_hanging(now or self._newest, longest)
        self._compare_groups(baseline)
        names = sorted({FAILED_OR_CUT, NOT_RECOVERED, *self._traces_by_rate, *baseline._traces_by_rate})
        counts = {name: (self._traces_by_rate[name], baseline._traces_by_rate[name]) for name in names}
        changes = self._changes(baseline, counts)
        for name, change in changes.items():
            prefix, colon, tool = name.partition(":")
            self.rates.append(Rate(prefix + colon + self._mask(tool), *counts[name], change))
        for name, totals in self._tools.items():
            totals.change = changes.get(TOOL_PREFIX + name, "same")

    def _compare_groups(self, baseline: "Triage") -> None:
        for cause, earlier in baseline._groups.items():
            gone = replace(earlier, count=0, traces=0, not_recovered=0, first_seen=None, last_seen=None)
            self._groups.setdefault(cause, gone)
        in_baseline = {cause: group.traces for cause, group in baseline._groups.items()}
        counts = {cause: (group.traces, in_baseline.get(cause, 0)) for cause, group in self._groups.items()}
        for cause, change in self._changes(baseline, counts).items():
            group = self._groups[cause]
            before = counts[cause][1]
            group.baseline_traces = before
            group.expected_traces = round(before * self.traces_judged / baseline.traces_read, 1)
            group.change = "new" if change == "worse" and not before else change

    @property
    def has_regressed(self) -> bool:
        """Whether a problem is new or worse beyond chance, or a rate is worse."""
        return any(one.change in ("new", "worse") for one in (*self._groups.values(), *self.rates))

    def why_not_comparable(self) -> str | None:
        """Return why the gate can give no answer, or None if it can.

        A regression stands although most of the window is unknown. Against an unknown baseline, all would seem new.
        """
        if not self.baseline:
            return "The window and the baseline must both hold traces."
        for name, side in (("baseline", self.baseline), ("window", self)):
            if 2 * side.inconclusive > side.traces_read and not (side is self and self.has_regressed):
                counted = f"{side.inconclusive:,} of the {pluralize(side.traces_read, 'trace')} of the {name}"
                return f"Too little is known of {counted}: they have no payloads, or have not ended."
        if self._has_too_few_threads and not self.has_regressed:
            return "Every thread of the window is worse, but the threads are too few to rule out chance."
        return None

    def _changes(self, baseline: "Triage", counts: dict[Key, tuple[int, int]]) -> dict[Key, str]:
        """Return the change in each share. It must hold with the unknown traces and without, and by thread."""
        by_thread: SecondTest[Key] | None = None
        if self._threads.has_long_threads or baseline._threads.has_long_threads:
            by_thread = cache(partial(self._p_value_by_thread, baseline))
        changes = changes_in_share(counts, (self.traces_read, baseline.traces_read), by_thread)
        # The unfinished traces are the unknown ones, so their rate has no second form.
        of_judged = {key: pair for key, pair in counts.items() if key != UNFINISHED}
        for key, change in changes_in_share(of_judged, (self.traces_judged, baseline.traces_judged), by_thread).items():
            if change != changes[key]:
                changes[key] = "same"
        return changes

    def _p_value_by_thread(self, baseline: "Triage", key: Hashable) -> float:
        shares = self._threads.shares(key)
        is_in_every_thread = len(shares) == self._threads.size
        self._has_too_few_threads |= is_in_every_thread and min(shares) > max(baseline._threads.shares(key), default=0)
        return p_value_by_thread(self._threads, baseline._threads, key)

    def groups(self) -> list[ProblemGroup]:
        """Return the problem groups: first those that are new or worse, and then those that affect the most traces."""

        def sort_key(group: ProblemGroup) -> tuple[bool, int, int, int, str, str]:
            is_unchanged = group.change not in ("new", "worse")
            return is_unchanged, -group.traces, -group.count, -(group.baseline_traces or 0), group.kind, group.signature

        return sorted(self._groups.values(), key=sort_key)

    def tools(self) -> list[ToolTotals]:
        """Return the totals of every tool that was called, those with the most unrecovered failures first."""
        return sorted(self._tools.values(), key=lambda one: (-one.not_recovered, -one.failed, -one.calls, one.name))

    def to_json(self) -> JsonObject:
        """Return the trace counts, the outcomes, the tools, the rates and the problem groups, as JSON."""
        return {
            "traces_read": self.traces_read,
            "baseline_traces_read": self.baseline and self.baseline.traces_read,
            "outcomes": self.outcomes,
            "tools": list(map(asdict, self.tools())),
            "rates": [rate._asdict() for rate in self.rates],
            "groups": [group.to_json() for group in self.groups()],
        }


class TriageReport(NamedTuple):
    """A finished triage, with the selection of traces that it covers."""

    triage: Triage
    selection: Selection
    origins: dict[str | None, Origin]
    """How a command names a run, by its project's id."""
    selection_origin: Origin
    """How a command names the same selection."""
