"""Say in a sentence what would save the most tokens, or what grew most."""

from collections import Counter
from collections.abc import Mapping, Sequence

from langsmith_cli.analysis.tokens.cache_misses import Mask
from langsmith_cli.analysis.tokens.project_tokens import ProjectTokens
from langsmith_cli.analysis.tokens.prompts import UNEXPLAINED, Source
from langsmith_cli.analysis.tokens.trace_tokens import TraceTokens
from langsmith_cli.text.phrases import pluralize

# Less than this is not worth anyone's time.
_MIN_SHARE = 0.1
_MIN_SHARE_OF_RESULTS = 0.25
_MIN_TOKENS = 500
_MAX_UNEXPLAINED_SHARE = 0.5
_NOTHING = "Nothing stands out that would save much."
_LABELS = {"system": "system prompt", "tools": "tools' schemas", "user": "user", "assistant": "agent's replies"}
_REMEDIES = {
    "system_changed": "Keeping the system prompt the same",
    "tools_changed": "Keeping the tools the same, in one order,",
    "history_changed": "Leaving earlier messages as they are",
    "not_cached": "Turning the provider's cache on, or calling before it expires,",
}


def source_label(source: Source, mask: Mask, *, is_one: bool = False) -> str:
    """Return the words for a source of tokens, or with `is_one` for one message from it."""
    if source.name:
        return f"{'result' if is_one else 'results'} of {mask(source.name)}"
    if is_one and source.kind == "assistant":
        return "agent's reply"
    return _LABELS.get(source.kind, source.kind)


def trace_advice(tokens: TraceTokens) -> str:
    """Return the change that would save most in one trace, or say that none stands out."""
    shortfalls = Counter[str]()
    for miss in tokens.misses:
        shortfalls[miss.cause] += miss.tokens
    called = tokens.called_tools()
    unused = [amount for name, amount in tokens.offered_tools().items() if name not in called]
    return _best_saving(tokens.sources, unused, shortfalls, tokens.mask)


def project_advice(tokens: ProjectTokens) -> str:
    """Return what changed since the baseline or, with none, the change that would save most."""
    means = tokens.sources()
    before = tokens.baseline and tokens.baseline.prompt_tokens
    if before and tokens.prompt_tokens:
        growth = tokens.prompt_tokens / before - 1
        sentence = f"A trace's prompts went from {before:,.0f} to {tokens.prompt_tokens:,.0f} tokens ({growth:+.0%})."
        if abs(growth) < _MIN_SHARE:
            return sentence
        most = means[0] if growth > 0 else means[-1]
        return f"{sentence} The largest change is in the {source_label(most.source, str)} ({most.growth:+,.0f})."
    shortfalls = {cause: group.tokens / tokens.traces_read for cause, group in tokens.misses.items()}
    sources = {mean.source: mean.amount for mean in means}
    unused = [amount for _, amount in tokens.unused_tools()]
    return _best_saving(sources, unused, shortfalls, str)


def _best_saving(
    sources: Mapping[Source, float], unused_tools: Sequence[float], shortfalls: Mapping[str, float], mask: Mask
) -> str:
    total = sum(sources.values())
    results = {source_label(source, mask): amount for source, amount in sources.items() if source.name}
    savings: dict[str, float] = {}
    for cause, amount in shortfalls.items():
        savings[f"{_REMEDIES[cause]} would let the cache serve {amount / total:.0%} more of the prompts."] = amount
    for label, amount in results.items():
        if amount >= _MIN_SHARE_OF_RESULTS * total:
            savings[f"Shorter {label} would save most: they are {amount / total:.0%} of the prompts."] = amount
    if unused_tools and total:
        amount = sum(unused_tools)
        tools = pluralize(len(unused_tools), "tool")
        savings[f"Leaving out the {tools} never called would save {amount / total:.0%} of the prompts."] = amount
    best = max(savings, key=savings.__getitem__, default=None)
    if best and savings[best] >= max(_MIN_SHARE * total, _MIN_TOKENS):
        return best
    unexplained = sources.get(UNEXPLAINED, 0)
    if unexplained > _MAX_UNEXPLAINED_SHARE * total:
        return (
            f"Too little is known to say what would save most: {unexplained / total:.0%} is not in the recorded text."
        )
    return _NOTHING
