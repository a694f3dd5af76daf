"""Total a trace's time, tokens and cost by run name and by model.

Each run counts only its own share, without its children's, so the totals add up.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from langsmith_cli.analysis.trace.timing import Interval, self_time
from langsmith_cli.schemas.usage import COST_DIGITS
from langsmith_cli.text.jsonio import JsonObject
from langsmith_cli.tree import Node, Trace

_MIN_GROWING_CALLS = 5
_MIN_GROWTH_FACTOR = 2


def own_usage(node: Node) -> tuple[float, float]:
    """Return the tokens and the cost that a run adds to its children's."""
    tokens = node.usage.total_tokens or 0
    cost = node.usage.total_cost or 0
    if node.children and (tokens or cost):
        tokens -= sum([child.usage.total_tokens or 0 for child in node.children])
        cost = round(cost - sum([child.usage.total_cost or 0 for child in node.children]), COST_DIGITS - 2)
    return tokens, max(cost, 0)


def find_hot_spots(trace: Trace, timeline: dict[Node, Interval]) -> JsonObject:
    """Return, as JSON, the totals by name and by model, the share of cached tokens, and prompts that keep growing."""
    by_name: dict[str | None, list[float]] = defaultdict(lambda: [0, 0, 0, 0])
    by_model: dict[str | None, list[float]] = defaultdict(lambda: [0, 0, 0, 0])
    for node in trace.nodes:
        milliseconds = self_time(node, timeline)
        tokens, cost = own_usage(node)
        for sums in (by_name[node.run.name], by_model[node.run.model]):
            sums[0] += 1
            sums[1] += milliseconds
            sums[2] += tokens
            sums[3] += cost
    by_model.pop(None, None)
    share = cached_share(trace)
    return {
        "by_name": _table("name", by_name),
        "by_model": _table("model", by_model),
        "cached_tokens": trace.root.usage.cached_tokens,
        "cached_share": share and round(share, 4),
        "prompt_growth": list(growing_prompts(trace)),
    }


def cached_share(trace: Trace) -> float | None:
    """Return the share of the prompt tokens that were read from a cache, or None if that was not reported."""
    usage = trace.root.usage
    if usage.cached_tokens is None or not usage.prompt_tokens:
        return None
    return usage.cached_tokens / usage.prompt_tokens


def _table(key: str, sums: dict[str | None, list[float]]) -> list[JsonObject]:
    return [
        {key: name, "count": count, "self_ms": ms, "tokens": tokens or None, "cost": round(cost, 10) or None}
        for name, (count, ms, tokens, cost) in sorted(sums.items(), key=lambda entry: -entry[1][1])
    ]


def growing_prompts(trace: Trace) -> Iterator[JsonObject]:
    """Yield the model calls, by name, whose prompts grew on most calls and at least doubled overall."""
    calls: dict[str | None, list[Node]] = defaultdict(list)
    for node in trace.nodes:
        if node.run.run_type == "llm" and node.usage.prompt_tokens and own_usage(node)[0]:
            calls[node.run.name].append(node)
    for name, nodes in calls.items():
        sizes = [node.usage.prompt_tokens or 0 for node in nodes]
        steady = sum(after > before for before, after in pairwise(sizes)) >= 0.8 * (len(sizes) - 1)
        if len(sizes) >= _MIN_GROWING_CALLS and steady and sizes[-1] >= _MIN_GROWTH_FACTOR * sizes[0]:
            last = nodes[-1].run.id
            yield {"id": last, "name": name, "calls": len(sizes), "first_tokens": sizes[0], "last_tokens": sizes[-1]}
