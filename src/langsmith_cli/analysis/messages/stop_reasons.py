"""Read why a model stopped, and classify the reason, whichever provider gave it."""

import re
from functools import lru_cache
from typing import Literal, NamedTuple

from langsmith_cli.analysis.messages.parsing import FORMATS, join_streamed_outputs
from langsmith_cli.schemas.run import Run
from langsmith_cli.text.jsonio import Json, JsonObject, as_object, dig, first_present, is_object

StopKind = Literal["good", "background", "suspended", "token_limit", "cut", "refusal", "guardrail", "exception"]

_REASONS: dict[StopKind, str] = {
    "good": "stop end_turn stop_sequence tool_use tool_call tool_calls function_call complete completed eos eos_token "
    "finish_reason_unspecified",
    "background": "queued in_progress",
    "suspended": "pause_turn compaction",
    "token_limit": "length max_tokens max_output_tokens max_completion_tokens model_length continuation "
    "model_context_window_exceeded",
    "cut": "incomplete cancelled max_messages steered reasoning_deadline_exceeded server_timeout",
    "refusal": "refusal content_filter content_filtered safety prohibited_content blocklist spii recitation language "
    "image_safety image_prohibited_content image_recitation escalation pup_limited_disabled model_armor jailbreak",
    "guardrail": "guardrail_intervened",
    "exception": "error failed other image_other no_image malformed_function_call malformed_response "
    "malformed_tool_use malformed_model_output unexpected_tool_call too_many_tool_calls missing_thought_signature "
    "schema_enforcement_failed",
}
_KINDS: dict[str, StopKind] = {
    reason.replace("_", ""): kind for kind, reasons in _REASONS.items() for reason in reasons.split()
}
_ANY_REASON = "|".join(sorted(_KINDS, key=len, reverse=True))
_REASON_KEYS = ("finish_reason", "finishReason", "stop_reason", "stopReason", "done_reason")
_RESPONSE_PATHS = [place for one in FORMATS for place in one.response_paths]


class Stop(NamedTuple):
    """Why a model stopped."""

    reason: str
    """In the provider's own word."""
    kind: StopKind | None
    """None if the word is not known."""
    detail: str | None = None
    """The provider's message about a failure."""


def read_stop(run: Run) -> Stop | None:
    """Return why the model stopped, or None if that was not recorded."""
    outputs = join_streamed_outputs(run.outputs, model_call=True)
    nested = (dig(outputs, *place) for place in _RESPONSE_PATHS if place[0] in outputs)
    responses = [*filter(is_object, nested), outputs]
    for read in (_blocked_prompt, _unfinished_response, _finish_reason):
        for response in responses:
            if stop := read(response):
                # To the Vercel AI SDK, `other` only means that the provider's own word is not known.
                return stop._replace(kind=None) if stop.reason == "other" and "candidates" not in outputs else stop
    return _stop_in_metadata(run.metadata)


@lru_cache(maxsize=256)
def stop_kind(reason: str) -> StopKind | None:
    """Classify a reason, in any letter case and spelling. Return None if it is not known.

    Merging a stream's chunks may join several reasons into one word. The last that is not good then counts.
    """
    letters = re.sub(r"[\W_]", "", reason.rpartition(".")[2].lower())
    words: list[str] = re.findall(_ANY_REASON, letters)
    if not words or "".join(words) != letters:
        return None
    unusual = [word for word in words if _KINDS[word] != "good"]
    return _KINDS[unusual[-1]] if unusual else "good"


def _blocked_prompt(response: JsonObject) -> Stop | None:
    feedback = response.get("prompt_feedback") or response.get("promptFeedback")
    reason = feedback and first_present(as_object(feedback), "block_reason", "blockReason")
    if not reason:
        return None
    # Some clients write out the enum's default, though nothing was blocked.
    is_default = str(reason).lower().endswith("unspecified")
    is_bare = not response.get("candidates") and not first_present(response, *_REASON_KEYS)
    return Stop(str(reason), "refusal") if is_bare or not is_default else None


def _unfinished_response(response: JsonObject) -> Stop | None:
    """Read the status of a response from OpenAI's Responses API, unless that is `completed`."""
    reason = _text(dig(response, "incomplete_details", "reason"))
    status = _text(response.get("status"))
    if reason:
        kind = stop_kind(reason)
        if kind in ("token_limit", "refusal"):
            return Stop(reason, kind)
        return Stop(reason, "cut")
    if status and stop_kind(status) in ("cut", "exception", "background"):
        error = response.get("error")
        return Stop(status, stop_kind(status), _text(dig(error, "message") or error))
    return None


def _finish_reason(response: JsonObject) -> Stop | None:
    reason = first_present(response, *_REASON_KEYS)
    if is_object(reason):  # The Vercel AI SDK gives its own word and the provider's.
        is_vague = reason.get("unified") in ("other", "error")
        reason = reason["raw"] if is_vague and stop_kind(_text(reason.get("raw")) or "") else reason.get("unified")
    if not reason or not isinstance(reason, str):
        return None
    detail = first_present(response, "finish_message", "finishMessage") or dig(response, "error", "message")
    return Stop(reason, stop_kind(reason), _text(detail))


def _stop_in_metadata(metadata: JsonObject) -> Stop | None:
    """Read the reason where the OpenAI Agents SDK and Claude Code put it. Any other `status` there is the user's."""
    is_response = metadata.get("object") == "response" or metadata.get("status") == "incomplete"
    stop = _unfinished_response(metadata) if is_response or "incomplete_details" in metadata else None
    return stop or _finish_reason(as_object(metadata.get("ls_invocation_params")))


def _text(value: Json) -> str | None:
    return value if isinstance(value, str) and value.strip() else None
