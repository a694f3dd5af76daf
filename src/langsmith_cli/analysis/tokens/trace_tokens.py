"""`TraceTokens`: what one trace's prompts were made of, its costliest messages, and its cache."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from langsmith_cli.analysis.tokens.cache_misses import Mask, Miss, find_miss
from langsmith_cli.analysis.tokens.calls import PromptedCall, prompted_calls
from langsmith_cli.analysis.tokens.prompts import TOOLS, UNEXPLAINED, Part, Source, text_size
from langsmith_cli.analysis.tokens.shares import round_to_total, tokens_per_byte
from langsmith_cli.hints import Origin
from langsmith_cli.schemas.run import Run
from langsmith_cli.text.jsonio import JsonObject
from langsmith_cli.tree import Trace

_MAX_LARGEST = 10


@dataclass
class SentMessage:
    """One message, with what it cost in all the prompts that held it."""

    part: Part
    first_call: PromptedCall
    times_sent: int = 0
    amount: float = 0


class TraceTokens:
    """The analysis of one trace. Its amounts are tokens or, if none were recorded, characters."""

    def __init__(self, trace: Trace, payloads: Mapping[str, Run], mask: Mask = str) -> None:
        """`payloads` has the model calls' unmasked runs, by id. `mask` is applied to whatever is quoted of them."""
        self.trace = trace
        self.mask = mask
        self.calls = prompted_calls(trace, payloads)
        self.prompt_tokens = trace.root.usage.prompt_tokens
        self.has_prompts = any(call.prompt.messages for call in self.calls)
        self._rates = tokens_per_byte(self.calls, self.prompt_tokens or 0)

    def _amount(self, call: PromptedCall, part: Part) -> float:
        return self._rates[call] * text_size(part.text) if self.prompt_tokens else len(part.text)

    @cached_property
    def sources(self) -> dict[Source, int]:
        """The amount from each source, the largest first. Tokens add up to the trace's prompt tokens."""
        if not self.prompt_tokens:
            return _largest_first(self._characters())
        amounts: dict[Source, float] = {}
        for call, rate in self._rates.items():
            for source, size in call.prompt.sizes.items():
                amounts[source] = amounts.get(source, 0) + rate * size
        amounts[UNEXPLAINED] = max(self.prompt_tokens - sum(amounts.values()), 0)
        return _largest_first(round_to_total(amounts, round(self.prompt_tokens)))

    def _characters(self) -> Counter[Source]:
        characters = Counter[Source]()
        for call in self.calls:
            characters[TOOLS] += sum(len(part.text) for part in call.prompt.tools)
            for part in call.prompt.messages:
                characters[part.source] += len(part.text)
        return characters

    @cached_property
    def largest(self) -> list[SentMessage]:
        """The costliest single messages."""
        sent: dict[tuple[Part, int], SentMessage] = {}
        for call in self.calls:
            occurrences = Counter[Part]()  # A user may well say the same thing twice.
            for part in call.prompt.messages:
                occurrences[part] += 1
                message = sent.setdefault((part, occurrences[part]), SentMessage(part, call))
                message.times_sent += 1
                message.amount += self._amount(call, part)
        for message in sent.values():  # Its source may have been rounded down, for the parts to add up.
            message.amount = min(message.amount, self.sources.get(message.part.source, 0))
        ranked = sorted(sent.values(), key=lambda message: -message.amount)
        return [message for message in ranked[:_MAX_LARGEST] if round(message.amount)]

    def offered_tools(self) -> dict[str, float]:
        """Return what the definition of each offered tool cost, over all calls."""
        amounts: dict[str, float] = {}
        for call in self.calls:
            for part in call.prompt.tools:
                name = part.source.name or ""
                amounts[name] = amounts.get(name, 0) + self._amount(call, part)
        return amounts

    def called_tools(self) -> set[str]:
        """Return the tools that a model asked for, or that ran."""
        ran = {node.run.name or "" for node in self.trace.nodes if node.run.run_type == "tool"}
        return ran.union(*(call.called_tools for call in self.calls))

    @property
    def cache_read(self) -> float | None:
        """The tokens read from the cache, or None if no provider reported that."""
        in_tree = self.trace.root.usage.cached_tokens
        return sum_known(call.cache_read for call in self.calls) if in_tree is None else in_tree

    @property
    def cache_written(self) -> float | None:
        """The tokens written to the cache, or None if no provider reported that."""
        return sum_known(call.cache_written for call in self.calls)

    @cached_property
    def misses(self) -> list[Miss]:
        """The calls that read less from the cache than they could have, in order."""
        return list(filter(None, (find_miss(call, self.mask) for call in self.calls)))

    def caveats(self) -> list[str]:
        """Return what the figures are, and what they lack."""
        if not self.has_prompts:
            return ["No prompts were recorded, so nothing can be told of where the tokens went."]
        if not self.prompt_tokens:
            return ["No prompt tokens were recorded, so the figures are characters."]
        caveats = ["Totals are recorded. Their parts are estimated from their size."]
        uncounted = sum(call.tokens is None and not call.node.run.failed for call in self.calls)
        if uncounted:
            caveats.append(f"{uncounted:,} of the {len(self.calls):,} model calls recorded no tokens of their own.")
        return caveats

    def to_json(self) -> JsonObject:
        """Return the analysis as `tokens --json` prints it."""
        largest = [
            self._source_json(one.part.source)
            | {"id": one.first_call.node.run.id, "times_sent": one.times_sent}
            | amount_json(round(one.amount), self.prompt_tokens)
            for one in self.largest
        ]
        sources = [
            self._source_json(source) | amount_json(amount, self.prompt_tokens)
            for source, amount in self.sources.items()
        ]
        misses = [miss._asdict() for miss in self.misses]
        return {
            "trace_id": self.trace.id,
            "prompt_tokens": self.prompt_tokens,
            "completion_tokens": self.trace.root.usage.completion_tokens,
            "sources": sources,
            "largest": largest,
            "cache": {"read": self.cache_read, "written": self.cache_written, "misses": misses},
        }

    def _source_json(self, source: Source) -> JsonObject:
        return {"kind": source.kind, "name": source.name and self.mask(source.name)}


class TraceTokensReport(NamedTuple):
    """A trace's analysis, with where the trace came from."""

    tokens: TraceTokens
    origin: Origin


def amount_json(amount: float, prompt_tokens: float | None) -> JsonObject:
    """Return an amount under `tokens` or, where no tokens were recorded, under `characters`."""
    return {"tokens": amount} if prompt_tokens else {"tokens": None, "characters": amount}


def sum_known(counts: Iterable[float | None]) -> float | None:
    """Return the sum of the counts that are known, or None if none is."""
    known = [count for count in counts if count is not None]
    return sum(known) if known else None


def _largest_first(amounts: Mapping[Source, int]) -> dict[Source, int]:
    return {source: amount for source, amount in sorted(amounts.items(), key=lambda entry: -entry[1]) if amount}
