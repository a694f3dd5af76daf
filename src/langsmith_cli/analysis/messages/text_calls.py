"""Find a tool call that a model wrote as text, where its provider should have given a structured one."""

import re
from collections.abc import Collection
from typing import Literal, NamedTuple

from langsmith_cli.analysis.messages.markdown import code_span_at, is_mentioned

_MARKUP = (
    r"<(?:\w+:)?(?:tool_?calls?|function_?calls?|tool_use|tool_code|use_mcp_tool|start_function_call|TOOLCALL)>"
    r"""|<function=["']?[\w.-]+|<(?:\w+:)?(?:invoke|tool_call|tool|function|function_call) name=["']"""
    r"|<[|\uff5c]\s?(?:DSML|tool[_\u2581 ]?calls?|python_tag|python_start|action_start|START_ACTION|function_call)"
    r"|\[TOOL_(?:CALLS?|REQUEST)\]|```tool_(?:code|call)|\bfunctools\[|\bto=functions\.\w|✿FUNCTION✿"
    r"|<\|channel\|>\s*(?:commentary|analysis)[^<]{0,80}(?:<\|constrain\|>[^<]{0,20})?<\|message\|>\s*\{"
)
_SIGNS_OF_MARKUP = ("<", "[TOOL_", "```tool", "func", "✿")
_NAME_IN_MARKUP = (
    r"""(?:<function=|name["']?\s*[=:>]\s*["']?|functions\.|default_api\.|call:|sep[|\uff5c]>|<tool_call>\s*"""
    r"|_CALLS\]\s*|✿: )([A-Za-z_][\w-]*)"
)
_NAME_IN_JSON = (
    r"""["'](?:name|tool|tool_name|function|function_name|action|recipient_name)["']\s*:"""
    r"""\s*["'](?:functions\.)?([\w.-]+)["']"""
)
_ARGUMENTS_IN_JSON = r"""["'](?:(?:tool|action|function)_)?(?:arguments|parameters|params|args|input)["']\s*:"""
_SCHEMA_IN_JSON = r"""["'](?:parameters|input_?[sS]chema)["']\s*:\s*\{[^{]*["']properties["']\s*:"""
_ONLY_A_NAMED_OBJECT = r"""(?s)\s*(?:```\w*\s*)?(\{)\s*"(?:name"\s*:\s*"([\w-]+)"\s*|([\w-]+)"\s*:\s*\{.*)\}[\s`]*"""
_REACT = r"(?m)^\W{0,3}Action\W{0,3}:\W{0,3}([A-Za-z_][\w .-]*?)\W*\n\s*\W{0,3}Action Input\W{0,3}:"
_REACT_ON_ONE_LINE = r"(?m)^\W{0,3}Action(?: \d+)?\W{0,3}:\W{0,3}([A-Za-z_][\w-]*)[\[(].*[\])]\s*$"
_OBSERVATION = r"(?m)^\W{0,3}Observation(?: \d+)?\W{0,3}:\W{0,2}\s*\S"
# A model's arguments are named or literal. A variable's name there is code that was written for the user.
_CALL_AS_CODE = (
    r"(?m)^[ \t]*(?:\[(?:[\w ]{1,20}: )?|print\()?(?:functions\.|default_api\.)?([A-Za-z_][\w-]*) ?"
    r"""(?:\(\s*(?:\w+ ?[=:]|["'{\d)])|\{\s*["'}])"""
)
_END_OF_CODE = r"[)}]\]?[\s`]*"
_MAX_CALL_HEAD_CHARS = 300


class TextCall(NamedTuple):
    """A tool call in the text of a reply."""

    name: str | None
    start: int
    form: Literal["markup", "data", "react", "made_up"]
    """`markup` is what a chat template writes, `data` is JSON or code, and `made_up` has the model's own result."""


def find_text_call(text: str, tools: Collection[str], instructions: str = "") -> TextCall | None:
    """Return the first call in a text, or None.

    JSON or code counts only if it names one of the `tools`, or a tool that the `instructions` name.
    """
    if markup := _markup_call(text):
        return markup
    call = _react_call(text, tools) or _json_call(text, tools, instructions)
    if call and "Observation" in text and re.search(_OBSERVATION, text[call.start :]):
        return call._replace(form="made_up")
    return call or _call_as_tag(text, tools) or _call_as_object(text, tools) or _call_as_code(text, tools)


def _markup_call(text: str) -> TextCall | None:
    if not any(sign in text for sign in _SIGNS_OF_MARKUP):  # Much quicker than the pattern.
        return None
    for markup in re.finditer(_MARKUP, text):
        if not is_mentioned(text, markup):
            named = re.search(_NAME_IN_MARKUP, text[markup.start() : markup.end() + _MAX_CALL_HEAD_CHARS])
            return TextCall(named and named[1], markup.start(), "markup")
    return None


def _react_call(text: str, tools: Collection[str]) -> TextCall | None:
    if "Action" not in text:
        return None
    action = re.search(_REACT, text)
    if action and action[1].lower() not in ("final answer", "none", "n/a"):
        return TextCall(action[1], action.start(), "react")
    action = re.search(_REACT_ON_ONE_LINE, text)
    if action and (action[1] in tools or "Thought" in text) and action[1].lower() != "finish":
        return TextCall(action[1], action.start(), "react")
    return None


def _json_call(text: str, tools: Collection[str], instructions: str) -> TextCall | None:
    if "{" not in text or not re.search(_ARGUMENTS_IN_JSON, text) or re.search(_SCHEMA_IN_JSON, text):
        return None
    for named in re.finditer(_NAME_IN_JSON, text):
        name = named[1]
        is_in_instructions = not tools and "tool" in instructions.lower() and name in instructions
        is_the_answer = name.lower().startswith("final")
        if name in tools or (is_in_instructions and not is_the_answer):
            return TextCall(name, max(text.rfind("{", 0, named.start()), 0), "data")
    return None


def _call_as_tag(text: str, tools: Collection[str]) -> TextCall | None:
    """Return a call that is a tag of the tool's name with its arguments, or a tag that holds the name."""
    if "</" not in text and "/>" not in text:
        return None
    for name in tools:
        word = re.escape(name)
        # With no tag or data inside it, `<search>` may as well be a part of the answer.
        tag = re.search(rf"<{word}>\s*[<{{]", text) if f"</{name}>" in text else None
        tag = tag or re.search(rf"""<{word} \w+=["'][^<>]*/>|<(?:tool|function)_name>\s*{word}\s*<""", text)
        if tag:
            return TextCall(name, tag.start(), "data")
    return None


def _call_as_object(text: str, tools: Collection[str]) -> TextCall | None:
    """Return a reply that is nothing but `{"name": TOOL}` or `{TOOL: {...}}`."""
    whole = re.fullmatch(_ONLY_A_NAMED_OBJECT, text) if tools else None
    name = whole and (whole[2] or whole[3])
    if whole and name in tools:
        return TextCall(name, whole.start(1), "data")
    return None


def _call_as_code(text: str, tools: Collection[str]) -> TextCall | None:
    """Return a call that is written as code on lines of its own, with which the reply ends."""
    last_bracket = max(text.rfind(")"), text.rfind("}"))
    if not tools or last_bracket < 0 or not re.fullmatch(_END_OF_CODE, text[last_bracket:]):
        return None
    code = next((one for one in re.finditer(_CALL_AS_CODE, text) if one[1] in tools), None)
    if not code:
        return None
    # Other lines in the same block make it a program.
    block = code_span_at(text, code.start())
    is_in_a_program = block and "\n" in text[block.start() : code.start()].removeprefix("```").strip()
    if is_in_a_program:
        return None
    return TextCall(code[1], code.start(1), "data")
