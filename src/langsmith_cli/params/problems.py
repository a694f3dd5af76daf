"""Parse the values of `--ignore`, `--problem` and `--feedback`."""

from langsmith_cli.analysis.check.checker import Checker
from langsmith_cli.analysis.check.policy.policy import Policy
from langsmith_cli.analysis.check.problem_patterns import ProblemPattern, parse_problem_pattern
from langsmith_cli.analysis.check.verdict import all_kinds, built_in_rules
from langsmith_cli.analysis.project.criteria import TraceCriteria
from langsmith_cli.analysis.project.split import SHELL_QUOTES_HINT, SplitCondition, parse_split
from langsmith_cli.arguments import StrOrList, as_strings
from langsmith_cli.errors import ArgumentError, InputError
from langsmith_cli.hints import Hint, Option


def build_checker(ignore: StrOrList, policy: Policy) -> Checker:
    """Return the checker that runs the built-in rules and the policy's, and passes over what `--ignore` names."""
    rules = dict(built_in_rules())
    if policy.tools or policy.max_tokens is not None:
        from langsmith_cli.analysis.check.policy.policy_rule import policy_rule

        rules["policy"] = policy_rule(policy)
    return Checker(rules, parse_problem_patterns(ignore), policy)


def parse_problem_patterns(given: StrOrList) -> list[ProblemPattern]:
    """Parse the values of `--ignore` or `--problem`."""
    texts = as_strings(given)
    if not all(map(str.strip, texts)):
        raise ArgumentError("An empty pattern would match every problem.", f"Give text, or {', '.join(all_kinds())}.")
    return list(map(parse_problem_pattern, texts))


def parse_trace_criteria(problem: StrOrList, feedback: StrOrList) -> TraceCriteria:
    """Parse the patterns of `--problem`, and the conditions of `--feedback`, such as `correct<1`."""
    return TraceCriteria(parse_problem_patterns(problem), list(map(_parse_feedback_condition, as_strings(feedback))))


def _parse_feedback_condition(text: str) -> SplitCondition:
    try:
        return parse_split(f"feedback:{text.strip().removeprefix('feedback:')}")
    except InputError:
        hint = Hint("Write it like 'correct<1', 'helpful>=0.5' or tone=rude.", SHELL_QUOTES_HINT)
        raise ArgumentError(Hint(Option("feedback"), f" takes a condition, and not {text!r}."), hint) from None
