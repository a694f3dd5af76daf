"""Warn of a prompt that has a message more often than it was said."""

from collections import Counter
from collections.abc import Iterator
from functools import partial

from langsmith_cli.analysis.check.history.thread_history import (
    ThreadHistory,
    before_this_turn,
    collapse,
    prompted_calls,
    times_asked,
    utterance,
)
from langsmith_cli.analysis.check.problem import REPLIES, Problem, Rule, stated_problem
from langsmith_cli.analysis.check.statement import Quoted, Statement
from langsmith_cli.analysis.trajectory.trajectory import Trajectory

_SPEAKERS = {"user": "the user's message", "assistant": "the agent's reply", "system": "the system prompt"}


def repeated_history_rule(history: ThreadHistory) -> Rule:
    """Return the rule for the turn that follows those in `history`."""
    return Rule(partial(_find, history), rank=70, needs=(REPLIES,), is_warning=True)


def _find(history: ThreadHistory, trajectory: Trajectory) -> Iterator[Problem]:
    said = history.opening.copy()
    said.update(("user", text) for text in history.questions)
    said.update(("assistant", text) for text in history.replies)
    said.update(("assistant", collapse(call.text)) for call in trajectory.main_calls[:-1])
    # The first root may bring turns that were not recorded. A later one may bring the repeat itself.
    times_said = 1 if history.turns else times_asked(trajectory)
    said["user", collapse(trajectory.question)] += times_said

    for call in prompted_calls(trajectory):
        prompt = before_this_turn(call.history)
        sent = Counter(map(utterance, prompt))
        for position, message in enumerate(prompt):
            role, text = spoken = utterance(message)
            # A framework's reminders and added instructions were never said, and may repeat on purpose.
            is_reminder = role == "system" and position > 0
            if not text or role not in _SPEAKERS or is_reminder or not 0 < said[spoken] < sent[spoken]:
                continue
            lead = f"the prompt has {_SPEAKERS[role]} more often than it was said: "
            statement = Statement(lead, Quoted(message.text))
            yield stated_problem(call.run.name, call.node, ("inputs",), statement)
            return
