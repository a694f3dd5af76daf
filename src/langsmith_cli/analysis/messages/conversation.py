"""One conversation out of a run, a trace or a thread, with each message once."""

from collections.abc import Iterable, Sequence
from itertools import takewhile
from typing import NamedTuple

from langsmith_cli.analysis.messages.reading import (
    Message,
    input_messages,
    main_text,
    output_messages,
    plain_message,
    read_messages,
)
from langsmith_cli.model.run import Run
from langsmith_cli.text.jsonio import as_object, dig, walk


class Turn(NamedTuple):
    messages: list[Message]
    new_from: int
    """Where the part begins that cannot be history: the turn's own question, or else its reply."""


def _identity(message: Message) -> tuple[object, ...]:
    # Not a call's arguments, nor thinking: libraries rewrite both when they send a reply back as history.
    calls = [(call["id"], call["function"]["name"]) for call in message.tool_calls]
    has_all_parts = message.role == "user" or not (message.text or calls)
    others = [part for part in message.parts if part.get("type") != "text"] if has_all_parts else []
    return message.role, message.gist or message.text, others, calls, message.tool_call_id


def run_turn(run: Run) -> Turn | None:
    """What a run's own inputs and outputs say, if they hold messages."""
    model_call = run.run_type == "llm"
    asked = input_messages(run.inputs, model_call=model_call) or read_messages(dig(run.inputs, "chat_history"))
    answered = output_messages(run.outputs, model_call=model_call)
    if not asked and not answered:
        return None
    if not answered and run.outputs and list(as_object(run.outputs)) != ["messages"]:
        answered = [plain_message("assistant", run.outputs)]
    if not asked:
        return _from_outputs_alone(run, answered)
    if model_call:
        return _in_sequence(asked, answered)
    if asked[-1].role != "user" and (question := main_text(run.inputs, "user")):
        asked.append(plain_message("user", question))
    return _from_state(asked, answered) or _in_sequence(asked, answered)


def _in_sequence(asked: list[Message], answered: list[Message]) -> Turn:
    return Turn(asked + answered, len(asked) - (asked[-1].role == "user"))


def _from_outputs_alone(run: Run, answered: list[Message]) -> Turn:
    questions = [index for index, message in enumerate(answered) if message.role == "user"]
    if not run.inputs:
        return Turn(answered, questions[-1] if questions else 0)
    if not questions:
        return _in_sequence([plain_message("user", run.inputs)], answered)
    # A turn that resumes after an interrupt asks nothing, and its outputs begin with the history.
    texts = [value for _, value in walk(run.inputs) if value and isinstance(value, str)]
    is_asked_now = any(text in answered[questions[-1]].text for text in texts)
    return Turn(answered, questions[-1] if is_asked_now else len(answered))


def _from_state(asked: list[Message], state: list[Message]) -> Turn | None:
    """A graph's outputs are its whole state, which holds the inputs, or as much of them as it kept."""
    asked_keys, state_keys = list(map(_identity, asked)), list(map(_identity, state))
    for end in reversed(range(1, len(state) + 1)):
        overlap = min(end, len(asked))
        if state_keys[end - 1] == asked_keys[-1] and state_keys[end - overlap : end] == asked_keys[-overlap:]:
            dropped = asked[:-overlap]
            return Turn(dropped + state, len(dropped) + end - (asked[-1].role == "user"))
    return None


def complete_turn(root: Run) -> Turn | None:
    """The root's own conversation, unless the runs below it have to be read. A streamed reply may not reach it."""
    return None if root.status == "success" and not root.outputs and root.run_type != "llm" else run_turn(root)


def trace_turn(root: Run, model_calls: Iterable[Run]) -> Turn:
    """The root's question with the last reply; else what the model calls said; else the root's inputs and outputs."""
    said: list[Message] = []
    for run in model_calls:
        if turn := run_turn(run):
            # A retry asks again, and the user did not.
            asks = turn.messages[turn.new_from].role == "user" if turn.new_from < len(turn.messages) else False
            _extend(said, Turn(turn.messages, turn.new_from + asks))
    if own := run_turn(root):
        return own._replace(messages=own.messages + [message for message in said[-1:] if message.role == "assistant"])
    if said:
        return Turn(said, max((index for index, message in enumerate(said) if message.role == "user"), default=0))
    return plain_turn([root])


def plain_turn(runs: Iterable[Run]) -> Turn:
    """Inputs and outputs as they are. An error stands in only where there is nothing else."""
    said: list[Message] = []
    for run in runs:
        sides = [(role, payload) for role, payload in (("user", run.inputs), ("assistant", run.outputs)) if payload]
        said += [plain_message(*side) for side in sides or [("system", run.error)] if side[1]]
    return Turn(said, 0)


def thread_messages(turns: Sequence[Turn]) -> list[Message]:
    said: list[Message] = []
    for messages, new_from in turns:
        # Of several user messages in a row, only those that an earlier turn left unanswered are history.
        unanswered = list(map(_identity, takewhile(lambda message: message.role == "user", reversed(said))))
        while 0 < new_from < len(messages) and messages[new_from - 1].role == "user" == messages[new_from].role:
            if _identity(messages[new_from - 1]) in unanswered:
                break
            new_from -= 1
        _extend(said, Turn(messages, new_from))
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
