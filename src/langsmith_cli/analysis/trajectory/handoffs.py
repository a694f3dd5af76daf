"""Find where one agent hands the work to another."""

import re
from collections.abc import Hashable
from typing import NamedTuple

from langsmith_cli.analysis.trajectory.recovery import subject_of
from langsmith_cli.analysis.trajectory.steps import ModelCall, ToolUse
from langsmith_cli.text.jsonio import as_object, as_text, parse_embedded_json, scalar_texts

_HANDOFF_TOOL = re.compile(r"transfer_(?:back_)?to|hand_?o(?:ff|ver)|(?:delegate|route|switch)_to", re.IGNORECASE)
_ANSWER_TOOL = re.compile(r"final_(?:answer|result|output)", re.IGNORECASE)
_TARGET_KEYS = ("agent_name", "agent", "to_agent", "target_agent", "target", "to")
_SUBAGENT_TOOL = re.compile(r"(?:(?:ask|call|run|invoke|consult)_)?(\w+_(?:agent|expert|specialist))", re.IGNORECASE)
_SUBAGENT_KEYS = ("subagent_type", "subagent", "coworker", "agent_name")
_ACKNOWLEDGEMENT = r"(?i)\b(?:done|ok|success\w*|completed?|finished|saved|sent|written|created|started|queued)\b"
_MIN_REPLY_WORDS = 3
_MAX_ACKNOWLEDGEMENT_CHARS = 60
_MAX_ROUTING_CHARS = 400


class Handoff(NamedTuple):
    """One agent's passing the work on."""

    target: str
    subject: Hashable
    """The records that it names, such as a ticket. The reason that it gives is no part of this."""


def is_handoff(use: ToolUse) -> bool:
    """Return whether a call passes the work on. `transfer_to_account(amount=20)` moves money, and does not."""
    return bool(_HANDOFF_TOOL.match(use.name)) and "amount" not in as_object(parse_embedded_json(use.arguments))


def is_handoff_or_answer(use: ToolUse) -> bool:
    """Return whether a tool call ends an agent's turn, so that no result need come back to it."""
    return is_handoff(use) or bool(_ANSWER_TOOL.match(use.name))


def handoff_by_tool(use: ToolUse) -> Handoff | None:
    """Return the handoff that a tool call makes, or None."""
    if not is_handoff(use):
        return None
    arguments = as_object(parse_embedded_json(use.arguments))
    named = [as_text(arguments[key]) for key in _TARGET_KEYS if arguments.get(key)]
    target = named[0] if named else _HANDOFF_TOOL.sub("", use.name).strip("_")
    return Handoff(target or use.name, subject_of(use.name, use.arguments))


def delegation_by_tool(use: ToolUse) -> Handoff | None:
    """Return the handoff to a subagent that is called as a tool, or None.

    A bare verdict or acknowledgement is the same for any task, so a subagent that gives only that is left out.
    """
    if use.asked_by and len(use.asked_by.tool_calls) > 1:  # Tasks that are given side by side are different ones.
        return None
    in_tool_name = _SUBAGENT_TOOL.fullmatch(use.name)
    if not in_tool_name and not any(key in use.arguments for key in _SUBAGENT_KEYS):
        return None
    arguments = as_object(parse_embedded_json(use.arguments))
    named = [as_text(arguments[key]) for key in _SUBAGENT_KEYS if arguments.get(key)]
    if in_tool_name:
        named.append(in_tool_name[1])
    reply = use.result.text if use.result else ""
    is_acknowledgement = len(reply) <= _MAX_ACKNOWLEDGEMENT_CHARS and re.search(_ACKNOWLEDGEMENT, reply)
    if not named or len(reply.split()) < _MIN_REPLY_WORDS or is_acknowledgement:
        return None
    figures = frozenset(re.findall(r"\d+", use.arguments))
    return Handoff(named[0], (subject_of(use.name, use.arguments), figures))


def handoff_by_reply(call: ModelCall, next_call: ModelCall) -> Handoff | None:
    """Return the handoff that a supervisor makes by naming the step that then calls a model, or None."""
    decision = call.tool_calls[0].arguments if call.tool_calls else call.text.strip()
    if not decision or len(decision) > _MAX_ROUTING_CHARS or call.node.parent is next_call.node.parent:
        return None
    entered = {node.run.name for node in next_call.node.path()[:-1]} - {node.run.name for node in call.node.path()}
    for value in scalar_texts(decision):
        if value in entered:
            return Handoff(value, None)
    return None
