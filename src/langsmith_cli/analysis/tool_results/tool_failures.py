"""Detect a failure in what a tool returned, where nothing was raised."""

import re

from langsmith_cli.analysis.messages.message import Message
from langsmith_cli.analysis.tool_results.error_causes import cause_in_text, cause_in_value
from langsmith_cli.analysis.tool_results.error_fields import find_error_in_fields
from langsmith_cli.analysis.tool_results.error_lines import find_error_line
from langsmith_cli.analysis.tool_results.result_unwrapping import InnerResult, unwrap_result
from langsmith_cli.text.jsonio import JsonObject, as_object, scalar_texts
from langsmith_cli.text.lenient_json import parse_leniently

_AUTOGEN_MARK = "(execution failed)"
_AUTOGEN_FAILURE = r"(?P<mark>exitcode: -?[1-9]\d* \(execution failed\))\s*(?:Code output: *)?"


def find_tool_failure(result: Message, arguments: str = "") -> str | None:
    """Return the line that tells why a tool failed, or None if its result is no failure. `arguments` are the tool's."""
    return _find_failure(unwrap_result(result.text), arguments, is_flagged=result.failed)


def find_preview_failure(preview: str, arguments: str = "") -> str | None:
    """Return the error line in the server's preview of a tool's result, or None if it is no failure."""
    return _find_failure(unwrap_result(preview), arguments, is_flagged=False)


def parse_truncated_object(preview: str) -> JsonObject:
    """Parse the object in a preview, which may be cut off in the middle. It is empty if there is none."""
    return as_object(parse_leniently(preview))


def _find_failure(result: InnerResult, arguments: str, *, is_flagged: bool) -> str | None:
    value = result.value
    if line := _failed_execution(result, arguments):
        return line
    if is_flagged or result.is_flagged:
        return cause_in_value(value) or find_error_in_fields(value, arguments) or _excerpt(result)
    if not isinstance(value, str):
        return find_error_in_fields(value, arguments)
    line = find_error_line(value, arguments)
    return line and cause_in_text(value, line)


def _failed_execution(result: InnerResult, arguments: str) -> str | None:
    """Return the cause that follows AutoGen's mark of a failed script. Other blocks and words may come before it."""
    if _AUTOGEN_MARK not in result.text or _AUTOGEN_MARK in arguments:
        return None
    for text in scalar_texts(result.value):
        found = re.search(_AUTOGEN_FAILURE, text)
        if found:
            output = text[found.end() :].partition("\nexitcode: ")[0]
            return cause_in_value(output) or found["mark"]
    return None


def _excerpt(result: InnerResult) -> str:
    """Return something to quote of a flagged result that gives no message."""
    has_words = any(map(str.isalnum, result.text))
    return " ".join(result.text.split()) if has_words else "error"
