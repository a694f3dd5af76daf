"""Find the model calls that read less from the provider's cache than they could have, and say why."""

from collections.abc import Callable, Sequence
from itertools import zip_longest
from typing import NamedTuple

from langsmith_cli.analysis.tokens.calls import PromptedCall
from langsmith_cli.analysis.tokens.prompts import Part, Prompt, text_size
from langsmith_cli.analysis.trajectory.error_propagation import has_ended_before

Mask = Callable[[str], str]

MIN_CACHED_TOKENS = 1024
# OpenAI caches in steps of 128 tokens, and a prompt's last few tokens are never its successor's.
_MIN_SHORTFALL = 160
_USUAL_LIFETIME_MINUTES = 5
_CHARS_BEFORE = 24
_CHARS_AFTER = 32
_LABELS = {"user": "the user's message", "assistant": "the agent's reply", "system": "a system message"}


class Miss(NamedTuple):
    """A call that could have read `tokens` more from the cache."""

    id: str
    cause: str
    tokens: int
    evidence: str


def find_miss(call: PromptedCall, mask: Mask) -> Miss | None:
    """Return the miss of a call, by the agent's call before it in the same trace, or None."""
    previous = call.previous
    if not previous or not has_ended_before(previous.node, call.node):
        return None
    if _is_new_conversation(previous.prompt, call.prompt):
        return _miss(previous, call, _tokens_before_conversation(previous), mask, is_same_conversation=False)
    return _miss(previous, call, previous.tokens or 0, mask, is_same_conversation=True)


def find_miss_across_traces(previous: PromptedCall, call: PromptedCall, mask: Mask) -> Miss | None:
    """Return the miss of an agent's first call, if it read nothing and the trace before had another system prompt."""
    if call.cache_read or previous.prompt.instructions == call.prompt.instructions:
        return None
    return _miss(previous, call, previous.tokens or 0, mask, is_same_conversation=False)


def _miss(
    previous: PromptedCall, call: PromptedCall, left_there: float, mask: Mask, *, is_same_conversation: bool
) -> Miss | None:
    readable = min(left_there, call.tokens or 0)
    is_reported = call.cache_read is not None or call.cache_written is not None
    shortfall = round(readable - (call.cache_read or 0))
    if not is_reported or readable < MIN_CACHED_TOKENS or shortfall < _MIN_SHORTFALL:
        return None

    before = previous.prompt
    after = call.prompt
    if before.instructions != after.instructions:
        change = _quote_change("\n".join(before.instructions), "\n".join(after.instructions), mask)
        return Miss(call.node.run.id, "system_changed", shortfall, f"the system prompt {change}")
    if before.tools != after.tools:
        return Miss(call.node.run.id, "tools_changed", shortfall, _tool_change(before.tools, after.tools, mask))
    repeats_history = is_same_conversation and not after.is_continued
    if repeats_history and after.messages[: len(before.messages)] != before.messages:
        return Miss(call.node.run.id, "history_changed", shortfall, _history_change(before, after, mask))
    if call.cache_read:
        return None
    return Miss(call.node.run.id, "not_cached", shortfall, _why_not_cached(previous, call))


def _conversation(prompt: Prompt) -> list[Part]:
    return prompt.messages[len(prompt.instructions) :]


def _is_new_conversation(before: Prompt, after: Prompt) -> bool:
    """Return whether a prompt begins another task, so that only the instructions and the tools could be read again."""
    earlier = _conversation(before)
    later = _conversation(after)
    if later[: len(earlier)] == earlier or after.has_summary or after.is_continued:
        return False
    # Examples may come before the task, and are the same in both.
    differing = [part for part, other in zip_longest(later, earlier) if part and part != other]
    is_summary = any("summary" in part.text[:200].lower() for part in differing) and len(earlier) > len(later)
    return not is_summary and all(part.source.kind == "user" for part in differing)


def _tokens_before_conversation(call: PromptedCall) -> float:
    size = call.prompt.sizes.total()
    conversation_size = sum(text_size(part.text) for part in _conversation(call.prompt))
    return (call.tokens or 0) * (size - conversation_size) / size if size else 0


def _first_difference(first: Sequence[object], second: Sequence[object]) -> int:
    differing = (at for at, (one, other) in enumerate(zip(first, second, strict=False)) if one != other)
    return next(differing, min(len(first), len(second)))


def _quote_change(before: str, after: str, mask: Mask) -> str:
    """Quote the first place at which two texts differ. They are masked first, since a cut could hide a secret."""
    before = mask(before)
    after = mask(after)
    if before == after:
        return "differs in a masked value"
    position = _first_difference(before, after)
    return f'has "{_excerpt(after, position)}", and had "{_excerpt(before, position)}"'


def _excerpt(text: str, position: int) -> str:
    start = max(position - _CHARS_BEFORE, text.rfind("\n", 0, position) + 1)
    end = position + _CHARS_AFTER
    opening = "…" if start else ""
    closing = "…" if end < len(text) else ""
    return opening + " ".join(text[start:end].split()) + closing


def _tool_change(before: Sequence[Part], after: Sequence[Part], mask: Mask) -> str:
    position = _first_difference(before, after)
    if position == len(before):
        return mask(f"the tool {after[position].source.name} was added")
    if position == len(after):
        return mask(f"the tool {before[position].source.name} was taken away")
    old = before[position]
    new = after[position]
    if old.source == new.source:
        return f"the tool {mask(new.source.name or '')} {_quote_change(old.text, new.text, mask)}"
    change = f"tool {position + 1} is {new.source.name}, and was {old.source.name}"
    if set(before) == set(after):
        change = f"the same tools in another order: {change}"
    return mask(change)


def _history_change(before: Prompt, after: Prompt, mask: Mask) -> str:
    position = _first_difference(before.messages, after.messages)
    old = before.messages[position]
    new = after.messages[position] if position < len(after.messages) else None
    label = _LABELS.get(old.source.kind) or f"the result of {mask(old.source.name or '')}"
    place = f"message {position + 1}, {label},"
    if new is None or (new.source, new.call_id) != (old.source, old.call_id) or new in before.messages[position:]:
        return f'{place} was dropped or moved: "{_excerpt(mask(old.text), 0)}"'
    return f"{place} {_quote_change(old.text, new.text, mask)}"


def _why_not_cached(previous: PromptedCall, call: PromptedCall) -> str:
    ended = previous.node.run.end_time
    started = call.node.run.start_time
    minutes = (started - ended).total_seconds() / 60 if ended and started else 0
    if minutes > _USUAL_LIFETIME_MINUTES:
        return f"the start is the same, but {minutes:,.0f} minutes had passed, and the cache may have expired"
    if previous.cache_written == 0 and not previous.cache_read:
        return "the start is the same, and nothing was written or read: caching seems to be off"
    return "the start is the same, and nothing was read"
