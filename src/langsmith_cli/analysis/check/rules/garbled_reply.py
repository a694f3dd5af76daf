"""Find an answer that holds a chat template's tokens, and a reply that repeats itself without end.

An answer with a chat template's tokens or with half of a reasoning block, or a reply that repeats one phrase over
and over. Tags that the prompt asks for or that the program removes are none, and nor is a table.

The user reads the model's private reasoning, or noise. The cause is mostly a wrong template or sampler on the server.

The answer is `Better not admit it.</think>We close at four.`
"""

import re
from collections import Counter
from collections.abc import Iterator

from langsmith_cli.analysis.check.problem import REPLIES, Evidence, Problem, Rule, answer_evidence
from langsmith_cli.analysis.messages.markdown import code_span_at, is_mentioned, without_code
from langsmith_cli.analysis.messages.repetition import Repetition, find_repetition
from langsmith_cli.analysis.trajectory.trajectory import Trajectory
from langsmith_cli.text.paths import locate

_TEMPLATE_TOKEN = (
    r"<[|\uff5c][A-Za-z][\w\u2581 -]{1,40}[|\uff5c]>|<\|[a-z_]{3,40}(?:>|\|?$)|<[a-z_]{3,40}\|>|\[/?INST\]|<</?SYS>>"
    r"|</?(?:start|end)_of_turn>|<(?:bos|eos|pad|unused\d+)>|^<s>|</s>(?=\s*$)|assistant(?:final|commentary)"
)
_REASONING_TAG = r"[<\[◁](/?)((?:\w+:)?(?:think|thinking|thought|reasoning)(?=[>▷])|THINK(?=\]))."
_SIGNS_OF_MARKUP = ("<", "INST]", "THINK]", "◁", "assistantfinal", "assistantcommentary")
_ASKS_ABOUT_TEMPLATES = (
    r"(?i)chat[ _]?(?:template|ml)|(?:special|stop|eos|control)[ _]tokens?|prompt (?:format|template)"
)
_REPEAT = r"(?i)\brepe[at]|wiederhol|répét|繰り返|重复|반복|повтор"
_MANY_TIMES = (
    r"(?i)(?:\d\d|[6-9]) ?(?:x\b|times|mal\b|fois|veces|volte|vezes|раз|[回次遍번])|[十百千][回次遍]"
    r"|(?:ty|teen|ten|twelve|hundred|thousand|dozen|many) (?:times|lines|copies)|over and over|forever|endlessly"
)
_TABLE_OR_DATA = r"""[|\t{}\[\]<>]|;(?! \w)|",|,\S*,|\d,(?! [^\W\d])|\S  +\S.*\n"""
_COUNT_TOLERANCE = 0.2
"""Models count badly."""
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
    if not any(sign in answer for sign in _SIGNS_OF_MARKUP):  # Much quicker than the patterns.
        return None
    if re.search(_ASKS_ABOUT_TEMPLATES, trajectory.question or ""):
        return None
    prose = without_code(answer)
    is_struck_through = "<s>" in prose and "</s>" in prose
    for token in re.finditer(_TEMPLATE_TOKEN, prose):
        is_html = is_struck_through and token[0] in ("<s>", "</s>")
        if not is_html and not is_mentioned(prose, token) and not _is_in_the_prompt(trajectory, token[0]):
            return answer_evidence(trajectory, token[0], "the answer holds a token of the chat template")

    tags = list(re.finditer(_REASONING_TAG, prose))
    counts = Counter(tag.groups() for tag in tags)
    for tag in tags:
        name = tag[2]
        is_unpaired = counts["", name] != counts["/", name]
        if is_unpaired and not is_mentioned(prose, tag) and not _is_in_the_prompt(trajectory, name + tag[0][-1]):
            return answer_evidence(trajectory, tag[0], "the answer holds half of a reasoning block")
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
    if _was_asked_for(trajectory, found) or _is_in_the_prompt(trajectory, found.phrase * 3):
        return None
    return found


def _was_asked_for(trajectory: Trajectory, found: Repetition) -> bool:
    """Return whether the prompt asks for about that many copies, or for this very phrase to be repeated."""
    question = trajectory.question or ""
    if re.search(_MANY_TIMES, question):
        return True
    counts = map(int, re.findall(r"(?<![\w-])\d{1,6}(?![\w-])", question))
    if any(abs(count - found.times) <= count * _COUNT_TOLERANCE for count in counts):
        return True
    words = re.findall(r"\w+", found.phrase.lower())
    if re.search(_REPEAT, question) and all(word in question.lower() for word in words):
        return True
    instructions = trajectory.last_call.instructions if trajectory.last_call else ""
    return bool(re.search(_MANY_TIMES, instructions) and re.search(_REPEAT, instructions))


RULE = Rule(_find, rank=36, needs=(REPLIES,), is_general=True)
