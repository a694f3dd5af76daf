"""Read one turn of a conversation from a single run's inputs and outputs."""

from langsmith_cli.analysis.messages.message import Message, main_text, plain_message
from langsmith_cli.analysis.messages.parsing import input_messages, output_messages, parse_messages, system_messages
from langsmith_cli.analysis.messages.transcript import Turn, message_key
from langsmith_cli.schemas.run import Run
from langsmith_cli.text.jsonio import Json, dig, is_object, walk


def without_summaries(messages: list[Message]) -> list[Message]:
    """Return the messages without those that a framework put in place of the history, such as summaries."""
    return [message for message in messages if not message.replaces_history]


def was_summarized(run: Run) -> bool:
    """Return whether a framework replaced part of the history in the run's outputs."""
    return any(message.replaces_history for message in output_messages(run.outputs))


def run_turn(run: Run) -> Turn | None:
    """Return the turn in a run's own inputs and outputs, or None if they hold no messages."""
    model_call = run.run_type == "llm"
    inputs = without_summaries(
        input_messages(run.inputs, model_call=model_call) or parse_messages(dig(run.inputs, "chat_history"))
    )
    outputs = without_summaries(output_messages(run.outputs, model_call=model_call))
    if not inputs and not outputs:
        return None
    if not outputs and _has_content(run.outputs):
        outputs = [plain_message("assistant", run.outputs)]
    if not inputs:
        return _from_outputs_alone(run, outputs)
    if model_call:
        return _concatenate(inputs, outputs)
    question = inputs[-1].role != "user" and main_text(run.inputs, "user")
    if question:
        inputs.append(plain_message("user", question))
    return _from_state(inputs, outputs) or _concatenate(inputs, outputs)


def _has_content(payload: Json) -> bool:
    """Return whether a payload that holds no messages holds anything else.

    A call that failed may leave the frame of its outputs, with nothing in it.
    """
    if not is_object(payload):
        return bool(payload)
    is_empty_frame = list(payload) == ["messages"] or "generations" in payload
    return not is_empty_frame and any(value is not None for value in payload.values())


def _concatenate(inputs: list[Message], outputs: list[Message]) -> Turn:
    return Turn(inputs + outputs, len(inputs) - (inputs[-1].role == "user"), len(inputs))


def _from_outputs_alone(run: Run, outputs: list[Message]) -> Turn:
    questions = [index for index, message in enumerate(outputs) if message.role == "user"]
    if not run.inputs:
        return Turn(outputs, questions[-1] if questions else 0)
    if not questions:
        question = plain_message("user", main_text(run.inputs, "user") or run.inputs)
        return _concatenate([*system_messages(run.inputs), question], outputs)
    # A turn that resumes after an interrupt asks nothing, and its outputs begin with the history.
    texts = [value for _, value in walk(run.inputs) if value and isinstance(value, str)]
    is_asked_now = any(text in outputs[questions[-1]].text for text in texts)
    return Turn(outputs, questions[-1] if is_asked_now else len(outputs))


def _from_state(inputs: list[Message], state: list[Message]) -> Turn | None:
    """Return the turn if the outputs repeat the inputs, and else None.

    A graph's outputs are its whole state, which holds the inputs, or as much of them as it kept.
    """
    input_keys = list(map(message_key, inputs))
    state_keys = list(map(message_key, state))
    for end in reversed(range(1, len(state) + 1)):
        overlap = min(end, len(inputs))
        if state_keys[end - 1] == input_keys[-1] and state_keys[end - overlap : end] == input_keys[-overlap:]:
            dropped = inputs[:-overlap]
            return Turn(dropped + state, len(dropped) + end - (inputs[-1].role == "user"))
    return None
