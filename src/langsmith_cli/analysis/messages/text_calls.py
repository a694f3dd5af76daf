"""Find a tool call that a model wrote as text, where its provider should have given a structured one."""

import re
from collections.abc import Collection
from typing import Literal, NamedTuple

_MARKUP = (
    r"<(?:\w+:)?(?:tool_?calls?|function_?calls?|tool_use|use_mcp_tool|start_function_call|TOOLCALL)>"
    r"""|<function[= ](?:name=)?["']?[\w.-]+|<(?:\w+:)?(?:invoke|tool_call|tool|function_call) name=["']"""
    r"|<[|\uff5c]\s?(?:DSML|tool[_\u2581 ]?calls?|python_tag|python_start|action_start|START_ACTION|function_call)"
    r"|\[TOOL_(?:CALLS?|REQUEST)\]|```tool_(?:code|call)|\bfunctools\[|\bto=functions\.\w"
    r"|<\|channel\|>\s*(?:commentary|analysis)[^<]{0,80}(?:<\|constrain\|>[^<]{0,20})?<\|message\|>\s*\{"
)
_NAME_IN_MARKUP = (
    r"""(?:<function=|name["']?\s*[=:>]\s*["']?|functions\.|call:|sep[|\uff5c]>|<tool_call>\s*|_CALLS\]\s*)"""
    r"([A-Za-z_][\w-]*)"
)
_NAME_IN_JSON = (
    r"""["'](?:name|tool|tool_name|function|action|recipient_name)["']\s*:"""
    r"""\s*["'](?:functions\.)?([\w.-]+)["']"""
)
_ARGUMENTS_IN_JSON = r"""["'](?:arguments|parameters|params|args|input|tool_input|action_input)["']\s*:"""
_SCHEMA_IN_JSON = r"""["']properties["']\s*:"""
_REACT = r"(?m)^\W{0,3}Action\W{0,3}:\W{0,3}([A-Za-z_][\w .-]*?)\W*\n\s*\W{0,3}Action Input\W{0,3}:"
_OBSERVATION = r"(?m)^\W{0,3}Observation\W{0,3}:\W{0,2}\s*\S"
_ONLY_A_FUNCTION_CALL = r"(?s)\s*(?:```\w*\s*)?\[?(?:functions\.)?([A-Za-z_]\w*)\s?(?:\(.*\)|\{.*\})\]?\s*(?:```\s*)?"
_MAX_CALL_HEAD_CHARS = 300


class TextCall(NamedTuple):
    """A tool call in the text of a reply."""

    name: str | None
    start: int
    form: Literal["markup", "data", "react", "made_up"]
    """`markup` is what a chat template writes, `data` is JSON or code, and `made_up` is ReAct with its own result."""


def find_text_call(text: str, tools: Collection[str], instructions: str = "") -> TextCall | None:
    """Return the first call in a text, or None.

    JSON or code counts only if it names one of the `tools`, or a tool that the `instructions` name.
    """
    may_have_markup = "<" in text or "[TOOL_" in text or "```tool" in text or "func" in text
    markup = re.search(_MARKUP, text) if may_have_markup else None
    if markup:
        named = re.search(_NAME_IN_MARKUP, text[markup.start() : markup.end() + _MAX_CALL_HEAD_CHARS])
        return TextCall(named and named[1], markup.start(), "markup")
    return _react_call(text) or _json_call(text, tools, instructions) or _call_by_name(text, tools)


def _react_call(text: str) -> TextCall | None:
    action = re.search(_REACT, text) if "Action Input" in text else None
    if not action or action[1].lower() in ("final answer", "none", "n/a"):
        return None
    is_made_up = re.search(_OBSERVATION, text[action.end() :])
    return TextCall(action[1], action.start(), "made_up" if is_made_up else "react")


def _json_call(text: str, tools: Collection[str], instructions: str) -> TextCall | None:
    if "{" not in text or not re.search(_ARGUMENTS_IN_JSON, text) or re.search(_SCHEMA_IN_JSON, text):
        return None
    for named in re.finditer(_NAME_IN_JSON, text):
        name = named[1]
        is_in_instructions = not tools and "tool" in instructions.lower() and name in instructions
        if name in tools or is_in_instructions:
            return TextCall(name, max(text.rfind("{", 0, named.start()), 0), "data")
    return None


def _call_by_name(text: str, tools: Collection[str]) -> TextCall | None:
    """Return a call that is written with the tool's own name: as a tag, or as code that is the whole reply."""
    for name in tools if "</" in text else ():
        # With no tag or data inside it, `<search>` may as well be a part of the answer.
        tag = re.search(rf"<{re.escape(name)}>\s*[<{{]", text)
        if tag and f"</{name}>" in text:
            return TextCall(name, tag.start(), "data")
    code = re.fullmatch(_ONLY_A_FUNCTION_CALL, text) if tools else None
    if code and code[1] in tools:
        return TextCall(code[1], code.start(1), "data")
    return None
