"""Read a run's own tokens and cost, wherever the SDK or the provider recorded them."""

import math
from itertools import chain
from typing import NamedTuple

from langsmith_cli.schemas.run import MODEL_RUN_TYPES
from langsmith_cli.schemas.usage import COST_DIGITS, UNKNOWN_USAGE, USAGE_FIELDS, Usage
from langsmith_cli.text.jsonio import Json, JsonObject, as_object, dig, is_object
from langsmith_cli.text.phrases import quote_value

NEGATIVE_USAGE = "a cost or a number of tokens below zero"
TOO_MANY_CACHED = "more cached tokens than prompt tokens"

_USAGE_PATHS = (
    ("usage_metadata",),
    ("usageMetadata",),
    ("generations", 0, 0, "message", "kwargs", "usage_metadata"),
    ("generations", 0, 0, "message", "usage_metadata"),
    ("generations", 0, "message", "kwargs", "usage_metadata"),
    ("llm_output", "token_usage"),
    ("llm_output", "usage"),
    ("llmOutput", "tokenUsage"),
    ("usage",),
    ("output", "usage_metadata"),
    ("output", "usage"),
    ("output", -1, "usage"),
    ("output", -1, "response", "usage"),
    ("output", -1, "metadata", "usage"),
)
# For each field of `Usage`, its names in the providers' replies.
_PROVIDER_KEYS = (
    ("total_tokens", "totalTokens", "total_token_count", "totalTokenCount"),
    ("input_tokens", "prompt_tokens", "promptTokens", "inputTokens", "prompt_token_count", "promptTokenCount"),
    (
        "output_tokens",
        "completion_tokens",
        "completionTokens",
        "outputTokens",
        "candidates_token_count",
        "candidatesTokenCount",
    ),
    ("total_cost",),
    ("input_cost",),
    ("output_cost",),
    (
        *("cache_read", "cached_tokens", "cache_read_input_tokens", "cacheReadInputTokens"),
        *("cached_content_token_count", "cachedContentTokenCount", "prompt_cache_hit_tokens"),
    ),
    ("reasoning", "reasoning_tokens", "thoughts_token_count", "thoughtsTokenCount"),
)
# Anthropic and Bedrock count these separately from the input tokens.
_CACHE_TOKEN_KEYS = (
    "cache_read_input_tokens",
    "cache_creation_input_tokens",
    "cacheReadInputTokens",
    "cacheWriteInputTokens",
)
_CACHE_WRITE_KEYS = (
    *("cache_creation_input_tokens", "cache_creation", "cache_write", "cache_write_tokens"),
    *("cacheWriteInputTokens", "cacheWriteTokens", "cacheWrite"),
)
_CACHE_LIFETIME_KEYS = ("ephemeral_5m_input_tokens", "ephemeral_1h_input_tokens")
_MODEL_RESPONSE_KEYS = {
    *("choices", "candidates", "generations", "llm_output", "llmOutput"),
    *("stop_reason", "stopReason", "model"),
}
_KNOWN_KEYS = frozenset(chain(*_PROVIDER_KEYS, _CACHE_TOKEN_KEYS))

_Numbers = list[float | None]
"""The numbers of a usage, in the order of `Usage`'s fields."""


class ReportedUsage(NamedTuple):
    """What one record says of its usage."""

    usage: Usage = UNKNOWN_USAGE
    flaws: tuple[str, ...] = ()
    """A description of each impossible value that was left out."""
    in_metadata: Usage | None = None
    """What its `usage_metadata` alone says."""


_NOTHING_REPORTED = ReportedUsage()


def parse_number(value: Json) -> float | None:
    """Return a value as a float, or None if it is empty or not finite. Raises `ValueError` for a non-number."""
    if value is None or value in ("", "None"):
        return None
    try:
        found = float(value)
    except (TypeError, ValueError):
        raise ValueError(f"{quote_value(value)} is not a number") from None
    return found if math.isfinite(found) else None


def read_usage(record: JsonObject, metadata: JsonObject, run_type: str | None) -> ReportedUsage:
    """Return a record's usage: its own fields, and for what they lack, the usage in its outputs or its metadata."""
    outputs = record.get("outputs")
    usage_metadata = metadata.get("usage_metadata")
    in_metadata = None
    if usage_metadata and is_object(usage_metadata):
        in_metadata = _parse_logged_usage(usage_metadata)
    logged = in_metadata
    if outputs and is_object(outputs):
        logged = _usage_in_outputs(outputs, run_type) or in_metadata
    if not logged and not any(map(record.get, USAGE_FIELDS)):
        return _NOTHING_REPORTED
    given = map(record.get, USAGE_FIELDS)
    numbers = [
        *map(parse_number, given),
        _token_detail(record, "prompt", "cache_read"),
        _token_detail(record, "completion", "reasoning"),
    ]
    if logged:
        numbers = list(map(_own_or_logged, numbers, logged))
    is_model_call = run_type in MODEL_RUN_TYPES
    usage, flaws = _build_usage(numbers, is_model_call)
    if not in_metadata or not any(in_metadata):
        return ReportedUsage(usage, flaws)
    if numbers == in_metadata:
        return ReportedUsage(usage, flaws, usage)
    return ReportedUsage(usage, flaws, _build_usage(in_metadata, is_model_call)[0])


def _own_or_logged(own: float | None, logged: float | None) -> float | None:
    # A server may write 0 for a count that it does not know.
    if own or logged is None:
        return own
    return logged


def _token_detail(record: JsonObject, side: str, name: str) -> float | None:
    details = record.get(f"{side}_token_details")
    if not is_object(details):
        return None
    return parse_number(as_object(details.get("raw", details)).get(name))


def _usage_in_outputs(outputs: JsonObject, run_type: str | None) -> _Numbers | None:
    """Return the usage logged with a model's response, from which the server computes the run's usage."""
    if run_type not in MODEL_RUN_TYPES:
        # A run that only forwards a model's message used nothing, and a tool may return any `usage`.
        # A run of no type that returns a model's whole result is taken for the call.
        forwarded_types = ("ai", "LLMResult") if run_type else ("ai",)
        is_forwarded = outputs.get("type") in forwarded_types
        is_model_response = not _MODEL_RESPONSE_KEYS.isdisjoint(outputs)
        if is_forwarded or not (is_model_response or "usage_metadata" in outputs):
            return None
    for path in _USAGE_PATHS:
        logged = path[0] in outputs and as_object(dig(outputs, *path))
        numbers = _parse_logged_usage(logged) if logged else []
        if any(numbers):
            return numbers
    return None


def _parse_logged_usage(logged: JsonObject) -> _Numbers:
    """Return the numbers of a logged usage object.

    The object is part of a user's payload, so it may hold anything.
    """
    flat = _flatten(logged)
    figures = {key: parse_number(value) for key, value in flat.items() if key in _KNOWN_KEYS and _is_number(value)}
    numbers: _Numbers = [None] * len(_PROVIDER_KEYS)
    for index, names in enumerate(_PROVIDER_KEYS):
        for name in names:
            if name in figures:
                numbers[index] = figures[name]
                break
    if cache_tokens := sum(filter(None, map(figures.get, _CACHE_TOKEN_KEYS))):
        total, prompt, completion = (one or 0 for one in numbers[:3])
        if total != prompt + completion:
            numbers[1] = prompt + cache_tokens
    return numbers


def _flatten(logged: JsonObject) -> JsonObject:
    """Return a usage object with the keys of its details beside its own."""
    flat: JsonObject = {}
    for key, value in logged.items():
        if is_object(value):
            flat = value | flat | {key: value.get("total")}
        else:
            flat[key] = value
    return flat


def cache_writes(record: JsonObject, metadata: JsonObject) -> int | None:
    """Return how many tokens a model call wrote to its provider's cache, or None if that was not reported."""
    outputs = as_object(record.get("outputs"))
    logged = (dig(outputs, *path) for path in _USAGE_PATHS if path[0] in outputs)
    for report in filter(is_object, (record.get("prompt_token_details"), *logged, metadata.get("usage_metadata"))):
        flat = _flatten(report)
        totals = [flat[key] for key in _CACHE_WRITE_KEYS if _is_number(flat.get(key))][:1]
        # LangChain gives Anthropic's writes by their lifetime, and then sets their total to 0.
        by_lifetime = [flat[key] for key in _CACHE_LIFETIME_KEYS if _is_number(flat.get(key))]
        if totals or by_lifetime:
            return int(max(sum(parse_number(one) or 0 for one in counts) for counts in (totals, by_lifetime)))
    return None


def _is_number(value: Json) -> bool:
    return type(value) in (int, float) or (isinstance(value, str) and value.replace(".", "", 1).isdecimal())


def _build_usage(numbers: _Numbers, is_model_call: bool) -> tuple[Usage, tuple[str, ...]]:
    """Return the numbers as a `Usage` without the impossible ones, and a description of those.

    Zero tokens means unknown, as v1 writes 0 for that. For some tokens, a cost of 0 is a real price, and none
    cached is a real count.
    """
    flaws: tuple[str, ...] = ()
    if any(one and one < 0 for one in numbers):
        numbers = [None if one and one < 0 else one for one in numbers]
        flaws = (NEGATIVE_USAGE,)
    total, prompt, completion, cost, prompt_cost, completion_cost, cached, reasoning = numbers
    tokens = _token_count(total or (prompt or 0) + (completion or 0))
    if cached and prompt and cached > prompt:
        cached = None
        flaws = (*flaws, TOO_MANY_CACHED)
    is_free = cost == 0 and bool(tokens)
    cost = _round_cost(cost or (prompt_cost or 0) + (completion_cost or 0))
    if cost is None and is_free:
        cost = 0.0
    cached_tokens = 0 if cached == 0 and tokens else _token_count(cached)
    unpriced_tokens = tokens if is_model_call and cost is None else None
    usage = Usage(
        *(tokens, _token_count(prompt), _token_count(completion)),
        *(cost, _round_cost(prompt_cost), _round_cost(completion_cost)),
        *(cached_tokens, _token_count(reasoning), unpriced_tokens),
    )
    if not any(usage):
        return UNKNOWN_USAGE, flaws
    return usage, flaws


def _token_count(tokens: float | None) -> int | None:
    return int(tokens or 0) or None


def _round_cost(cost: float | None) -> float | None:
    return round(cost or 0, COST_DIGITS) or None
