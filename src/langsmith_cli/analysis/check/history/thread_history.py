"""`ThreadHistory`: what was said in the turns of a thread so far."""

from collections import Counter

from langsmith_cli.analysis.check.verdict import Verdict
from langsmith_cli.analysis.messages.message import Message
from langsmith_cli.analysis.messages.parsing import input_messages
from langsmith_cli.analysis.trajectory.steps import ModelCall
from langsmith_cli.analysis.trajectory.trajectory import Trajectory

Utterance = tuple[str, str]
"""A role, and a text with its white space collapsed."""


class ThreadHistory:
    """The questions and replies of the earlier turns, without their other payloads."""

    def __init__(self) -> None:
        self.turns = 0
        self.questions: list[str] = []
        self.replies: list[str] = []
        self.answered_turns = 0
        self.opening = Counter[Utterance]()
        """What the first turn's prompts held beside its question: instructions, examples, or unrecorded turns."""

    def add(self, verdict: Verdict) -> None:
        """Add the next turn."""
        verdict = verdict.unmasked
        trajectory = verdict.trajectory
        question = collapse(trajectory.question)
        if not self.turns:
            for call in prompted_calls(trajectory):
                self.opening |= Counter(map(utterance, before_this_turn(call.history)))
            self.opening["user", question] = times_asked(trajectory) - 1
            self.opening = +self.opening
        self.turns += 1
        self.answered_turns += bool(verdict.answer)
        self.questions.append(question)
        replies = [collapse(call.text) for call in trajectory.main_calls]
        if collapse(verdict.answer) not in replies:
            replies.append(collapse(verdict.answer))
        self.replies += filter(None, replies)


def collapse(text: str | None) -> str:
    """Return a text with single spaces, and none at its ends."""
    return " ".join((text or "").split())


def utterance(message: Message) -> Utterance:
    """Return a message's role and text."""
    return message.role, collapse(message.text)


def times_asked(trajectory: Trajectory) -> int:
    """Return how often the root's own messages hold its question, which is once if it has none."""
    asked = "user", collapse(trajectory.question)
    return max(list(map(utterance, input_messages(trajectory.root.inputs))).count(asked), 1)


def prompted_calls(trajectory: Trajectory) -> list[ModelCall]:
    """Return the main agent's first and last model calls, if their prompts were recorded.

    The first alone would not do, since a router or a classifier needs no history.
    """
    calls = dict.fromkeys([*trajectory.main_calls[:1], *trajectory.main_calls[-1:]])
    return [call for call in calls if call.history]


def before_this_turn(prompt: list[Message]) -> list[Message]:
    """Return a prompt up to its last message from the user, without the steps that followed that."""
    questions = [position for position, message in enumerate(prompt) if message.role == "user"]
    return prompt[: questions[-1] + 1] if questions else prompt
