"""Find a call that repeats with the same result.

The same call with the same result five times or more, with no progress in between. Times, durations and request ids
in the result may differ. Polling is no loop if its result changes in the end. Agents that hand a task round in a
circle are one, and so is a supervisor that calls the same agent again and again, by a hand-over or as a tool, whatever
reasons they give.

The agent spends tokens until a limit stops it, and that limit's error then hides the cause.

A search for the same words finds nothing, six times over.
"""

import re
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import NamedTuple

from langsmith_cli.analysis.check.problem import REPLIES, TOOL_RUNS, Evidence, Problem, Rule, error_evidence
from langsmith_cli.analysis.tool_results.error_lines import is_informative
from langsmith_cli.analysis.tool_results.error_patterns import EXIT_CODE
from langsmith_cli.analysis.tool_results.result_unwrapping import unwrap_result
from langsmith_cli.analysis.trajectory.handoffs import Handoff, delegation_by_tool, handoff_by_reply, handoff_by_tool
from langsmith_cli.analysis.trajectory.steps import ModelCall, ToolUse
from langsmith_cli.analysis.trajectory.trajectory import Trajectory
from langsmith_cli.schemas.error_text import error_headline
from langsmith_cli.text.jsonio import dumps
from langsmith_cli.text.paths import locate
from langsmith_cli.tree import Node

_MIN_REPEATS = 5
_MIN_NEW_WORDS = 8
_WORD = r"[\w-]*\d(?:[\w-]|[.,:]\d)*|\w{4,}"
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
    repeated_calls = list(_repeated_calls(trajectory))
    yield from repeated_calls
    reported = {problem.name for problem in repeated_calls}
    yield from (problem for problem in _repeated_handoffs(trajectory) if problem.name not in reported)


def _repeated_calls(trajectory: Trajectory) -> Iterator[Problem]:
    calls = Counter((use.name, use.arguments) for use in trajectory.uses)
    if max(calls.values(), default=0) < _MIN_REPEATS:
        return
    exchanges = _comparable_exchanges([use for use in trajectory.uses if not use.is_retried])
    for stretch in _stretches_without_progress(trajectory, exchanges):
        uses = max(stretch.values(), key=len, default=list[ToolUse]())
        evidence = _evidence(trajectory, uses) if len(uses) >= _MIN_REPEATS else None
        if not evidence:
            continue
        first = uses[0]
        # One more turn of the loop is no way out of it.
        in_the_loop = {use for use, exchange in exchanges.items() if exchange and len(stretch.get(exchange, ())) > 1}
        recovered = trajectory.succeeded_later(uses[-1], other_than=in_the_loop)
        asked_by = first.asked_by and first.asked_by.node
        yield Problem(first.name, evidence, recovered, asked_by, arguments=first.arguments)


class _Step(NamedTuple):
    """A reply or a tool call, with what would be the same if it were repeated."""

    node: Node
    name: str | None
    outcome: Hashable
    handoff: Handoff | None = None
    is_work: bool = False


def _repeated_handoffs(trajectory: Trajectory) -> Iterator[Problem]:
    """Yield each row of handoffs to agents that have had the task before, with nothing new said or done between."""
    if len(trajectory.calls) < _MIN_REPEATS:
        return
    steps = list(_steps_between_agents(trajectory))
    seen: set[Hashable] = set()
    rows: list[tuple[list[_Step], int]] = [([], 0)]
    last_work = 0
    for position, step in enumerate(steps):
        if step.outcome not in seen:
            seen.add(step.outcome)
            if step.is_work:
                last_work = position
            rows.append(([], position))
        elif step.handoff:
            rows[-1][0].append(step)
    for repeats, start in rows:
        targets = list(dict.fromkeys(step.handoff.target for step in repeats if step.handoff))
        if len(repeats) < _MIN_REPEATS - 1 or len(targets) == len(repeats):
            continue
        summary = f"the task went to {' and '.join(targets)} {len(repeats)} more times, with no progress"
        evidence = Evidence(repeats[0].node, targets[0], ("outputs",), summary)
        yield Problem(repeats[0].name, evidence, recovered=last_work > start)


def _steps_between_agents(trajectory: Trajectory) -> Iterator[_Step]:
    """Yield the replies and the tool calls of a trace in order, or nothing if it has too few handoffs for a loop."""
    by_reply = {call: handoff_by_reply(call, following) for call, following in trajectory.next_calls.items()}
    by_tool = {use: handoff_by_tool(use) or delegation_by_tool(use) for use in trajectory.uses}
    if sum(map(bool, (*by_reply.values(), *by_tool.values()))) < _MIN_REPEATS:
        return
    exchanges = _comparable_exchanges(trajectory.uses)
    words: set[str] = set()
    uses: dict[ModelCall | None, list[ToolUse]] = {}
    for use in trajectory.uses:
        uses.setdefault(use.asked_by, []).append(use)
    for call in trajectory.calls:
        handoff = by_reply.get(call)
        if handoff and not any(use.node for use in uses.get(call, ())):
            yield _Step(call.node, handoff.target, handoff, handoff)
            continue
        if call.is_final and _says_something_new(call.text, words):
            yield _Step(call.node, call.run.name, call)
        for use in uses.get(call, ()):
            exchange = exchanges[use]
            handoff = by_tool[use]
            if not handoff:
                yield _Step(use.node or call.node, use.name, exchange or use, is_work=use.succeeded)
            elif not use.name.startswith("transfer_back"):
                yield _Step(use.node or call.node, use.name, (handoff, exchange and exchange[2]), handoff)


def _says_something_new(reply: str, earlier_words: set[str]) -> bool:
    """Return whether a reply is more than the earlier ones reworded, and add its words. A hidden one may well be."""
    words = set(re.findall(_WORD, reply.lower()))
    new = words - earlier_words
    is_about_the_same = len(new) < len(words)
    earlier_words |= words
    has_new_figure = any(character.isdigit() for word in new for character in word)
    return not is_about_the_same or has_new_figure or len(new) >= _MIN_NEW_WORDS


def _exchange(use: ToolUse) -> _Exchange | None:
    """Return a use's name, arguments and result, by which repeats are recognised.

    None where the payloads are hidden, since any two calls would then look alike.
    """
    if use.node and use.node.run.failed:
        result = error_headline(use.node.run.error) if use.arguments else None
    else:
        result = use.result and dumps(use.result.parts)
    if result is None:
        return None
    return use.name, use.arguments, result


def _comparable_exchanges(uses: Sequence[ToolUse]) -> dict[ToolUse, _Exchange | None]:
    """Return each use's exchange, such that two which differ only in what is incidental are equal."""
    exchanges = {use: _exchange(use) for use in uses}
    alike: dict[tuple[str, str, int], list[_Exchange]] = {}
    for name, arguments, result in filter(None, set(exchanges.values())):
        alike.setdefault((name, arguments, result.count("\\n")), []).append((name, arguments, result))

    # Cleaning a long result is slow, and can only make it equal to another of the same call with as many lines.
    cleaned: dict[_Exchange | None, _Exchange] = {}
    for group in alike.values():
        if len(group) > 1:
            cleaned |= {exchange: (*exchange[:2], re.sub(_INCIDENTAL, "", exchange[2])) for exchange in group}
    return {use: cleaned.get(exchange, exchange) for use, exchange in exchanges.items()}


def _stretches_without_progress(
    trajectory: Trajectory, all_exchanges: Mapping[ToolUse, _Exchange | None]
) -> Iterator[dict[_Exchange, list[ToolUse]]]:
    """Split the tool uses at each sign of progress, and yield each stretch grouped by exchange.

    Progress is an exchange new to this agent, a reply to the user, or a poll whose result changes later.
    """
    exchanges = [(use, exchange) for use, exchange in all_exchanges.items() if exchange]
    # A subagent that is given the same task again is the same agent, and repeating itself is no progress.
    tasks: dict[Node | None, Hashable] = {use.node: (use.name, use.arguments) for use in trajectory.uses if use.node}
    last_results = {exchange[:2]: exchange for _, exchange in exchanges}
    turns = _turn_numbers(trajectory)
    replies = _distinct_reply_counts(trajectory)
    seen: set[tuple[object, _Exchange]] = set()
    stretch: dict[_Exchange, list[ToolUse]] = {}
    for use, exchange in exchanges:
        if use.asked_by:
            turn = turns[use.asked_by] if use.call else 0
            key = (tasks.get(use.asked_by.scope), turn), exchange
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
    place = use.tool_message_location
    if use.node and use.run_result:
        place = use.node, "outputs"
    if use.node and use.node.run.failed:
        evidence = error_evidence(use.node)
    elif place:
        node, side = place
        returned = use.result.text if use.result else ""
        line = use.failure or _first_line(unwrap_result(returned).text)
        evidence = Evidence(node, line, (side,), "nothing")
        if line:
            payload = trajectory.loaded_runs.get(node, node.run).raw.get(side)
            evidence = Evidence(node, line, locate(payload, line, (side,)))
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
