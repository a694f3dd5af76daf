"""Decide whether a tool's structured result is a failure, by its flags, its codes and its error fields.

A record that was looked up may have such fields too: a ticket's `error`, a build's `status`. What tells the two apart
is that a failure holds little besides its own description and the call's arguments.
"""

import re

from langsmith_cli.analysis.tool_results.error_causes import (
    ERROR_KEYS,
    MESSAGE_KEYS,
    STREAM_KEYS,
    as_validation_issue,
    cause_in_text,
    cause_in_value,
    is_error_text,
)
from langsmith_cli.analysis.tool_results.error_lines import find_error_line
from langsmith_cli.analysis.tool_results.result_unwrapping import normalize_keys, unwrap_result
from langsmith_cli.text.jsonio import Json, JsonObject, as_object, dig, dumps, is_list, is_object, scalar_texts, walk

_EXIT_CODE_KEYS = ("exitcode", "returncode", "exitstatus")
_HTTP_STATUS_KEYS = ("status", "statuscode", "httpstatus", "httpstatuscode")
_ERROR_CODE_KEYS = ("errcode", "errorcode", "errno")
_CODE_KEYS = ("code", "cod", "ret")
_SUCCESS_KEYS = ("success", "ok", "succeeded", "successful", "issuccess")
_KIND_KEYS = ("status", "type", "object", "result", "outcome")
_TEXT_KEYS = (*MESSAGE_KEYS, "result", "output", "response")
_ERROR_KINDS = ("error", "failed", "failure", "fail", "失败")
_ERROR_STATUSES = ("OVER_QUERY_LIMIT", "REQUEST_DENIED", "INVALID_REQUEST", "UNKNOWN_ERROR")  # Google's Maps APIs.
_OUTCOME_KEYS = frozenset((
    *ERROR_KEYS, *STREAM_KEYS, *_EXIT_CODE_KEYS, *_HTTP_STATUS_KEYS, *_ERROR_CODE_KEYS, *_CODE_KEYS, *_SUCCESS_KEYS,
    *_KIND_KEYS, *_TEXT_KEYS, "errors",
))  # fmt: skip
# What else a failure says about itself: where and when it happened, and what to do.
_CONTEXT_KEY = (
    r"(?:request|trace|correlation|log|call|session)id|tool\w*|server\w*|service|provider|source|method|operation"
    r"|action|jsonrpc|endpoint|\w*url|\w*time\w*|duration\w*|elapsed\w*|meta\w*|error\w+|\w+code|\w*retry\w*|stack\w*|traceback"
    r"|(?:suggest|hint|help|tip|note|doc|example|usage|available|valid|supported|allowed|expected|troubleshoot)\w*"
)
_RECORD_KEY = r"title|subject|author|assignee|reporter|level|severity|priority|(?:created|updated|finished)\w*"
_MAX_FAILURE_KEYS = 12


def find_error_in_fields(value: Json, arguments: str) -> str | None:
    """Return the line that tells why an object or a list is a failure, or None if it is not one."""
    if is_list(value):
        issue = as_validation_issue(value)
        return issue.message if issue else _nested_error(value, arguments)
    fields = normalize_keys(as_object(value))
    exit_code = dig(fields, "metadata", "exit_code")
    if exit_code is not None:  # Where Codex's shell puts it.
        fields["exitcode"] = exit_code
    issue = len(fields) == 1 and as_validation_issue(fields.get("detail"))
    if issue:
        return issue.message
    if not _OUTCOME_KEYS.isdisjoint(fields):
        exit_code = _exit_code(fields)
        if exit_code == 0 or (exit_code == 1 and _is_silent(fields)):
            return None  # Exit code 1 with no output, as from a search without a hit, is an answer.
        if key := _failure_key(fields, arguments):
            written = next((one for one in value if key in normalize_keys({one: None})), key)
            return cause_in_value(value) or dumps({written: fields[key]})[1:-1]
        if line := _error_in_texts(fields, arguments):
            return line
    return _error_one_level_down(fields, arguments)


def _exit_code(fields: JsonObject) -> int | None:
    return next((fields[key] for key in _EXIT_CODE_KEYS if type(fields.get(key)) is int), None)


def _is_silent(fields: JsonObject) -> bool:
    printed = [fields[key] for key in STREAM_KEYS if key in fields]
    return bool(printed) and not any(printed) and not _error_key(fields)


def _failure_key(fields: JsonObject, arguments: str) -> str | None:
    """Return the key that marks an object as a failure, or None."""
    flag = _failure_flag(fields)
    if flag:
        # A job that was looked up can say "success": false. The job failed, and the lookup did not.
        is_looked_up = flag != "iserror" and "id" in fields and _has_record_key(_own_data(fields, arguments))
        return None if is_looked_up else flag

    key = _error_key(fields) or _failed_status_key(fields)
    if key:
        return None if _is_record(fields, key, arguments) else key

    # Anything may have a code, but few things have only a message beside it.
    code = next((key for key in (*_ERROR_CODE_KEYS, *_CODE_KEYS) if _is_error_code(key, fields.get(key))), None)
    has_message = any(is_error_text(fields.get(key)) for key in MESSAGE_KEYS)
    return code if code and has_message and not _own_data(fields, arguments) else None


def _failure_flag(fields: JsonObject) -> str | None:
    return next((key for key, value in fields.items() if _is_failure_flag(key, value)), None)


def _failed_status_key(fields: JsonObject) -> str | None:
    for key in _KIND_KEYS:
        value = fields.get(key)
        if isinstance(value, str) and value.lower() in _ERROR_KINDS:
            return key
    return None


def _is_failure_flag(key: str, value: Json) -> bool:
    if isinstance(value, bool):
        return key in ("iserror", "error") if value else key in _SUCCESS_KEYS
    if key in _EXIT_CODE_KEYS:
        return isinstance(value, int) and value != 0
    return key in _HTTP_STATUS_KEYS and (_is_http_error(value) or value in _ERROR_STATUSES)


def _is_http_error(value: Json) -> bool:
    return isinstance(value, int | str) and bool(re.fullmatch(r"[45]\d\d", str(value)))


def _is_error_code(key: str, value: Json) -> bool:
    if type(value) is int and (value < 0 or (value > 0 and key in _ERROR_CODE_KEYS)):
        return True
    is_named_code = key in _ERROR_CODE_KEYS and is_error_text(value) and str(value).isupper()
    return is_named_code or _is_http_error(value)


def _error_key(fields: JsonObject) -> str | None:
    """Return the error key that holds a message or a code, or None.

    Numbers under `error` are measurements, and a list of `errors` beside other results is a finding.
    """
    filled = [key for key, value in fields.items() if _is_filled(value)]
    keys = filled if filled == ["errors"] else [key for key in filled if key in ERROR_KEYS]
    for key in keys:
        if as_object(fields[key]).get("code") or any(is_error_text(item) for _, item in walk(fields[key])):
            return key
    return None


def _is_filled(value: Json) -> bool:
    if is_object(value):  # GraphQL leaves a null under `data` for each field that failed.
        return any(value.values())
    return bool(value)


def _is_record(fields: JsonObject, key: str, arguments: str) -> bool:
    """Return whether the error or the state under `key` belongs to a thing that was looked up."""
    own = _own_data(fields, arguments)
    if _has_record_key(own):
        return True
    has_id = any(name.endswith("id") and not re.fullmatch(_CONTEXT_KEY, name) for name in fields)
    if has_id and str(fields.get("status")).lower() in ("failed", "failure", "fail"):
        return True
    # A failure's first key is its error or status, and a record's is its id or name.
    first = next(iter(fields))
    has_identity = has_id or first == "name" or type(fields[first]) is int
    enough_data = 2 if has_identity else 3
    return first not in (key, "status") and len(own) >= enough_data


def _has_record_key(keys: list[str]) -> bool:
    return any(re.fullmatch(_RECORD_KEY, key) for key in keys)


def _own_data(fields: JsonObject, arguments: str) -> list[str]:
    """Return the keys that hold more than an outcome, its context, or one of the call's arguments."""
    keys = [key for key, value in fields.items() if value and key not in _OUTCOME_KEYS]
    keys = [key for key in keys if not re.fullmatch(_CONTEXT_KEY, key)]
    asked = {text.lower() for text in scalar_texts(arguments)} if keys else set[str]()
    return [key for key in keys if not all(text.lower() in asked for text in scalar_texts(fields[key]))]


def _error_in_texts(fields: JsonObject, arguments: str) -> str | None:
    """Return the error in what a command printed, or in a message that is all that the object holds."""
    has_streams = "stdout" in fields or "stderr" in fields
    has_succeeded = any(fields.get(key) is True for key in _SUCCESS_KEYS) or fields.get("status") == "success"
    for key in STREAM_KEYS if has_streams else _TEXT_KEYS:
        text = fields.get(key)
        if not isinstance(text, str) or (has_succeeded and key in MESSAGE_KEYS):
            continue
        line = find_error_line(text, arguments)
        if line and (has_streams or not _own_data(fields, arguments)):
            return cause_in_text(text, line)
    return None


def _error_one_level_down(fields: JsonObject, arguments: str) -> str | None:
    """Return the error in an object's only nested value, unless the object is a record."""
    if len(fields) > _MAX_FAILURE_KEYS:
        return None
    nested = [key for key, value in fields.items() if value and _may_hold_an_error(value)]
    for key in nested:
        if line := _nested_error(fields[key], arguments):
            others = {name: value for name, value in fields.items() if name != key}
            own = _own_data(others, arguments)
            is_alone = len(own) <= 1 and not any(name in nested or re.fullmatch(_RECORD_KEY, name) for name in own)
            return line if is_alone else None
    return None


def _may_hold_an_error(value: Json) -> bool:
    return isinstance(value, dict | list) or (isinstance(value, str) and value.startswith(("{", "[")))


def _nested_error(value: Json, arguments: str) -> str | None:
    """Return the message of a nested object, or of a list's only one, that is a failure and nothing else."""
    inner = unwrap_result(value).value if isinstance(value, str) else value
    if is_list(inner) and len(inner) == 1:
        [inner] = inner
    if not is_object(inner) or len(inner) > _MAX_FAILURE_KEYS:
        return None
    fields = normalize_keys(inner)
    if _OUTCOME_KEYS.isdisjoint(fields):
        return None
    is_flagged = fields.get("iserror") is True
    if is_flagged or (_failure_key(fields, arguments) and not _own_data(fields, arguments)):
        return cause_in_value(inner)
    return None
