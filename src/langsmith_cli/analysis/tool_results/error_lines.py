"""Decide whether a tool's text output is an error, and find the line that says so.

A text that only mentions errors is not one: a log, a page of a manual, source code. So a line counts only by its
pattern and by its position, which is the very beginning or the very end.
"""

import re
from functools import lru_cache
from itertools import pairwise

from langsmith_cli.analysis.tool_results import error_patterns as patterns
from langsmith_cli.schemas.error_text import TRACEBACK

_ANSI_ESCAPE = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")
_TAG = re.compile(r"</?[a-z_]+>")
_TIMESTAMP = re.compile(r"\W{0,2}(?:[A-Z]+\W{1,3})?(?:\d{4}[-/]\d\d[-/]\d\d|[A-Z][a-z]{2} +\d+ \d\d:\d\d|\d\d:\d\d)")
_LOG_LEVEL = re.compile(r"\W?(?:ERROR|WARN|WARNING|INFO|DEBUG|FATAL|CRITICAL)\b")
_MENTIONS_ERRORS = re.compile(r"(?<![a-z_])(?:errors?|exceptions?|traceback|fatal)(?![a-z_])|Error\b", re.IGNORECASE)

_EXCEPTION = re.compile(r"(?:\w+\.)*[A-Z]\w*(?::|$)")
_TOP_FRAME = re.compile(r"in (?:<module>|_run_module_as_main)$")
# An item of a list, a search's hit in a file, data, advice, or a report that the work was done.
_LISTED_OR_DONE = re.compile(
    r"[-*•>|{\[✓✅] ?(?!SSL)|\d+[.):\t]|\S+[:-]\d+[:-]|[0-9a-f]{7,40} "
    r"|(?i:success|caught |expected |if |when |warning|note\b|\w+ed \d)"
)
_MESSAGE_PUNCTUATION = r"""[:"`：❌]| '|[.。]$"""  # noqa: RUF001
_RUNS_A_PROGRAM = r'"(?:command|cmd)":.*(?:python3?|\bnode) '
_HEADING = r"\W*|\W*\w+:\W*|#+ \w+|[-=]+ ?\w+ ?[-=]+|\W*(?i:error|exception|details?)\W*"
_ADDRESS = r"\W*(?:\w+://\S+|~?/[\w./-]+|[\w./-]+\.\w+(?::\d+)+:?)"
_CONSOLE_MESSAGE = re.compile(r"\[(?i:error)\] (?:Failed to load resource|.* @ \S*:\d+$)")

_HEAD_LINES = 8
_TAIL_LINES = 12
_FOOTER_LINES = 5
_MESSAGE_PREFIX_CHARS = 40
_MAX_LINE_CHARS = 400
_MIN_LONG_TEXT_CHARS = 4000
_MAX_SHORT_TEXT_CHARS = 300


def find_error_line(text: str, arguments: str = "") -> str | None:
    """Return the line that shows a tool's text to be an error, or None if it is not one.

    `arguments` are the tool's. A tool that was asked about errors is expected to mention them.
    """
    has_frames = text.startswith(TRACEBACK) or '  File "' in text or "    at " in text or "\tat " in text
    lines = text_lines(text, ends_only=not has_frames)
    if not lines:
        return None
    exit_code = _exit_code(lines, arguments)
    if exit_code is not None:
        return best_error_line(text) if exit_code else None
    if title := _error_page_title(text):
        return title
    lines = _without_headings(lines)
    if _is_log(lines, arguments):
        return None
    if has_frames:
        line = _python_exception_line(lines) or _stack_trace_error_line(lines)
        if line:
            return line
    line = _leading_error(lines) or _trailing_error(lines[-_TAIL_LINES:]) or _short_error(lines, arguments)
    return None if line and _echoes_arguments(line, arguments) else line


def best_error_line(text: str) -> str | None:
    """Return the most informative line of a text that is known to be a failure, or None if it is blank."""
    lines = text_lines(text)
    candidates = [line for line in lines if not patterns.EXIT_CODE.match(line)] or lines
    if not candidates:
        return None
    candidates = _without_headings(candidates)
    matched = (
        _error_page_title(text)
        or _python_exception_line(candidates)
        or _stack_trace_error_line(candidates)
        or _leading_error(candidates)
        or _trailing_error(candidates[-_TAIL_LINES:])
        or _short_error(candidates[:1], "")
    )
    if matched:
        return matched
    telling = [line for line in candidates if is_informative(line)]
    with_cause = (line for line in telling if re.search(patterns.CAUSE_WORDS, line))
    return next(with_cause, (telling or lines)[0]).strip()


def text_lines(text: str, *, ends_only: bool = False) -> list[str]:
    """Return a text's lines that are not blank or a bare tag, without colors and cut to length.

    With `ends_only`, the middle of a long text is left out.
    """
    if "\x1b" in text:
        text = _ANSI_ESCAPE.sub("", text)
    text = text.strip("\n")
    if ends_only:
        text = _without_middle(text)
    lines = text.splitlines()
    if ends_only:
        del lines[_HEAD_LINES : -2 * _TAIL_LINES]
    lines = [line[:_MAX_LINE_CHARS].rstrip() for line in lines]
    return [line for line in lines if line and not (line[0] == "<" and _TAG.fullmatch(line))]


def _without_middle(text: str) -> str:
    """Return a long text without most of the lines between its head and its tail, which spares splitting them."""
    if len(text) < _MIN_LONG_TEXT_CHARS:
        return text
    *head, rest = text.split("\n", _HEAD_LINES)
    _, *tail = rest.rsplit("\n", 2 * _TAIL_LINES + 1)
    return "\n".join(head + tail) if len(tail) > 2 * _TAIL_LINES else text


def is_informative(line: str) -> bool:
    """Return whether a line can tell a cause, unlike a bracket, a heading, an address, or a command's usage."""
    if re.fullmatch(_HEADING, line) or re.fullmatch(_ADDRESS, line):
        return False
    is_run_detail = patterns.RUN_DETAIL.match(line) and not re.search(patterns.CAUSE_WORDS, line)
    return not is_run_detail and not re.match(patterns.USAGE, line)


def _exit_code(lines: list[str], arguments: str) -> int | None:
    """Return the exit code in a shell tool's header or footer, or None."""
    for end in (lines[:_FOOTER_LINES], reversed(lines[-_FOOTER_LINES:])):
        for depth, line in enumerate(end):
            if found := patterns.EXIT_CODE.match(line):
                is_printed_by_script = depth and line[: found.start(1)] in arguments
                return None if is_printed_by_script else int(found[1])
            if not patterns.RUN_DETAIL.match(line):
                break
    return None


def _error_page_title(text: str) -> str | None:
    """Return the title of an HTML page, if that is an HTTP error."""
    page = re.match(patterns.HTML_TITLE, text) if text.startswith("<") else None
    return page[1] if page and patterns.HTTP_ERROR.match(page[1].removeprefix("Error ")) else None


def _without_headings(lines: list[str]) -> list[str]:
    start = 0
    while start < len(lines) - 1 and patterns.RESULT_HEADING.match(lines[start]):
        start += 1
    return lines[start:] if start else lines


def _echoes_arguments(line: str, arguments: str) -> bool:
    """Return whether the arguments contain the line (as in a search) or its label (as in a script)."""
    label, colon, _ = line.partition(": ")
    return line in arguments or (bool(colon) and " " in label and f"{label}: " in arguments)


def _is_log(lines: list[str], arguments: str) -> bool:
    if _TIMESTAMP.match(lines[0]) or _CONSOLE_MESSAGE.match(lines[0]):
        return True
    if sum(bool(_LOG_LEVEL.match(line)) for line in lines[:5]) >= 3:
        return True
    has_entries = any(_TIMESTAMP.match(line) or _LOG_LEVEL.match(line) for line in lines[:3])
    return has_entries and len(arguments) < _MAX_SHORT_TEXT_CHARS and bool(_MENTIONS_ERRORS.search(arguments))


def _python_exception_line(lines: list[str]) -> str | None:
    """Return the exception that ended a Python program. One that the program caught and printed does not count."""
    frames = [at for at, line in enumerate(lines) if line.startswith('  File "')]
    exception_at = (
        next((at for at in range(frames[-1], len(lines)) if not lines[at].startswith(" ")), None) if frames else None
    )
    is_at_start = lines[0].startswith(TRACEBACK)
    if exception_at is None or not _EXCEPTION.match(lines[exception_at]):
        return lines[0] if is_at_start else None
    following = [line for line in lines[exception_at + 1 :] if not line.startswith(" ")]
    if following and lines[exception_at].endswith(":"):  # Its message has lines of its own.
        return following[0] if _is_uncaught(lines[:exception_at]) else None
    message = lines[exception_at].partition(": ")[2][:_MESSAGE_PREFIX_CHARS] or lines[exception_at]
    # Above the exception, indented lines are frames, and the line after a frame is an exception that led to this one.
    preceding = [line for above, line in pairwise(["", *lines[:exception_at]]) if not _is_traceback_line(above, line)]
    # A program that caught the error prints its message too. A single word above may be there by chance.
    printed = [*following, *preceding] if " " in message else following
    if any(message in line for line in printed):
        return None
    if _is_uncaught(lines[:exception_at]):
        return lines[exception_at] if len(following) <= 1 or is_at_start else None
    # A tool that catches everything returns the bare traceback, which then starts below the top.
    return lines[exception_at] if is_at_start and not following else None


def _is_uncaught(lines: list[str]) -> bool:
    """Return whether a traceback starts at the program's top frame. With no traceback header, assume that it does."""
    first_frames = [frame for line, frame in pairwise(lines) if line.startswith(TRACEBACK)]
    return not first_frames or any(map(_TOP_FRAME.search, first_frames))


def _is_traceback_line(above: str, line: str) -> bool:
    return line.startswith(" ") or (above.startswith(" ") and bool(_EXCEPTION.match(line)))


def _stack_trace_error_line(lines: list[str]) -> str | None:
    """Return the error that ended a JavaScript or Java program, whose frames come after it."""
    frames = [at for at, line in enumerate(lines) if line.startswith(("    at ", "\tat "))]
    if not frames or sum(line[0].isalnum() for line in lines[frames[-1] :]) > 1:
        return None
    above = lines[frames[0] - 1]
    return above if frames[0] and (patterns.EXCEPTION.match(above) or _has_error_label(above)) else None


def _has_error_label(line: str) -> bool:
    if patterns.ERROR_LABEL.match(line):
        return True
    return not line.isascii() and bool(re.match(patterns.ERROR_LABEL_BEYOND_ASCII, line))


def _leading_error(lines: list[str]) -> str | None:
    first = lines[0].strip()
    if first == "### Error" and len(lines) > 1:  # As Playwright's MCP server writes it.
        return lines[1].strip()
    if _is_source_code(lines):
        return None
    is_labelled = _has_error_label(first) and not patterns.MEASUREMENT.match(first)
    is_error = (
        is_labelled
        or patterns.EXCEPTION.match(first)
        or patterns.HTTP_ERROR.match(first)
        or patterns.COMMAND_ERROR.match(first)
    )
    return first if is_error else None


def _is_source_code(lines: list[str]) -> bool:
    return lines[0].lstrip().startswith(("#", "//")) or (lines[0].startswith("    ") and len(lines) > 1)


def _short_error(lines: list[str], arguments: str) -> str | None:
    """Return the first line of a short text, if it is worded as a failure though nothing labels it as one."""
    first = lines[0].strip()
    # Advice may follow a message. What follows a title, which has no such punctuation, is an article or a ticket.
    is_short = len(lines) <= 2 or (len(lines) <= _TAIL_LINES and re.search(_MESSAGE_PUNCTUATION, first))
    if not is_short or _is_source_code(lines) or _LISTED_OR_DONE.match(first):
        return None
    is_failure, is_runtime_message, broken = _match_wordings(first)
    if is_failure:
        return first
    if is_runtime_message:
        # In a shell, a program that fails prints a traceback. One that prints only this has looked, or has caught it.
        return None if re.search(_RUNS_A_PROGRAM, arguments) else first
    if not broken:
        return None
    names_an_argument = f'"{broken["subject"].strip().lower()}":' in arguments
    return first if names_an_argument or re.search(patterns.TECHNICAL_SUBJECT, broken["subject"]) else None


@lru_cache(256)  # These are the slowest patterns, and a tool's short results often repeat.
def _match_wordings(line: str) -> tuple[bool, bool, re.Match[str] | None]:
    """Return whether a line is a failure's phrase or a runtime's message, and its match as a broken rule."""
    is_failure = patterns.FAILURE_PHRASE.match(line)
    if not is_failure and not line.isascii():
        is_failure = re.match(patterns.FAILURE_PHRASE_BEYOND_ASCII, line)
    lowered = line.lower()
    may_be_absence = "found" in lowered or "exist" in lowered  # Much quicker than the pattern.
    is_runtime_message = patterns.RUNTIME_MESSAGE.match(line) or (may_be_absence and re.match(patterns.ABSENCE, line))
    return bool(is_failure), bool(is_runtime_message), patterns.BROKEN_RULE.match(line)


def _trailing_error(ending: list[str]) -> str | None:
    last = ending[-1]
    if patterns.COMMAND_ERROR.match(last) or patterns.FINAL_ERROR.match(last):
        return last
    words = "\n".join(ending).lower()
    if not any(word in words for word in ("fail", "err", "exceptions", "***")):  # Much quicker than the patterns.
        return None
    summaries = (
        one for one in reversed(ending) if patterns.FAILED_TESTS.match(one) or patterns.FAILED_BUILD.match(one)
    )
    return next(summaries, None)
