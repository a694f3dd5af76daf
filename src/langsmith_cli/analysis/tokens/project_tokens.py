"""`ProjectTokens`: where the prompt tokens of many traces went, as means for a trace, beside a baseline."""

from collections import Counter
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple
from weakref import WeakKeyDictionary

from langsmith_cli.analysis.tokens.cache_misses import Mask, Miss, find_miss_across_traces
from langsmith_cli.analysis.tokens.calls import PromptedCall, replace_same_agent
from langsmith_cli.analysis.tokens.prompts import Source
from langsmith_cli.analysis.tokens.trace_tokens import TraceTokens, amount_json, sum_known
from langsmith_cli.filters.selection import Selection
from langsmith_cli.hints import Origin
from langsmith_cli.schemas.run import Run
from langsmith_cli.text.jsonio import JsonObject
from langsmith_cli.text.phrases import pluralize

_MAX_PLACES = 200


@dataclass
class MissGroup:
    """The traces with misses of one cause, and the newest of them as an example."""

    evidence: str
    example: Run
    traces: int = 0
    tokens: int = 0


@dataclass
class _Sums:
    traces: int = 0
    sources: Counter[Source] = field(default_factory=Counter[Source])
    offered_tools: dict[str, float] = field(default_factory=dict[str, float])


class SourceMean(NamedTuple):
    """What one source takes in a trace, on average."""

    source: Source
    amount: float
    baseline: float | None

    @property
    def growth(self) -> float:
        """How much more it takes than in the baseline. With none, all of it."""
        return self.amount - (self.baseline or 0)


class ProjectTokens:
    """Sums over traces, which are added from the newest to the oldest. It keeps no more than a few prompts."""

    def __init__(self, mask: Mask) -> None:
        self.mask = mask
        self.traces_read = 0
        self.without_prompts = 0
        self.misses: dict[str, MissGroup] = {}
        self.baseline: ProjectTokens | None = None
        self._in_tokens = _Sums()
        self._in_characters = _Sums()
        self._called_tools: set[str] = set()
        self._cache_read: float | None = None
        self._cache_written: float | None = None
        self._later_first_calls: dict[Hashable, list[PromptedCall]] = {}
        self._causes_of_first_calls = WeakKeyDictionary[PromptedCall, set[str]]()

    def add(self, tokens: TraceTokens) -> None:
        """Add the next older trace."""
        self.traces_read += 1
        self.without_prompts += bool(tokens.calls) and not tokens.has_prompts
        sums = self._in_tokens if tokens.prompt_tokens else self._in_characters
        sums.traces += bool(tokens.sources)
        sums.sources.update(tokens.sources)
        for name, amount in tokens.offered_tools().items():
            sums.offered_tools[name] = sums.offered_tools.get(name, 0) + amount
        self._called_tools |= tokens.called_tools()
        self._cache_read = sum_known((self._cache_read, tokens.cache_read))
        self._cache_written = sum_known((self._cache_written, tokens.cache_written))

        causes: set[str] = set()
        for miss in tokens.misses:
            self._count_miss(miss, tokens.trace.nodes[0].run, causes)
        self._compare_first_calls(tokens, causes)

    def _count_miss(self, miss: Miss, run: Run, causes_in_trace: set[str]) -> None:
        group = self.misses.setdefault(miss.cause, MissGroup(miss.evidence, run.with_raw({})))
        group.traces += miss.cause not in causes_in_trace
        group.tokens += miss.tokens
        causes_in_trace.add(miss.cause)

    def _compare_first_calls(self, tokens: TraceTokens, causes: set[str]) -> None:
        """Judge each agent's first call in the trace after this one, now that the call before it is known."""
        for call in tokens.calls:
            if call.previous or not call.prompt.messages:
                continue
            latest = self._later_first_calls.pop(call.place, [])
            later = replace_same_agent(latest, call)
            self._later_first_calls[call.place] = latest
            self._causes_of_first_calls[call] = causes
            is_in_another_trace = later and later.node.run.trace_key != call.node.run.trace_key
            miss = later and is_in_another_trace and find_miss_across_traces(call, later, self.mask)
            if later and miss:
                self._count_miss(miss, later.node.run, self._causes_of_first_calls[later])
        for place in list(self._later_first_calls)[:-_MAX_PLACES]:
            del self._later_first_calls[place]

    @property
    def _sums(self) -> _Sums:
        return self._in_tokens if self._in_tokens.traces else self._in_characters

    def _mean(self, total: float) -> float:
        return round(total / max(self._sums.traces, 1), 1)

    @property
    def prompt_tokens(self) -> float | None:
        """The mean over the traces that recorded any, or None if none did."""
        return self._mean(self._in_tokens.sources.total()) if self._in_tokens.traces else None

    @property
    def cache_read(self) -> float | None:
        """The mean of the tokens read from the cache, or None if no provider reported that."""
        return self._cache_read and self._mean(self._cache_read)

    @property
    def cache_written(self) -> float | None:
        """The mean of the tokens written to the cache, or None if no provider reported that."""
        return self._cache_written and self._mean(self._cache_written)

    def sources(self) -> list[SourceMean]:
        """Return each source, the largest first or, with a baseline in the same unit, the largest growth first."""
        baseline = self.baseline
        if baseline and bool(baseline.prompt_tokens) != bool(self.prompt_tokens):
            baseline = None
        earlier = baseline._sums.sources if baseline else Counter[Source]()
        means: list[SourceMean] = []
        for source in self._sums.sources | earlier:
            named = source._replace(name=source.name and self.mask(source.name))
            before = baseline._mean(earlier[source]) if baseline else None
            means.append(SourceMean(named, self._mean(self._sums.sources[source]), before))
        return sorted(means, key=lambda mean: -mean.growth)

    @property
    def tools_offered(self) -> int:
        """How many different tools were offered."""
        return len(self._sums.offered_tools)

    def unused_tools(self) -> list[tuple[str, float]]:
        """Return the tools that were offered and never called, with their mean cost, the costliest first."""
        called = self._called_tools
        unused = [
            (self.mask(name), self._mean(amount))
            for name, amount in self._sums.offered_tools.items()
            if name not in called and name.rpartition(".")[2] not in called
        ]
        return sorted(unused, key=lambda tool: -tool[1])

    def miss_groups(self) -> Iterator[tuple[str, MissGroup, int | None]]:
        """Yield each cause of either side, its group, and how many traces of the baseline have it."""
        earlier = self.baseline.misses if self.baseline else {}
        gone = {cause: MissGroup(group.evidence, group.example) for cause, group in earlier.items()}
        for cause, group in sorted((gone | self.misses).items(), key=lambda entry: -entry[1].tokens):
            before = earlier[cause].traces if cause in earlier else 0
            yield cause, group, self.baseline and before

    def caveats(self) -> list[str]:
        """Return what the figures are, and what they lack."""
        if not self._sums.traces:
            return ["No prompts and no tokens were recorded, so nothing can be told."]
        caveats = ["Figures are means for a trace. Totals are recorded. Their parts are estimated from their size."]
        if not self.prompt_tokens:
            caveats = ["No prompt tokens were recorded, so the figures are characters, as means for a trace."]
        for side, name in ((self, ""), (self.baseline, " of the baseline")):
            if side and side.traces_read > side._sums.traces:
                left_out = pluralize(side.traces_read - side._sums.traces, "trace")
                caveats.append(f"The means leave out {left_out}{name} with no recorded prompt tokens.")
        if self.without_prompts:
            caveats.append(f"Nothing can be told of {pluralize(self.without_prompts, 'trace')} with no prompts.")
        return caveats

    def to_json(self) -> JsonObject:
        """Return the analysis as `runs tokens --json` prints it."""
        unit = self.prompt_tokens
        sources: list[JsonObject] = []
        for source, amount, before in self.sources():
            baseline_tokens = before if unit else None
            sources.append(source._asdict() | amount_json(amount, unit) | {"baseline_tokens": baseline_tokens})
        misses = [
            {"cause": cause, "traces": group.traces, "baseline_traces": before, "evidence": group.evidence}
            for cause, group, before in self.miss_groups()
        ]
        return {
            "traces_read": self.traces_read,
            "baseline_traces_read": self.baseline and self.baseline.traces_read,
            "prompt_tokens": self.prompt_tokens,
            "baseline_prompt_tokens": self.baseline and self.baseline.prompt_tokens,
            "sources": sources,
            "unused_tools": [{"name": name} | amount_json(amount, unit) for name, amount in self.unused_tools()],
            "cache": {"read": self.cache_read, "written": self.cache_written, "misses": misses},
        }


class ProjectTokensReport(NamedTuple):
    """A project's analysis, with the selection of traces that it covers."""

    tokens: ProjectTokens
    selection: Selection
    origins: dict[str | None, Origin]
    """How a command names a trace, by its project's id."""
