"""Find a call that repeats with the same result.

The same call with the same result five times or more, with no progress in between. Times, durations and request ids
in the result may differ. Polling is no loop if its result changes in the end.

The agent spends tokens until a limit stops it, and that limit's error then hides the cause.

A search for the same words finds nothing, six times over.
"""

import re
from collections import Counter
from collections.abc import Iterator

from langsmith_cli.analysis.check.problem import REPLIES, TOOL_RUNS, Evidence, Problem, Rule, error_evidence
from langsmith_cli.analysis.tool_results.error_lines import is_informative
from langsmith_cli.analysis.tool_results.error_patterns import EXIT_CODE
from langsmith_cli.analysis.tool_results.result_unwrapping import unwrap_result
from langsmith_cli.analysis.trajectory.steps import ModelCall, ToolUse
from langsmith_cli.analysis.trajectory.trajectory import Trajectory
from langsmith_cli.schemas.error_text import error_headline
from langsmith_cli.text.jsonio import dumps
from langsmith_cli.text.paths import locate
from langsmith_cli.tree import Node

_MIN_REPEATS = 5
# What differs between two calls that had the same effect. The text is JSON, so its quotes may be escaped.
_INCIDENTAL = r"""(?ix)
      (?: (?:request|req|trace|correlation|chunk|log)[_\ -]?id | timestamp | (?:duration|elapsed|latency)\w* | took
        | (?:execution|response|wall|query|run)[_\ ]?time\w* | [a-z](?:_ms|_seconds|_at) )
      [\\"']* \ ?[:=]\ ? [\\"']* [\w.:+-]+
    | (?:\d{4}-\d\d-\d\d[T\ ])? \d\d:\d\d:\d\d (?:[.,]\d+)?
    | (?<![\d.]) \d+(?:\.\d+)? \ ?(?:[mnµ]?s|secs?|(?:milli)?seconds?)\b (?!\ (?:remaining|left|to\ go))
    | \b(?:req|lc)_[\w-]{6,}"""

_Exchange = tuple[str, str, str]
"""A tool's name, its arguments and its result."""


def _find(trajectory: Trajectory) -> Iterator[Problem]:
    calls = Counter((use.name, use.arguments) for use in trajectory.uses)
    if max(calls.values(), default=0) < _MIN_REPEATS:
        return
    for stretch in _stretches_without_progress(trajectory):
        uses = max(stretch.values(), key=len, default=list[ToolUse]())
        if len(uses) >= _MIN_REPEATS and (evidence := _evidence(trajectory, uses)):
            first = uses[0]
            recovered = trajectory.succeeded_later(uses[-1])
            asked_by = first.asked_by and first.asked_by.node
            yield Problem(first.name, evidence, recovered, asked_by, arguments=first.arguments)


def _exchange(use: ToolUse) -> _Exchange | None:
    """Return a use's name, arguments and result, by which repeats are recognised.

    None where the payloads are hidden, since any two calls would then look alike.
    """
    if use.node and use.node.run.failed:
        result = error_headline(use.node.run.error) if use.arguments else None
    else:
        result = use.result and dumps(use.result.parts)
    return None if result is None else (use.name, use.arguments, re.sub(_INCIDENTAL, "", result))


def _stretches_without_progress(trajectory: Trajectory) -> Iterator[dict[_Exchange, list[ToolUse]]]:
    """Split the tool uses at each sign of progress, and yield each stretch grouped by exchange.

    Progress is an exchange new to this agent, a reply to the user, or a poll whose result changes later.
    """
    exchanges = [(use, exchange) for use in trajectory.uses if not use.is_retried and (exchange := _exchange(use))]
    last_results = {exchange[:2]: exchange for _, exchange in exchanges}
    turns = _turn_numbers(trajectory)
    replies = _distinct_reply_counts(trajectory)
    seen: set[tuple[object, _Exchange]] = set()
    stretch: dict[_Exchange, list[ToolUse]] = {}
    for use, exchange in exchanges:
        if use.asked_by:
            key = (use.asked_by.scope, turns[use.asked_by] if use.call else 0), exchange
        else:
            key = replies.get(use.node), exchange
        if key not in seen or last_results[exchange[:2]] != exchange:
            seen.add(key)
            yield stretch
            stretch = {exchange: [use]}
        else:
            repeats = stretch.setdefault(exchange, [])
            if not (repeats and use.call and repeats[-1].asked_by is use.asked_by):  # Calls side by side are one.
                repeats.append(use)
    yield stretch


def _turn_numbers(trajectory: Trajectory) -> dict[ModelCall, int]:
    """Return how often its agent had answered before each model call."""
    answers = Counter[Node | None]()
    numbers: dict[ModelCall, int] = {}
    for call in trajectory.calls:
        numbers[call] = answers[call.scope]
        answers[call.scope] += bool(call.text and call.is_final)
    return numbers


def _distinct_reply_counts(trajectory: Trajectory) -> dict[Node | None, int]:
    """Return how many distinct replies there had been up to each run.

    A program that calls a tool for each item of a batch makes progress if its model has something new to say.
    """
    texts = {call.node: call.text for call in trajectory.calls}
    seen: set[str] = set()
    numbers: dict[Node | None, int] = {}
    for node in trajectory.trace.nodes:
        seen.add(texts.get(node, ""))
        numbers[node] = len(seen)
    return numbers


def _evidence(trajectory: Trajectory, uses: list[ToolUse]) -> Evidence | None:
    use = uses[0]
    if use.node and use.node.run.failed:
        evidence = error_evidence(use.node)
    elif place := (use.node, "outputs") if use.node and use.run_result else use.tool_message_location:
        node, side = place
        line = use.failure or _first_line(unwrap_result(use.result.text).text if use.result else "")
        path = locate(trajectory.loaded_runs.get(node, node.run).raw.get(side), line, (side,)) if line else (side,)
        evidence = Evidence(node, line, path, None if line else "nothing")
    else:
        return None
    return evidence._replace(
        summary=f"the same call {len(uses)} times, each with: {evidence.summary or evidence.quote}"
    )


def _first_line(result: str) -> str:
    """Return a result's first informative line, or all of it on one line if it is indented JSON."""
    lines = result.strip().splitlines()
    if lines[:1] in (["{"], ["["]):
        return " ".join(result.split())
    telling = (line for line in lines if is_informative(line) and not EXIT_CODE.match(line))
    return next(telling, lines[0] if lines else "")


RULE = Rule(_find, rank=20, needs=(REPLIES, TOOL_RUNS))
