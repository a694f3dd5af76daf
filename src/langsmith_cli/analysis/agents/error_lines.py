"""Whether a tool's text is an error, and the line that says so.

A text that merely speaks of errors is none: a log, a page of a manual, source code. So a line counts only by its shape
and by its place, which is the very beginning or the very end.
"""

import re

from langsmith_cli.model.error_text import TRACEBACK

_COLOUR = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")
_TAG = re.compile(r"</?[a-z_]+>")
_TIMESTAMP = re.compile(r"\W{0,2}(?:[A-Z]+\W{1,3})?(?:\d{4}[-/]\d\d[-/]\d\d|[A-Z][a-z]{2} +\d+ \d\d:\d\d|\d\d:\d\d)")
_LOG_LEVEL = re.compile(r"\W?(?:ERROR|WARN|WARNING|INFO|DEBUG|FATAL|CRITICAL)\b")
_ABOUT_ERRORS = re.compile(r"(?<![a-z_])(?:errors?|exceptions?|traceback|fatal)(?![a-z_])|Error\b", re.IGNORECASE)

_RAISED = re.compile(r"(?:[a-z_]\w*\.)*(?:\w*[A-Z]\w*Error|\w*Exception)(?: \[\w+\])?(?:: |\(|$)")
_EXCEPTION = re.compile(r"(?:\w+\.)*[A-Z]\w*(?::|$)")
_TOP_FRAME = re.compile(r"in (?:<module>|_run_module_as_main)$")
_LABELLED = re.compile(
    r"""
    \W{0,3} (?!caught|expected|no\ )(?:[a-z]+\ ){0,2}?  # "Error:", "Tool error (E7) -"
        (?:error|exception|fatal|failure|failed|panic)
        (?:\ code)? (?:\ ?[\[(]?\w*\d[\w-]*[\])]?)? [\])*]{0,2} (?::|!|\ -\ )
    | \[error\]\  | <\w*error>
    | (?:error|exception)\ (?:while|when|during|from|in|at|occurred)\b
    | error\ (?!handling|reporting|logging|tracking|monitoring|messaging)\w+ing\b  # "Error fetching the page"
    | an?\ (?:\w+\ )?(?:error|exception)\ (?:has\ )?occurred
    | (?:\S+\ ){1,3}(?:failed|errored|crashed)(?::|\ with|\ after)  # "Tool 'search' failed after 3 attempts"
    | failed\ to\b
    | (?:\w+\ ){0,3}exit(?:ed\ with)?(?:\ exit)?\ (?:code|status):?\ *[1-9]
    """,
    re.IGNORECASE | re.VERBOSE,
)
_HTTP = re.compile(
    r"HTTP(?:/[\d.]+)?(?: [Ee]rror| status)?:? [45]\d\d\b|[45]\d\d:? (?:Bad|Unauth|Forbidden|Not [A-Z]|Too Many"
    r"|Internal|Service Un|Gateway|Conflict|Unprocessable|Request Time|Client Error|Server Error)"
)
# In a longer text, these words may be anybody's.
_REFUSED = re.compile(
    r"""
    (?:could\ not|couldn't|cannot|can't|unable\ to)\ (?!find)
    | invalid\ [\w\ ]{1,30}(?::|\.?$) | no\ such\ \w+ | unknown\ (?:tool|command|function)\b
    | (?:permission|access)\ denied | unauthori[sz]ed\W*(?:$|:) | rate\ limit\ (?:exceeded|reached)
    | connection\ (?:refused|reset) | (?:\w+\ ){0,3}timed\ out | error\W*$ | service\ unavailable
    """,
    re.IGNORECASE | re.VERBOSE,
)
# A program names itself, and then what it could not do.
_COMPLAINT = re.compile(
    r"[a-z./][\w./+-]*: (?:.{0,200}: )?(?:cannot |can't |unable to |couldn't |No such |not found$|command not found"
    r"|Permission denied|Is a directory|Not a directory|No module named|invalid |unrecognized |unknown (?:option|comm)"
    r"|unterminated |missing operand|syntax error|(?:error|fatal|Error): |bad substitution)"
)
_LAST_WORD = re.compile(r"(?:ERROR|error|fatal): |[\w.-]+ [\w-]+: error: ")
_FAILED_TESTS = re.compile(
    r"[= ]*(?:\d+ \w+, )*[1-9]\d* (?:failed|errors?|exceptions)\b.* in [\d.]+ ?s|FAILED \(\w+=[1-9]|FAILED \S+::"
    r"|[= ]*[Tt]ests?[\w ]*:.* [1-9]\d* (?:failed|exceptions)|\s*[1-9]\d* failing$|make(?:\[\d+\])?: \*\*\*"
    r"|npm (?:ERR!|error) |BUILD FAILED|FAIL\t|test result: FAILED"
)
_EXIT = re.compile(
    r"\W?(?:(?:command|process) )?(?:exit(?:ed with)?(?: exit)?|return)[ _]?(?:code|status)\W{0,3}?(-?\d{1,9})\W*"
    r"(?:returncode>)?$",
    re.IGNORECASE,
)

_LAST_LINES = 12
_ENOUGH_TO_KNOW_AGAIN = 40
_LONGEST_LINE = 400
_LONGEST_REFUSAL = 300


def error_line(text: str, asked: str = "") -> str | None:
    """`asked` are the tool's arguments. One that was asked about errors is expected to speak of them."""
    lines = [line.rstrip()[:_LONGEST_LINE] for line in _COLOUR.sub("", text).splitlines()]
    lines = [line for line in lines if line and not _TAG.fullmatch(line)]
    if not lines:
        return None
    ending = lines[-_LAST_LINES:]
    stated = next(filter(None, map(_EXIT.match, (lines[0], lines[-1]))), None)
    if stated:
        return None if int(stated[1]) == 0 else telling_line(text)
    if _is_a_log(lines, asked):
        return None
    return _after_a_traceback(lines) or _as_it_begins(lines) or _as_it_ends(ending)


def telling_line(text: str) -> str | None:
    """Of a text that is known to be a failure."""
    lines = [line.rstrip()[:_LONGEST_LINE] for line in _COLOUR.sub("", text).splitlines() if line.strip()]
    said = [line for line in lines if not _EXIT.match(line) and not _TAG.fullmatch(line)] or lines
    if not said:
        return None
    return _after_a_traceback(said) or _as_it_begins(said) or _as_it_ends(said[-_LAST_LINES:]) or said[0].strip()


def _is_a_log(lines: list[str], asked: str) -> bool:
    entries = [line for line in lines[:3] if _TIMESTAMP.match(line) or _LOG_LEVEL.match(line)]
    if entries and len(asked) < _LONGEST_REFUSAL and _ABOUT_ERRORS.search(asked):
        return True
    return bool(_TIMESTAMP.match(lines[0])) or sum(bool(_LOG_LEVEL.match(line)) for line in lines[:5]) >= 3


def _after_a_traceback(lines: list[str]) -> str | None:
    """The exception that ended a program. One that the program caught and printed did not."""
    frames = [at for at, line in enumerate(lines) if line.startswith('  File "')]
    raised = (
        next((at for at in range(frames[-1], len(lines)) if not lines[at].startswith(" ")), None) if frames else None
    )
    begins_with_it = lines[0].startswith(TRACEBACK)
    if raised is None or not _EXCEPTION.match(lines[raised]):
        return lines[0] if begins_with_it else None
    following = [line for line in lines[raised + 1 :] if not line.startswith(" ")]
    message = lines[raised].partition(": ")[2][:_ENOUGH_TO_KNOW_AGAIN] or lines[raised]
    if any(message in line for line in following):
        return None
    first_frames = [lines[at + 1] for at in range(raised) if lines[at].startswith(TRACEBACK)]
    reached_the_top = not first_frames or any(map(_TOP_FRAME.search, first_frames))
    # A tool that catches everything returns the bare traceback, which then starts below the top.
    if reached_the_top:
        return lines[raised] if len(following) <= 1 or (begins_with_it and first_frames) else None
    return lines[raised] if begins_with_it and not following else None


def _as_it_begins(lines: list[str]) -> str | None:
    first = lines[0].strip()
    if first.startswith(("#", "//")) or (lines[0].startswith("    ") and len(lines) > 1):  # Source code.
        return None
    if _RAISED.match(first) or _LABELLED.match(first) or _HTTP.match(first) or _COMPLAINT.match(first):
        return first if not first.endswith(":") or len(lines) == 1 else lines[1].strip()
    is_short = len(lines) <= 2 and len(first) < _LONGEST_REFUSAL
    return first if is_short and _REFUSED.match(first) else None


def _as_it_ends(ending: list[str]) -> str | None:
    last = ending[-1]
    if _COMPLAINT.match(last) or _LAST_WORD.match(last):
        return last
    return next((line for line in reversed(ending) if _FAILED_TESTS.match(line)), None)
