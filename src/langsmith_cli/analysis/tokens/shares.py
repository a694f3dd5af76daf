"""Share each call's recorded prompt tokens among the parts of its prompt, by their size."""

import math
from collections.abc import Mapping, Sequence
from typing import TypeVar

from langsmith_cli.analysis.tokens.calls import PromptedCall

Key = TypeVar("Key")

_USUAL_BYTES_PER_TOKEN = 4
# Digits and dense data come near the first, and plain prose near the second.
_FEWEST_BYTES_PER_TOKEN = 2
_MOST_BYTES_PER_TOKEN = 5
_FRAMING_TOKENS_PER_MESSAGE = 10


def tokens_per_byte(calls: Sequence[PromptedCall], total: float) -> dict[PromptedCall, float]:
    """Return what a byte of each call's prompt stands for. What that leaves of the trace's `total` is unexplained.

    Where a tracer counted only above the calls, those with no count share what the others leave.
    """
    uncounted = {call for call in calls if call.tokens is None and not call.node.run.failed}
    uncounted_size = sum(call.prompt.sizes.total() for call in uncounted)
    left = total - sum(call.tokens or 0 for call in calls)
    rates: dict[PromptedCall, float] = {}
    unexplained: dict[PromptedCall | None, float] = {}
    for call in calls:
        size = call.prompt.sizes.total()
        tokens = call.tokens or 0
        if call in uncounted and size:
            tokens = max(left, 0) * size / uncounted_size
        unexplained[call] = _unexplained(call, tokens, unexplained.get(call.previous, 0))
        rates[call] = (tokens - unexplained[call]) / size if size else 0
    return rates


def _unexplained(call: PromptedCall, tokens: float, in_previous_call: float) -> float:
    prompt = call.prompt
    size = prompt.sizes.total()
    at_most = size / _FEWEST_BYTES_PER_TOKEN + _FRAMING_TOKENS_PER_MESSAGE * len(prompt.messages)
    if tokens > at_most or prompt.has_media or prompt.is_continued:
        return max(tokens - size / _USUAL_BYTES_PER_TOKEN, 0)
    # Schemas that were not traced are still sent when a long history has come to hide them.
    return max(min(in_previous_call, tokens - size / _MOST_BYTES_PER_TOKEN), 0)


def round_to_total(amounts: Mapping[Key, float], total: int) -> dict[Key, int]:
    """Return whole numbers that add up to the total, which is the amounts' sum but for rounding."""
    rounded = {key: math.floor(amount + 1e-6) for key, amount in amounts.items()}
    by_remainder = sorted(amounts, key=lambda key: rounded[key] - amounts[key])
    for key in by_remainder[: max(total - sum(rounded.values()), 0)]:
        rounded[key] += 1
    return rounded
