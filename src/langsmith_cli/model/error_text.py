"""Reading a run's error text. The patterns are also run by DuckDB, so they keep to RE2's syntax."""

import re

TRACEBACK = "Traceback (most recent call last):"
CONTROL_FLOW = r"^\s*(?:[\w.]+\.)?(?:GraphInterrupt|NodeInterrupt|ParentCommand)\b"
LEADING_CLASS = r"^\s*(?:[A-Za-z_]\w*\.)*([A-Z]\w*)(?:\(|:|\s*$|\n)"
CLASS_AFTER_TRACEBACK = r"(?s)^\s*Traceback.*\n(?:[A-Za-z_]\w*\.)*([A-Z]\w*)(?::|\s*$)"
UNCLASSIFIED = "other"


def is_control_flow(error: str) -> bool:
    """LangGraph pauses and hands over by raising exceptions, which are not failures."""
    return bool(re.match(CONTROL_FLOW, error))


def error_class(error: str) -> str:
    match = re.match(LEADING_CLASS, error, re.ASCII) or re.match(CLASS_AFTER_TRACEBACK, error, re.ASCII)
    return match[1] if match else UNCLASSIFIED


def headline(error: str | None) -> str:
    """The line that says what went wrong: the first, or the last of a bare traceback."""
    before, _, after = (error or "").partition(TRACEBACK)
    if before.strip():
        return before.strip().splitlines()[0]
    return after.strip().splitlines()[-1] if after.strip() else ""
