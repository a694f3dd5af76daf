"""Assemble one conversation from a trace or a thread, with each message once."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace

from langsmith_cli.analysis.messages.message import Message, main_text, plain_message
from langsmith_cli.analysis.messages.transcript import Transcript, Turn, message_key
from langsmith_cli.analysis.messages.turns import run_turn, was_summarized
from langsmith_cli.analysis.trajectory.missing_results import ToolRunReader, add_missing_results
from langsmith_cli.schemas.run import Run
from langsmith_cli.text.jsonio import members


def complete_turn(root: Run) -> Turn | None:
    """Return the root's own conversation, or None if the runs below it may hold more of it."""
    turn = run_turn(root)
    if not turn or root.run_type == "llm":
        return turn
    has_steps = any(message.role == "tool" for message in turn.messages[turn.new_from :])
    is_whole = turn.reply_from is None or (has_steps and not was_summarized(root))
    has_ended = root.status == "success" or turn.messages[-1].is_final
    return turn if is_whole and has_ended and _has_user_message(turn) else None


def _has_user_message(turn: Turn) -> bool:
    return any(message.role == "user" for message in turn.messages)


def trace_turn(root: Run, model_calls: Iterable[Run], read_tools: ToolRunReader) -> Turn:
    """Return a trace's conversation, from its root and its model calls.

    That is the root's messages with the steps between them; else the model calls' messages; else plain payloads.
    """
    calls = list(filter(None, map(run_turn, model_calls)))
    root_turn = run_turn(root)
    if not calls:
        return root_turn or plain_turn([root])
    if root_turn and _has_user_message(root_turn):
        # A streamed reply may not reach the root.
        is_streamed = root.status == "success" and not root.outputs
        last_reply = _split_turn(calls[-1])[1] if is_streamed else []
        return root_turn._replace(messages=_insert_steps(root_turn, calls, read_tools, last_reply))
    transcript = Transcript()
    for turn in calls:
        transcript.add(*_split_turn(turn))
    messages = add_missing_results(transcript.messages(), read_tools)
    answer = main_text(root.outputs, "assistant")
    if answer and not any(_matches_answer(message, answer) for message in messages):
        messages.append(plain_message("assistant", answer))
    return Turn(messages, max((index for index, message in enumerate(messages) if message.role == "user"), default=0))


def _split_turn(turn: Turn) -> tuple[list[Message], list[Message]]:
    """Split a turn's messages into its inputs and its outputs."""
    at = turn.reply_from
    if at is None:
        at = turn.new_from + any(message.role == "user" for message in turn.messages[turn.new_from :][:1])
    return turn.messages[:at], turn.messages[at:]


def _matches_answer(message: Message, answer: str) -> bool:
    text = message.text.strip()
    return message.role == "assistant" and bool(text) and (answer.strip() in text or text in answer)


def _insert_steps(
    root_turn: Turn, calls: Sequence[Turn], read_tools: ToolRunReader, last_reply: list[Message]
) -> list[Message]:
    """Return the root's messages with the tool calls and results from the model calls put between them.

    `last_reply` stands unless a model call continues the root's conversation.
    """
    inputs, outputs = _split_turn(root_turn)
    question = next((message.text for message in reversed(inputs) if message.role == "user"), "")
    transcript = Transcript()
    known_calls = {call.key for message in inputs for call in message.tool_calls}
    transcript.add(inputs)
    for turn in calls:
        history, reply = _split_turn(turn)
        steps = _steps_after(question, history, known_calls)
        if steps is None:
            continue
        last_reply = reply
        # After the result of a tool that the provider ran, the same reply may go on to the answer.
        ends = [at + 1 for at, message in enumerate(reply) if message.tool_calls or message.role == "tool"]
        requests = reply[: max(ends, default=0)]
        transcript.add([*inputs, *steps], requests)
        known_calls.update(call.key for message in requests for call in message.tool_calls)
    ending = outputs or [message for message in last_reply if message.is_final]
    # A root may repeat the last request, or every earlier one.
    ending = [_without_calls(message, known_calls) for message in ending if message.call_key not in known_calls]
    steps = add_missing_results(transcript.messages(), read_tools, keep=[*inputs, *last_reply])
    return steps + [message for message in ending if message and not _repeats_step_text(message, steps[len(inputs) :])]


def _steps_after(question: str, history: list[Message], known_calls: set[str]) -> list[Message] | None:
    """Return the tool calls and results in a prompt after the question, or None if it is of another conversation."""
    asked_at = [at for at, one in enumerate(history) if one.role == "user" and question.strip() in one.text]
    exact = [at for at in asked_at if history[at].text == question]
    if not asked_at and not any(message.call_key in known_calls for message in history):
        return None
    start = (exact or asked_at or [-1])[-1] + 1
    end = max((at + 1 for at, message in enumerate(history) if message.role == "tool"), default=0)
    # A framework writes reminders and context in the user's name. The user speaks only after an answer.
    return [
        history[at]
        for at in range(start, end)
        if history[at].role in ("assistant", "tool") or (history[at].role == "user" and at and history[at - 1].is_final)
    ]


def _without_calls(message: Message, known_calls: set[str]) -> Message | None:
    new_calls = [call for call in message.tool_calls if call.key not in known_calls]
    if len(new_calls) == len(message.tool_calls):
        return message
    return replace(message, tool_calls=new_calls) if new_calls or message.text else None


def _repeats_step_text(message: Message, steps: list[Message]) -> bool:
    return bool(message.text) and any(step.tool_calls and step.text == message.text for step in steps)


def plain_turn(runs: Iterable[Run]) -> Turn:
    """Return the runs' inputs and outputs, as they are, as user and assistant messages.

    An error stands in only where there is nothing else.
    """
    messages: list[Message] = []
    for run in runs:
        sides = [plain_message("user", run.inputs)] if run.inputs else []
        if any(value is not None for _, value in members(run.outputs)) or isinstance(run.outputs, str):
            sides.append(plain_message("assistant", run.outputs))
        if not sides and run.error:
            sides.append(plain_message("system", run.error))
        messages += sides
    return Turn(messages, 0)


def thread_messages(turns: Sequence[Turn]) -> list[Message]:
    """Merge a thread's turns into one conversation, without the history that each turn repeats."""
    transcript = Transcript()
    unanswered: set[Hashable] = set()
    for messages, new_from, _ in turns:
        # Of several user messages in a row, only those that an earlier turn left unanswered are history.
        while 0 < new_from < len(messages) and messages[new_from - 1].role == "user" == messages[new_from].role:
            if message_key(messages[new_from - 1]) in unanswered:
                break
            new_from -= 1
        transcript.add(messages[:new_from], messages[new_from:])
        for message in messages[new_from:]:
            if message.role == "user":
                unanswered.add(message_key(message))
            else:
                unanswered.clear()
    return transcript.messages()
