"""Parse a run's error text, as Python or JavaScript wrote it.

DuckDB runs the patterns too, so they keep to RE2 syntax.
"""

import re

from langsmith_cli.text.jsonio import as_object, as_text, is_object, parse_json_or_repr

TRACEBACK = "Traceback (most recent call last):"
JS_FRAME = "\n    at "
LEADING_CLASS = r"^\s*(?:[A-Za-z_]\w*\.)*([A-Z]\w*)(?:\(|:|\s*$|\n)"
CLASS_AFTER_TRACEBACK = r"(?s)^\s*Traceback.*\n(?:[A-Za-z_]\w*\.)*([A-Z]\w*)(?::|\s*$)"
# JavaScript writes the message, an empty line, and then the stack, which begins with the class.
CLASS_BEFORE_STACK = r"\n\n([A-Z]\w*)(?: \[\w+\])?(?::|$)"
UNCLASSIFIED = "other"

HANDOFF_ERROR = "ParentCommand"
INTERRUPT_ERRORS = ("GraphInterrupt", "NodeInterrupt", HANDOFF_ERROR)
"""LangGraph raises these to pause, and to hand off to another agent."""
CANCELLATION_ERRORS = (
    *("CancelledError", "GeneratorExit", "KeyboardInterrupt"),
    *("AbortError", "ModelAbortError", "APIUserAbortError"),
)
# A message can begin with these plain words too, so they count only alone, or where only a class can stand.
PLAIN_CANCELLATION = "|".join(
    (
        r"^(?:Error: )?(?:Abort(?:ed)?|(?:This|The) operation was aborted|Request was aborted)\.?"
        r"(?:\s*$|\n(?s:.*)    at )",
        r"^\s*(?:(?:\w+\.)*Cancelled(?:\(\)|\s*$)|Cancelled\((?:source=|.?cancelled due to)|trio\.Cancelled\b)",
        r"^\s*(?:Cancelled\b|Traceback)(?s:.*)\n(?:\w+\.)*Cancelled(?::.*)?\s*$",
    )
)

_UNINFORMATIVE_LINE = re.compile(r"(?i:exit (?:code|status)) \d+|\w+:")
_PYDANTIC_HEADER = re.compile(r"\d+ validation errors? for \S+")


def error_class(error: str) -> str:
    """Return the name of the exception class in an error text, or `UNCLASSIFIED`."""
    patterns = [LEADING_CLASS, CLASS_AFTER_TRACEBACK]
    if JS_FRAME in error and TRACEBACK not in error:
        error = error.partition(JS_FRAME)[0]
        patterns = [CLASS_BEFORE_STACK, LEADING_CLASS]
    matches = (re.search(pattern, error, re.ASCII) for pattern in patterns)
    return next((match[1] for match in matches if match), UNCLASSIFIED)


def status_from_error(error: str) -> str:
    """Return the status that an error text implies: `cancelled`, `interrupted` or `error`.

    A pause and a cancellation are raised as exceptions, but are not failures.
    """
    raised = error_class(error)
    if raised in CANCELLATION_ERRORS or re.match(PLAIN_CANCELLATION, error, re.ASCII):
        return "cancelled"
    return "interrupted" if raised in INTERRUPT_ERRORS else "error"


def error_headline(error: str | None) -> str:
    """Return one line that says what went wrong, without the traceback. Empty if there is no error."""
    before, _, after = (error or "").partition(TRACEBACK)
    before = before.strip()
    if not before:
        return after.strip().rpartition("\n")[2]
    if JS_FRAME in before:
        before = before.partition(JS_FRAME)[0]
        stack = re.search(CLASS_BEFORE_STACK, before, re.ASCII)
        return " ".join(before[stack.start() if stack else 0 :].split())
    if described := _message_from_dict(before):
        return described
    first, *others = before.splitlines()
    if _PYDANTIC_HEADER.fullmatch(first):  # The next two lines name the field and its fault.
        return ": ".join([first, *(line.partition(" [type=")[0].strip() for line in others[:2])])
    if others and _UNINFORMATIVE_LINE.fullmatch(first):
        telling = others[-1] if first[-1].isdecimal() else others[0]
        return f"{first.rstrip(':')}: {telling.strip()}"
    return first


def error_excerpt(error: str) -> str:
    """Return a line like `error_headline`, but verbatim, so that it can be found in the error text."""
    line = error_headline(error)
    if line in error:
        return line
    lines = error.partition(TRACEBACK)[0].strip().splitlines()
    if _PYDANTIC_HEADER.fullmatch(lines[0]) and len(lines) > 2:
        return lines[2].strip()
    return next((one.strip() for one in lines[1:] if one.strip() and line.endswith(": " + one.strip())), lines[0])


def _message_from_dict(text: str) -> str | None:
    """Return the `message` of an error that is a dictionary, with any details under `data`, or else None."""
    fields = parse_json_or_repr(text)
    message = fields.get("message") if is_object(fields) else None
    if not is_object(fields) or not isinstance(message, str):
        return None
    details = ", ".join(f"{key}={as_text(value)}" for key, value in as_object(fields.get("data")).items())
    return " ".join((f"{message}: {details}" if details else message).split())
