"""Find an answer that holds a chat template's tokens, and a reply that repeats itself without end.

An answer with a chat template's tokens or with half of a reasoning block, or a reply that repeats one phrase over
and over. Tags that the prompt asks for or that the program removes are none, and nor is a table.

The user reads the model's private reasoning, or noise. The cause is mostly a wrong template or sampler on the server.

The answer is `Better not admit it.</think>We close at four.`
"""

import re
from collections.abc import Iterator

from langsmith_cli.analysis.check.problem import REPLIES, Evidence, Problem, Rule, answer_evidence
from langsmith_cli.analysis.messages.markdown import code_span_at, without_code
from langsmith_cli.analysis.messages.repetition import Repetition, find_repetition
from langsmith_cli.analysis.trajectory.trajectory import Trajectory
from langsmith_cli.text.paths import locate

_TEMPLATE_TOKEN = (
    r"<[|\uff5c][A-Za-z][\w\u2581 -]{1,40}[|\uff5c]>|\[/?INST\]|<</?SYS>>|</?(?:start|end)_of_turn>|<eos>|</s>\s*$"
)
_REASONING_TAG = r"<(/?)((?:\w+:)?(?:think|thinking|thought|reasoning))>"
_ASKS_ABOUT_TEMPLATES = r"(?i)chat[ _]?(?:template|ml)|(?:special|stop|eos|control)[ _]tokens?|tokeni[sz]er"
_ASKS_FOR_REPEATS = (
    r"(?i)\brepe[at]|wiederhol|répét|\d ?(?:x\b|times|mal\b|fois|veces|volte|vezes|раз|[回次遍번])|[十百千][回次遍]"
    r"|(?:ty|teen|ten|hundred|thousand|dozen) times|繰り返|重复|반복|повтор"
)
_TABLE_OR_DATA = r"""[|\t{}\[\]<>;]|",|,\S*,|\d,"""
_QUOTED_CHARS = 80


def _find(trajectory: Trajectory) -> Iterator[Problem]:
    # Where the root's outputs were not recorded, the program may well have cleaned the reply.
    is_what_the_user_got = trajectory.result.kind == "answer" or trajectory.root.run_type == "llm"
    answer = trajectory.answer if is_what_the_user_got else None
    evidence = _leaked_markup(trajectory, answer) if answer else None
    if evidence:
        yield Problem(evidence.node.run.name, evidence, recovered=False, covers=(evidence.node,))
    yield from _repeating_replies(trajectory)


def _leaked_markup(trajectory: Trajectory, answer: str) -> Evidence | None:
    if "<" not in answer and "INST]" not in answer:
        return None
    prose = without_code(answer)
    if re.search(_ASKS_ABOUT_TEMPLATES, trajectory.question or ""):
        return None
    for token in re.findall(_TEMPLATE_TOKEN, prose):
        is_html = token.startswith("</s>") and "<s>" in prose
        if not is_html and not _is_in_the_prompt(trajectory, token.strip()):
            return answer_evidence(trajectory, token.strip(), "the answer holds a token of the chat template")

    tags = re.findall(_REASONING_TAG, prose)
    for slash, name in tags:
        is_unpaired = tags.count(("", name)) != tags.count(("/", name))
        if is_unpaired and not _is_in_the_prompt(trajectory, f"{name}>"):
            return answer_evidence(trajectory, f"<{slash}{name}>", "the answer holds half of a reasoning block")
    return None


def _is_in_the_prompt(trajectory: Trajectory, text: str) -> bool:
    """Return whether the model was asked for this text, or read it. An earlier garbled reply does not count."""
    prompt = trajectory.last_call.history if trajectory.last_call else []
    is_prefilled = bool(prompt) and prompt[-1].role == "assistant" and text in prompt[-1].text
    said = [trajectory.question or "", *(message.text for message in prompt if message.role != "assistant")]
    return is_prefilled or any(text in one for one in said)


def _repeating_replies(trajectory: Trajectory) -> Iterator[Problem]:
    for call in trajectory.calls:
        found = _unwanted_repetition(trajectory, call.text)
        if not found:
            continue
        quote = _quote(found)
        evidence = Evidence(call.node, quote, locate(call.run.outputs, quote, ("outputs",)), _summary(found))
        last = trajectory.last_reply_of(call)
        yield Problem(call.run.name, evidence, recovered=last is not call and not find_repetition(last.text))
    found = None if trajectory.calls else _unwanted_repetition(trajectory, trajectory.answer or "")
    if found:
        evidence = answer_evidence(trajectory, _quote(found), _summary(found))
        yield Problem(evidence.node.run.name, evidence, recovered=False)


def _quote(found: Repetition) -> str:
    return (found.phrase.lstrip(".,!? \n") or found.phrase).strip()[:_QUOTED_CHARS]


def _summary(found: Repetition) -> str:
    return f"the reply repeats one phrase {found.times:,} times"


def _unwanted_repetition(trajectory: Trajectory, text: str) -> Repetition | None:
    found = find_repetition(text)
    if not found or code_span_at(text, found.start + len(found.phrase)) or re.search(_TABLE_OR_DATA, found.phrase * 2):
        return None
    # A rule of dashes or the padding of encoded data is no phrase, unless the reply is little else.
    is_most_of_it = 2 * found.times * len(found.phrase) > len(text)
    has_words = any(map(str.isalpha, found.phrase)) and not (found.phrase.isascii() and found.phrase.isalnum())
    if not has_words and not (is_most_of_it and found.phrase.strip("-=_*#~. \n")):
        return None
    if re.search(_ASKS_FOR_REPEATS, trajectory.question or "") or _is_in_the_prompt(trajectory, found.phrase * 3):
        return None
    return found


RULE = Rule(_find, rank=36, needs=(REPLIES,), is_general=True)
