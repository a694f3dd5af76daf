"""One conversation out of a run, a trace or a thread, with each message once."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from langsmith_cli.analysis.messages import Message, input_messages, output_messages, plain_message
from langsmith_cli.core.jsonio import as_text
from langsmith_cli.core.model import Run


class Turn(NamedTuple):
    messages: list[Message]
    new_from: int
    """Where the part begins that cannot be history: the turn's own question, or else its reply."""


def _identity(message: Message) -> tuple[object, ...]:
    # Not a call's arguments, nor thinking: libraries rewrite both when they send a reply back as history.
    calls = [(call["id"], call["function"]["name"]) for call in message.tool_calls]
    return message.role, message.text or ("" if calls else as_text(message.parts)), calls, message.tool_call_id


def run_turn(run: Run) -> Turn | None:
    """What a run's own inputs and outputs say, if they hold messages."""
    model_call = run.run_type == "llm"
    asked = input_messages(run.inputs, model_call=model_call)
    answered = output_messages(run.outputs, model_call=model_call)
    if not asked and not answered:
        return None
    if not answered and run.outputs and set(run.outputs) != {"messages"}:
        answered = [plain_message("assistant", run.outputs)]
    if not asked:
        questions = [index for index, message in enumerate(answered) if message.role == "user"]
        if questions or not run.inputs:
            return Turn(answered, questions[-1] if questions else 0)
        asked = [plain_message("user", run.inputs)]

    ends_in_question = asked[-1].role == "user"
    asked_keys, answered_keys = list(map(_identity, asked)), list(map(_identity, answered))
    # A graph's outputs are its whole state, which holds the inputs, or as much of them as it kept.
    for end in reversed(range(1, len(answered) + 1)) if not model_call else ():
        overlap = min(end, len(asked))
        if answered_keys[end - overlap : end] == asked_keys[-overlap:]:
            dropped = asked[:-overlap]
            return Turn(dropped + answered, len(dropped) + end - ends_in_question)
    return Turn(asked + answered, len(asked) - ends_in_question)


def trace_turn(root: Run | None, model_calls: Iterable[Run]) -> Turn:
    """For a root that holds no messages: what its model calls said, or else its inputs and outputs."""
    said: list[Message] = []
    for run in model_calls:
        if turn := run_turn(run):
            # A retry asks again, and the user did not.
            asks = turn.messages[turn.new_from].role == "user" if turn.new_from < len(turn.messages) else False
            _extend(said, Turn(turn.messages, turn.new_from + asks))
    if said:
        return Turn(said, max((index for index, message in enumerate(said) if message.role == "user"), default=0))
    sides = (("user", root.inputs), ("assistant", root.outputs or root.error)) if root else ()
    return Turn([plain_message(role, payload) for role, payload in sides if payload], 0)


def thread_messages(turns: Sequence[Turn]) -> list[Message]:
    said: list[Message] = []
    for turn in turns:
        _extend(said, turn)
    return said


def _extend(said: list[Message], turn: Turn) -> None:
    """Add what the turn's history holds that is not known yet, each in its place, and then its own part."""
    keys = list(map(_identity, said))
    position = 0
    unseen: list[Message] = []
    for message in turn.messages[: turn.new_from]:
        try:
            match = keys.index(_identity(message), position)
        except ValueError:
            unseen.append(message)
            continue
        said[match:match] = unseen
        keys[match:match] = map(_identity, unseen)
        position, unseen = match + len(unseen) + 1, []
    known = [(message.id, _identity(message)) for message in said if message.id]
    said += unseen + [m for m in turn.messages[turn.new_from :] if not m.id or (m.id, _identity(m)) not in known]
