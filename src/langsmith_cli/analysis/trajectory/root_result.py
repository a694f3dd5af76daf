"""Read what a trace's root returned: an answer, a failure, blank text, or nothing."""

import re
from typing import Literal, NamedTuple

from langsmith_cli.analysis.messages.message import Message, text_part
from langsmith_cli.analysis.messages.turns import without_summaries
from langsmith_cli.analysis.tool_results.error_causes import ERROR_KEYS
from langsmith_cli.analysis.tool_results.tool_failures import find_tool_failure
from langsmith_cli.schemas.run import Run
from langsmith_cli.text.jsonio import (
    Json,
    JsonObject,
    JsonPath,
    as_object,
    as_text,
    dig,
    dumps,
    is_object,
    parse_embedded_json,
)

_WRAPPER_KEYS = ("output", "result")
_ENVELOPE_KEYS = (*_WRAPPER_KEYS, "response", "data")
_ANSWER_KEY = re.compile(
    r"(?:final|agent|assistant|structured)?(?:answer|output|response|reply|result)(?:text)?"
    r"|text|content|generation|completion|finalmessage"
)
# These count as an answer beside an `error`, but a blank one is no sign that the agent gave none.
_PRODUCT_KEY = re.compile(
    r"\w*(?:answer|output|response|reply|result|summary|report|completion|data|row|record|item)s?"
)
# Each key of a status or a flag, and the key that means the same in a tool's result.
_FLAG_KEYS = {
    **dict.fromkeys(("status", "state"), "status"),
    **dict.fromkeys(("statuscode", "httpstatus"), "statuscode"),
    **dict.fromkeys(("success", "successful", "succeeded", "issuccess", "ok"), "success"),
    **dict.fromkeys(("iserror", "haserror", "failed"), "iserror"),
    **dict.fromkeys(("exitcode", "returncode"), "exitcode"),
}
# A tool may look up a job with such a status, but a root's status is its own.
_FAILING_STATUSES = ("timeout", "timedout", "aborted", "crashed", "errored")
_ERROR_KEYS = (*ERROR_KEYS, "errors")
_EXPLANATION_KEYS = (*_ERROR_KEYS, "message", "detail", "reason")


class RootResult(NamedTuple):
    """What a root returned, and where in the run that is."""

    kind: Literal["nothing", "answer", "failure", "blank", "data"]
    """`data` is something in which no answer can be singled out, such as a graph's state."""
    text: str = ""
    """The answer, or the line that tells of the failure."""
    path: JsonPath = ("outputs",)


def read_root_result(root: Run, messages: list[Message], last_reply: str) -> RootResult:
    """Classify what a root returned. `messages` are those that its outputs hold, if any."""
    fields, path = _unwrap(root.outputs)
    recorded = {key: value for key, value in fields.items() if value is not None}
    if not recorded:
        return RootResult("nothing")
    # A graph's state repeats its inputs, and those are no answer.
    inputs = [value for value in as_object(root.inputs).values() if isinstance(value, str)]
    new = {key: value for key, value in recorded.items() if value not in inputs}
    answer = _message_answer(messages, recorded, path) or _keyed_answer(recorded, path, has_messages=bool(messages))
    products = [key for key in new if _is_filled(new[key]) and _is_product(key, new[key], last_reply)]
    has_answer = bool(products) or (answer.kind == "answer" and answer.text not in inputs)
    if failure := _failure(recorded, path, has_answer=has_answer):
        return failure._replace(path=path) if _is_inside_text(root.outputs, path) else failure
    if answer.kind == "blank" and not messages and any(isinstance(new[key], str) for key in products):
        return RootResult("data", path=path)
    if _is_inside_text(root.outputs, path):
        return RootResult("answer", dig(root.outputs, *path[1:]), path)
    return answer


def _is_product(key: str, value: Json, last_reply: str) -> bool:
    """Return whether a field holds something that the agent made, by its key or because the model said it."""
    name = _normalize(key)
    return bool(_PRODUCT_KEY.fullmatch(name)) or (value == last_reply and name not in _ERROR_KEYS)


def _is_inside_text(outputs: Json, path: JsonPath) -> bool:
    return isinstance(dig(outputs, *path[1:]), str) and len(path) > 1


def _unwrap(outputs: Json) -> tuple[JsonObject, JsonPath]:
    """Return the object that the program returned, and its path. A tracer puts a value under `output`.

    An object that was returned as JSON text is the last to be unwrapped, since a path cannot lead into it.
    """
    fields = outputs if is_object(outputs) else {"output": outputs}
    path = ("outputs",)
    while len(fields) == 1:
        [(key, inner)] = fields.items()
        if key not in _ENVELOPE_KEYS:
            break
        decoded = isinstance(inner, str) and as_object(parse_embedded_json(inner))
        if decoded:
            return decoded, (*path, key)
        if not is_object(inner):
            break
        fields = inner
        path = (*path, key)
    return fields, path


def _normalize(key: str) -> str:
    return key.replace("_", "").lower()


def _is_filled(value: Json) -> bool:
    return bool(value.strip() if isinstance(value, str) else value)


def _message_answer(messages: list[Message], fields: JsonObject, path: JsonPath) -> RootResult | None:
    """Return the last message as the answer, if it is the assistant's final one."""
    said = without_summaries(messages)
    if not said or not said[-1].is_final:
        return None
    if not said[-1].is_empty:
        return RootResult("answer", said[-1].text, path)
    elsewhere = _keyed_answer({key: value for key, value in fields.items() if key not in _WRAPPER_KEYS}, path, True)
    is_structured = elsewhere.kind == "answer" and _normalize(str(elsewhere.path[-1])) not in ("content", "text")
    return elsewhere if is_structured else RootResult("blank", path=path)


def _keyed_answer(fields: JsonObject, path: JsonPath, has_messages: bool) -> RootResult:
    """Return the value under an answer's key, or else the only value."""
    keys = [key for key in fields if _ANSWER_KEY.fullmatch(_normalize(key))]
    if has_messages:  # These then hold the messages themselves, or a part of one.
        keys = [key for key in keys if key not in ("content", "text") and not _holds_messages(key, fields[key])]
    elif len(fields) == 1 and _normalize(next(iter(fields))) not in (*_FLAG_KEYS, *_ERROR_KEYS):
        keys = list(fields)
    texts = [key for key in keys if isinstance(fields[key], str)]
    filled = [key for key in (*texts, *keys) if _is_filled(fields[key])]
    key = next(iter(filled or texts or keys), None)
    if key:
        kind = "blank" if texts and not filled else "answer"
        return RootResult(kind, as_text(fields[key]), (*path, key))
    return RootResult("data", path=path)


def _holds_messages(key: str, value: Json) -> bool:
    return key in _WRAPPER_KEYS and not isinstance(value, str)


def _failure(fields: JsonObject, path: JsonPath, *, has_answer: bool) -> RootResult | None:
    """Return the failure that a status or a flag reports, or that an error does if no answer stands beside it."""
    flags = [key for key in fields if _is_failing_flag(_normalize(key), fields[key])]
    errors = [key for key in fields if _normalize(key) in _ERROR_KEYS and _is_error(_normalize(key), fields[key])]
    signs = flags if has_answer else flags + errors
    failing = next(iter(signs), None)
    if not failing:
        return None
    for key, value in fields.items():
        is_explanation = _normalize(key) in _EXPLANATION_KEYS and value is not True
        line = is_explanation and _failure_line("error", value)
        if line:
            return RootResult("failure", line, (*path, key))
    return RootResult("failure", dumps({failing: fields[failing]})[1:-1], (*path, failing))


def _is_failing_flag(name: str, value: Json) -> bool:
    meaning = _FLAG_KEYS.get(name)
    if not meaning:
        return False
    if is_object(value):  # As in the A2A protocol.
        value = value.get("state")
    is_failing_word = meaning == "status" and isinstance(value, str) and _normalize(value) in _FAILING_STATUSES
    return is_failing_word or bool(_failure_line(meaning, value))


def _is_error(name: str, value: Json) -> bool:
    key = "errors" if name == "errors" else "error"
    return bool(_failure_line(key, value))


def _failure_line(key: str, value: Json) -> str | None:
    """Judge one field as the same field of a tool's result would be judged."""
    return find_tool_failure(Message("tool", [text_part(dumps({key: value}))]))
