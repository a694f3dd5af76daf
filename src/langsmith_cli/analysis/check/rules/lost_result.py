"""Find a result that never reached the model.

A call that ran, and whose result is missing or blank in that agent's next prompt. Or `[object Object]`, a promise or
a coroutine that the program put into a prompt in place of a result or of documents.

The tool's run looks fine, and the model answers without what it asked for.

A tool returns a list of loans, and the model is told `[object Object]`.
"""

import re
from collections.abc import Iterator

from langsmith_cli.analysis.check.problem import REPLIES, TOOL_RUNS, Evidence, Problem, Rule
from langsmith_cli.analysis.messages.markdown import code_span_at
from langsmith_cli.analysis.messages.message import Message
from langsmith_cli.analysis.messages.model_call import has_history_at_provider
from langsmith_cli.analysis.messages.transcript import message_key
from langsmith_cli.analysis.tool_results.result_unwrapping import unwrap_result
from langsmith_cli.analysis.trajectory.frameworks import any_framework
from langsmith_cli.analysis.trajectory.handoffs import is_handoff_or_answer
from langsmith_cli.analysis.trajectory.steps import ModelCall, ToolUse
from langsmith_cli.analysis.trajectory.trajectory import Trajectory
from langsmith_cli.text.jsonio import as_text, scalar_texts
from langsmith_cli.text.paths import locate
from langsmith_cli.tree import Node

_BLANKS = ("", "none", "null", "undefined", "[]", "{}", '""')
_PLACEHOLDER = (
    r"\[object (?:Object|Promise|Response|AsyncGenerator|ReadableStream|Map|Set)\]|Promise \{ <pending> \}"
    r"|<(?:coroutine|async_generator|generator) object [\w.<>]+ at 0x\w+>|<(?:Task|Future|_GatheringFuture) pending.*>"
    r"|<(?:Future|_asyncio\.\w+ object) at 0x[\w =]+>"
)
_CONTEXT_LABEL = r"(?i:context|document|result|source|observation|passage|excerpt|knowledge|retrieved)"
# It stands where a value would: first on its line, after a label, a tag or a bullet, or in a list of its like.
_AS_A_VALUE = (
    rf"""(?m)(?:^|[:=>\uff1a]|^ *(?:[-*]|\[?\d+[.)\]])|\],|{_CONTEXT_LABEL}s?)[ \t]*[\["']{{0,3}}({_PLACEHOLDER})"""
)
_TALK_OF_THE_BUG = r"(?i)object Object|coroutine|\bpromise\b.*\bpending|never awaited"
_SHOWS_OTHER_PROGRAMS = (
    r"(?i)shell|bash|exec|python|terminal|command|grep|browser|read_?file|console"
    r"|^(?:run|read|code)$|run_?(?:code|script|tests?|file)|code_?(?:run|interp)"
    r"|(?<![a-z])(?:repl|eval\w*|logs?|cat|node|js|javascript)(?![a-z])"
)
_NAMES_THE_BUG = r"(?i)\b(?:never|avoid|bad|wrong|bug|such as|e\.g|example|shows?|prints?|sees?)\b"
_MAX_LABEL_CHARS = 80
_MAX_EMPTY_WRAPPER_CHARS = 500
_PAGE_CHARS = 1000
_QUOTED_RESULT_CHARS = 40


def _find(trajectory: Trajectory) -> Iterator[Problem]:
    for use in trajectory.uses:
        evidence = _placeholder_as_result(trajectory, use) or _missing_result(trajectory, use)
        if evidence:
            asked_by = use.asked_by and use.asked_by.node
            recovered = trajectory.succeeded_later(use, other_than=_undelivered(trajectory, use.name))
            yield Problem(use.name, evidence, recovered, asked_by, arguments=use.arguments)
    yield from _placeholders_in_prompts(trajectory)


def _undelivered(trajectory: Trajectory, tool: str) -> set[ToolUse]:
    """Return the uses of a tool that no model is known to have had a real result from."""
    uses = [use for use in trajectory.uses if use.name == tool]
    return {use for use in uses if not _has_arrived(use) or _placeholder_in(use.tool_message)}


def _has_arrived(use: ToolUse) -> bool:
    message = use.tool_message
    if not message:
        return False
    has_media = any(part.get("type") != "text" for part in message.parts)
    text = message.text
    return has_media or len(text) > 20 or text.strip().lower() not in _BLANKS


def _is_in_doubt(use: ToolUse) -> bool:
    """Return whether a model asked for a call that gave something, and no prompt that was read has that."""
    if not use.call or not use.node or not use.run_result or use.is_retried or _has_arrived(use):
        return False
    if use.node.run.status != "success" or is_handoff_or_answer(use):
        return False
    return len(use.run_result.text) > _MAX_EMPTY_WRAPPER_CHARS or bool(_result_values(use))


def _result_values(use: ToolUse) -> list[str]:
    if not use.run_result:
        return []
    value = unwrap_result(use.run_result.text).value
    return [text for text in scalar_texts(value) if text.strip().lower() not in (*_BLANKS, "true", "false", "text")]


def _next_call_of_agent(trajectory: Trajectory, call: ModelCall) -> ModelCall | None:
    """Return the next call that is the same agent's as far as the tree tells, past those of guardrails and others."""
    following = trajectory.next_calls.get(call)
    while following and _place_of(following) != _place_of(call):
        following = trajectory.next_calls.get(following)
    return following


def _place_of(call: ModelCall) -> tuple[str | None, ...]:
    parent = call.node.parent
    return call.run.name, call.run.model, parent and re.sub(r"\d+", "", parent.run.name or "")


def _prompts_in_doubt(trajectory: Trajectory) -> Iterator[Node]:
    """Yield the model calls before and after each result that the agent's last prompt lacks."""
    if any_framework().rebuilds_prompts(trajectory.root):
        return
    for use in trajectory.uses:
        following = use.asked_by and not _has_arrived(use) and _next_call_of_agent(trajectory, use.asked_by)
        if use.asked_by and following and _is_in_doubt(use):
            yield from (use.asked_by.node, following.node)


def _missing_result(trajectory: Trajectory, use: ToolUse) -> Evidence | None:
    if not use.asked_by or not _is_in_doubt(use) or any_framework().rebuilds_prompts(trajectory.root):
        return None
    following = _next_call_of_agent(trajectory, use.asked_by)
    if not following or not following.history:
        return None
    if use.tool_message_location == (following.node, "inputs"):
        summary = "the tool gave a result, and the model was sent a blank one"
    elif not use.tool_message and _adds_no_result(use.asked_by, following):
        summary = "the tool gave a result, and the next prompt has none"
    else:
        return None
    # A program may put the result elsewhere, as into the system prompt.
    telling = max(_result_values(use), key=len, default="")[:_QUOTED_RESULT_CHARS]
    earlier = set(map(message_key, use.asked_by.history))
    added = [message for message in following.history if message_key(message) not in earlier]
    if not telling or any(telling in message.text for message in added if message.role != "assistant"):
        return None
    return Evidence(following.node, summary, ("inputs",))


def _adds_no_result(call: ModelCall, following: ModelCall) -> bool:
    """Return whether a prompt goes on from the one before it, with fewer new messages than there were calls."""
    before = list(map(message_key, call.history))
    after = list(map(message_key, following.history))
    if not before or after[: len(before)] != before or has_history_at_provider(following.run):
        return False
    if following.tools.keys() != call.tools.keys():  # Another agent was given the same conversation.
        return False
    added = [message for message in following.history[len(before) :] if message.role != "assistant"]
    has_other_words = any(message.role != "tool" for message in added)
    return len(added) < len(call.tool_calls) and not has_other_words


def _placeholder_in(message: Message | None) -> str | None:
    text = message.text if message else ""
    found = re.search(_PLACEHOLDER, text) if _may_hold_placeholder(text) else None
    return found and found[0]


def _may_hold_placeholder(text: str) -> bool:
    return "[object " in text or " at 0x" in text or "pending" in text  # Much quicker than the pattern.


def _placeholder_as_result(trajectory: Trajectory, use: ToolUse) -> Evidence | None:
    message = use.tool_message
    if not message and use.asked_by:  # A result that only code asked for goes to no model.
        message = use.run_result
    if message and use.run_result and _is_same_page(message, use.run_result):
        return None
    placeholder = _placeholder_in(message)
    if not message or not placeholder or placeholder in use.arguments:
        return None
    # If the tool's own run lacks it, the program made it. Otherwise it may be what a page or a program printed.
    is_from_the_tool = not use.run_result or _placeholder_in(use.run_result)
    if is_from_the_tool:
        rest = re.sub(r"[\W\d]+", " ", re.sub(_PLACEHOLDER, "", message.text))
        is_talk = re.search(_TALK_OF_THE_BUG, f"{trajectory.question} {use.arguments}")
        is_own_coroutine = f" {use.name} at 0x" in placeholder
        shows_other_programs = re.search(_SHOWS_OTHER_PROGRAMS, use.name) and not is_own_coroutine
        if len(rest) > _MAX_LABEL_CHARS or is_talk or shows_other_programs:
            return None
    node, side = use.tool_message_location or (use.node, "outputs")
    return node and _placeholder_evidence(trajectory, node, side, placeholder)


def _is_same_page(message: Message, result: Message) -> bool:
    """Return whether the model got a long result as the tool gave it, and that is no row of placeholders."""
    text = message.text
    return len(text) > _PAGE_CHARS and text == result.text and not _may_hold_placeholder(text[:_PAGE_CHARS])


def _placeholder_evidence(trajectory: Trajectory, node: Node, side: str, placeholder: str) -> Evidence:
    path = locate(trajectory.loaded_runs.get(node, node.run).raw.get(side), placeholder, (side,))
    return Evidence(node, placeholder, path, f"the model was sent {placeholder} in place of a value")


def _placeholders_in_prompts(trajectory: Trajectory) -> Iterator[Problem]:
    """Yield each placeholder that the program wrote into the instructions or into this turn's message, once."""
    seen: set[str] = set()
    for call in trajectory.calls:
        instructions = [message for message in call.history if message.role in ("system", "developer")]
        newest = [message for message in call.history if message.role == "user"][-1:]
        for message in (*instructions, *newest):
            found = re.search(_AS_A_VALUE, message.text) if _placeholder_in(message) else None
            if not found or found[1] in seen or _is_quoted(trajectory, call, message, found):
                continue
            seen.add(found[1])
            yield Problem(call.run.name, _placeholder_evidence(trajectory, call.node, "inputs", found[1]), False)


def _is_quoted(trajectory: Trajectory, call: ModelCall, message: Message, found: re.Match[str]) -> bool:
    """Return whether a placeholder came from a person, a document or a program's output, or is talked about."""
    placeholder = found[1]
    lead = message.text[max(found.start(1) - _MAX_LABEL_CHARS, 0) : found.start(1)]
    code = code_span_at(message.text, found.start(1))
    # A template may fence its documents, and the block then holds nothing else.
    is_in_code = code and not re.fullmatch(r"```\w*[\W\d]*```", re.sub(_PLACEHOLDER, "", code[0]))
    if is_in_code or re.search(_NAMES_THE_BUG, lead.rpartition("\n")[2]):
        return True
    sources = [run.outputs for run in trajectory.loaded_runs.values() if run.run_type in ("tool", "retriever")]
    if trajectory.root.run_type != "llm" and trajectory.root.inputs:
        sources.append(trajectory.question)
    elif message.role == "user" and not re.search(_CONTEXT_LABEL, lead):
        return True  # Nothing tells the person's words from the program's.
    ran_code = any("```" in earlier.text for earlier in call.history if earlier.role == "assistant")
    return (message.role == "user" and ran_code) or any(placeholder in as_text(source) for source in sources)


RULE = Rule(_find, rank=25, needs=(REPLIES, TOOL_RUNS), needs_whole=_prompts_in_doubt)
