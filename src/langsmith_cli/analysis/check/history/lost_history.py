"""Warn of a later turn whose prompt has none of the earlier turns, or none of the agent's replies."""

import re
from collections.abc import Iterator
from functools import partial

from langsmith_cli.analysis.check.history.thread_history import (
    ThreadHistory,
    before_this_turn,
    collapse,
    prompted_calls,
    utterance,
)
from langsmith_cli.analysis.check.problem import REPLIES, Problem, Rule, stated_problem
from langsmith_cli.analysis.check.statement import Statement
from langsmith_cli.analysis.messages.model_call import has_history_at_provider
from langsmith_cli.analysis.trajectory.frameworks import any_framework
from langsmith_cli.analysis.trajectory.steps import ModelCall
from langsmith_cli.analysis.trajectory.trajectory import Trajectory

# A program may cut the messages that it pastes into a prompt.
_QUOTED_CHARS = 60
_SUMMARY_MARKER = r"summar|recap|memor(?:y|ies)|previously|earlier|conversation|zusammenfass|r[eé]sum|摘要|要約|总结"
_TELLING_WORD = r"\w{5,}|[\w-]*\d[\w-]+|[\u3040-\u9fff]{2}"
_MIN_SHARED_WORDS = 2


def lost_history_rule(history: ThreadHistory) -> Rule:
    """Return the rule for the turn that follows those in `history`."""
    return Rule(partial(_find, history), rank=70, needs=(REPLIES,), is_warning=True)


def _find(history: ThreadHistory, trajectory: Trajectory) -> Iterator[Problem]:
    calls = prompted_calls(trajectory)
    if not history.answered_turns or not calls or any_framework().rebuilds_prompts(trajectory.root):
        return
    losses = [_what_is_lost(history, call, collapse(trajectory.question)) for call in calls]
    if all(losses):
        yield stated_problem(calls[0].run.name, calls[0].node, ("inputs",), Statement(f"the prompt has {losses[0]}"))


def _what_is_lost(history: ThreadHistory, call: ModelCall, question: str) -> str | None:
    if has_history_at_provider(call.run) or any(message.replaces_history for message in call.history):
        return None
    added = [one for one in before_this_turn(call.history) if not history.opening[utterance(one)]]
    if any(message.role in ("assistant", "tool") for message in added):
        return None

    # History may be pasted into another message, so all of them are searched as one text.
    text = " ".join(collapse(message.text) for message in added)
    for _, opening in history.opening:
        if opening:
            text = text.replace(opening, " ")
    text = text.replace(question, " ", 1)
    if any(_holds(text, reply) for reply in history.replies):
        return None
    kept_questions = [earlier for earlier in history.questions if _holds(text, earlier)]
    for earlier in kept_questions:
        text = text.replace(earlier, " ")
    if _is_summary(history, text):
        return None
    return "none of the agent's earlier replies" if kept_questions else "none of the earlier turns"


def _holds(text: str, said: str) -> bool:
    if len(said) > _QUOTED_CHARS // 3:
        return said[:_QUOTED_CHARS] in text
    return bool(said and re.search(rf"(?<![A-Za-z]){re.escape(said)}(?![A-Za-z])", text))


def _is_summary(history: ThreadHistory, text: str) -> bool:
    """Return whether the text that the first turn's prompt did not have retells the conversation."""
    words = _telling_words(text) - _telling_words(" ".join(opening for _, opening in history.opening))
    shared = words & _telling_words(" ".join((*history.questions, *history.replies)))
    has_an_id = any(re.search(r"[a-z]-?\d", word) for word in shared)
    is_labelled = any(re.match(_SUMMARY_MARKER, word) for word in words)
    return len(shared) >= _MIN_SHARED_WORDS or has_an_id or is_labelled


def _telling_words(text: str) -> set[str]:
    return set(re.findall(_TELLING_WORD, text.lower()))
