"""Find the line that tells the cause, in a result that is known to be a failure."""

import re
from typing import NamedTuple

from langsmith_cli.analysis.tool_results.error_lines import best_error_line, is_informative, text_lines
from langsmith_cli.analysis.tool_results.result_unwrapping import normalize_keys, unwrap_result
from langsmith_cli.schemas.error_text import error_headline
from langsmith_cli.text.jsonio import DECODER, Json, as_list, as_object, is_list, is_object

ERROR_KEYS = (
    *("error", "errormessage", "errormsg", "errmsg", "err", "exception", "errordescription"),
    *("errormessages", "错误", "エラー", "오류", "fehler", "erreur"),
)
MESSAGE_KEYS = ("message", "msg", "detail", "details", "reason", "info", "information", "statusmessage", "statustext")
STREAM_KEYS = ("stderr", "stdout", "aggregatedoutput", "output")
_CAUSE_KEYS = (*ERROR_KEYS, "errors", *MESSAGE_KEYS, *STREAM_KEYS, "body", "content", "text", "result", "data", "title")
_NO_ERROR_VALUES = (
    *("", "none", "null", "nil", "no", "no error", "no errors", "false", "n/a", "0", "-"),
    *("ok", "success", "succeed", "successful", "成功"),
)
_MAX_DEPTH = 6

_DATA_START = r"""\[\s*(?:\{|\w+\(\w+=)|\{\s*['"]"""
_PYDANTIC_ISSUE = r"\d+ validation errors? for .*\n(?:(\S.*)\n)? +(.+?)(?: \[type=.*)?(?:\n|$)"
_ENCLOSING_TAGS = r"^<\w*error>\s*|\s*</\w*error>$"


class ValidationIssue(NamedTuple):
    """What a validator such as Zod or pydantic says of one field."""

    field: str
    message: str


def is_error_text(value: Json) -> bool:
    """Return whether a value is text that says more than that there is no error."""
    return isinstance(value, str) and value.strip().lower() not in _NO_ERROR_VALUES


def cause_in_value(value: Json, depth: int = 0) -> str | None:
    """Return the line that tells the cause in a text, an object or a list of errors, or None if it has no message."""
    if depth > _MAX_DEPTH:
        return None
    if is_list(value):
        return cause_in_value(value[0], depth + 1) if value else None
    if is_object(value):
        fields = normalize_keys(value)
        # A code such as `invalid_request` or a class's name says less than a sentence beside it.
        found = (cause_in_value(fields.get(key), depth + 1) for key in _CAUSE_KEYS)
        causes = list(filter(None, found))
        sentences = (cause for cause in causes if " " in cause or not cause.isascii())
        return next(sentences, None) or next(iter(causes), None)
    if not is_error_text(value):
        return None
    inner = unwrap_result(value).value
    if not isinstance(inner, str):
        return cause_in_value(inner, depth + 1)
    line = best_error_line(inner)
    return line and cause_in_text(inner, line, depth)


def cause_in_text(text: str, line: str, depth: int = 0) -> str:
    """Return the message that an error line of `text` leads to: in data that it opens, or below it if it is a heading.

    That is the line itself if it leads to nothing.
    """
    rest = text[text.find(line) :] if line in text else line
    issue = "validation error" in line and first_validation_issue(rest)
    if issue:
        return issue.message
    data = re.search(_DATA_START, rest)
    if data and data.start() < len(line) and not line[: data.start()].rstrip()[-1:].isalnum():
        held = _data_at(rest[data.start() :])
        cause = cause_in_value(held, depth + 1)
        if cause:
            return cause
    if line.endswith((":", "：", "[", "{")) or not is_informative(line):  # noqa: RUF001
        below = "\n".join(filter(is_informative, text_lines(rest)[1:]))
        cause = cause_in_value(below, depth + 1)
        if cause:
            return cause
    return re.sub(_ENCLOSING_TAGS, "", line) or line


def raised_error_line(error: str | None) -> str:
    """Return a raised error's headline, or the message in the data that follows if the headline only opens that."""
    headline = error_headline(error)
    return cause_in_text(error, headline) if error and headline.endswith(("[", "{")) else headline


def first_validation_issue(text: str) -> ValidationIssue | None:
    """Return the first issue that a validator lists in an error's text, or None."""
    if found := re.search(_PYDANTIC_ISSUE, text):
        return ValidationIssue(found[1] or "", found[2])
    data = re.search(_DATA_START, text)
    return as_validation_issue(_data_at(text[data.start() :])) if data else None


def as_validation_issue(value: Json) -> ValidationIssue | None:
    """Return the first of a validator's list of issues, or None if the value is no such list."""
    issue = as_object(next(iter(as_list(value)), None))
    place = issue.get("path", issue.get("loc"))
    message = issue.get("message", issue.get("msg"))
    if is_list(place) and isinstance(message, str):
        return ValidationIssue(".".join(map(str, place)), message)
    return None


def _data_at(text: str) -> Json:
    """Return the object or list with which a text begins, or None."""
    try:
        return DECODER.raw_decode(text)[0]
    except (ValueError, RecursionError):
        value = unwrap_result(text).value
        return None if value == text else value
