"""Parse the values of `--ignore`, `--problem` and `--feedback`."""

import re

from langsmith_cli.analysis.check.checker import Checker
from langsmith_cli.analysis.check.problem_patterns import ProblemPattern
from langsmith_cli.analysis.check.verdict import built_in_rules
from langsmith_cli.analysis.project.criteria import TraceCriteria
from langsmith_cli.analysis.project.split import SHELL_QUOTES_HINT, SplitCondition, parse_split
from langsmith_cli.arguments import StrOrList, as_strings
from langsmith_cli.errors import ArgumentError, InputError
from langsmith_cli.hints import Hint, Option


def build_checker(ignore: StrOrList) -> Checker:
    """Return the checker that runs the built-in rules, and passes over what `--ignore` names."""
    return Checker(built_in_rules(), parse_problem_patterns(ignore))


def parse_problem_patterns(given: StrOrList) -> list[ProblemPattern]:
    """Parse values of the form KIND, KIND:NAME or KIND=SIGNATURE. Any other is text to look for."""
    return list(map(_parse_pattern, as_strings(given)))


def _parse_pattern(text: str) -> ProblemPattern:
    if not text.strip():
        raise ArgumentError(
            "An empty pattern would match every problem.", f"Give text, or {', '.join(built_in_rules())}."
        )
    kind, separator, rest = [*re.split("([:=])", text, maxsplit=1), "", ""][:3]
    if kind.strip() not in built_in_rules():
        return ProblemPattern(text)
    if separator == "=":
        return ProblemPattern(text, kind.strip(), signature=rest)
    return ProblemPattern(text, kind.strip(), name=rest or None)


def parse_trace_criteria(problem: StrOrList, feedback: StrOrList) -> TraceCriteria:
    """Parse the patterns of `--problem`, and the conditions of `--feedback`, such as `correct<1`."""
    return TraceCriteria(parse_problem_patterns(problem), list(map(_parse_feedback_condition, as_strings(feedback))))


def _parse_feedback_condition(text: str) -> SplitCondition:
    try:
        return parse_split(f"feedback:{text.strip().removeprefix('feedback:')}")
    except InputError:
        hint = Hint("Write it like 'correct<1', 'helpful>=0.5' or tone=rude.", SHELL_QUOTES_HINT)
        raise ArgumentError(Hint(Option("feedback"), f" takes a condition, and not {text!r}."), hint) from None
