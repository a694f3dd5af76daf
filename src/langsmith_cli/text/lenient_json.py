"""Parse text that is nearly JSON: Python's `repr` of data and of models, and either of them cut off in the middle."""

import re
import warnings
from dataclasses import dataclass, field

from langsmith_cli.text.jsonio import DECODER, Json, dumps, parse_embedded_json

# An object, a list of content parts or of errors, a model's `repr`, or pydantic's `str` of an MCP result or part.
_OPENING = re.compile(
    r"""\{\s*['"]|\[\s*\{\s*['"](?:type|text|error|code|expected)|\[?[A-Z]\w+(?<!Error)(?<!Exception)\(\w+="""
    r"|(?:meta|content|type)=(?:None|['\[{])"
)
# These expect each backslash to begin an escape of something else, and are then several times as fast.
_IN_DOUBLE_QUOTES = r'[^"]*(?:(?<=\\)"[^"]*)*'
_IN_SINGLE_QUOTES = r"[^']*(?:(?<=\\)'[^']*)*"
_STRING = rf"""("{_IN_DOUBLE_QUOTES}"?|'{_IN_SINGLE_QUOTES}'?)"""
_TOKEN = rf"""(?sx) [\s,:]* (?:
      (?P<string> "(?P<double>{_IN_DOUBLE_QUOTES})"? | '(?P<single>{_IN_SINGLE_QUOTES})'? )
    | (?P<open> [\w.]*\( | [\[{{] ) | (?P<close> [)\]}}] ) | (?P<keyword> \w+ )=
    | (?P<number> -?\d+(?:\.\d+)?(?:[eE][+-]?\d+)? ) | (?P<constant> (?:True|true|False|false|None|null|nan|NaN)\b )
    | (?P<opaque> <[^<>]*> ) | (?P<end> [\w.…-]*\Z ) )"""
_WRAPPER_STARTS = ("[{'type'", "{'type'", "{'meta'", "{'content'")
_CONSTANTS = {"true": True, "false": False}


@dataclass
class _Container:
    """An open bracket, and what has been read inside it. Keys and values alternate if it has keys."""

    opening: str
    has_keys: bool = False
    items: list[Json] = field(default_factory=list[Json])

    def close(self) -> Json:
        if self.has_keys:
            return dict(zip(map(str, self.items[::2]), self.items[1::2], strict=False))
        is_one_argument = self.opening != "[" and len(self.items) == 1  # As in `Decimal('1.5')`.
        return self.items[0] if is_one_argument else self.items


def parse_leniently(text: str) -> Json:
    """Return the object or list that a text holds, or None.

    A model such as `TextContent(text='a')` becomes the object of its fields. What is cut off is closed where it ends.
    """
    value = parse_embedded_json(text)
    if value is not None or not _OPENING.match(text):
        return value
    text = text.replace("\\\\", "\\u005c")
    try:
        return _parse_plain_repr(text) or _parse_tokens(text)
    except (ValueError, RecursionError):
        return None


def _parse_plain_repr(text: str) -> Json:
    """Return the data in a whole `repr` of plain data, or None. Rewritten as JSON, it is read many times faster."""
    if not text.startswith(("{'", "[{'")) or not text.endswith(("}", "]")):
        return None
    if text.startswith(_WRAPPER_STARTS):  # One long text in a few tokens, which rewriting would only copy.
        return None
    pieces = re.split(_STRING, text)
    between = "\0".join(pieces[::2])
    if "(" in between or "\0" in text:
        return None
    pieces[::2] = between.replace("True", "true").replace("False", "false").replace("None", "null").split("\0")
    literals = pieces[1::2]
    as_json = {literal: _as_json_string(literal) for literal in set(literals)}  # Keys repeat in every row.
    pieces[1::2] = map(as_json.__getitem__, literals)
    return parse_embedded_json("".join(pieces))


def _as_json_string(literal: str) -> str:
    body = literal[1:-1]
    if "\\" in body or '"' in body:
        return dumps(_unescape(body))
    return f'"{body}"'


def _parse_tokens(text: str) -> Json:
    next_token = re.compile(_TOKEN).match
    top = _Container("")
    stack = [top]
    token = next_token(text)
    while token and token.lastgroup != "end":
        if len(stack) == 1 and (token["close"] or (top.items and not top.has_keys)):
            return None  # There is more than one value.
        if opening := token["open"]:
            stack.append(_Container(opening, has_keys=opening == "{"))
        elif token["close"]:
            _close_innermost(stack)
        else:
            stack[-1].has_keys |= bool(token["keyword"])
            stack[-1].items.append(_scalar(token))
        token = next_token(text, token.end())
    if not token or (len(stack) == 1 and token["end"] and not top.has_keys):
        return None
    while len(stack) > 1:
        _close_innermost(stack)
    return top.close() or None


def _close_innermost(stack: list[_Container]) -> None:
    value = stack.pop().close()
    stack[-1].items.append(value)


def _scalar(token: re.Match[str]) -> Json:
    if token["string"]:
        return _unescape(token["double"] or token["single"] or "")
    if token["number"]:
        return DECODER.decode(token["number"])
    if token["constant"]:
        return _CONSTANTS.get(token["constant"].lower())
    return token["keyword"] or token["opaque"]


def _unescape(body: str) -> str:
    """Decode the escapes of a JSON or Python string. One that is cut off in the middle is dropped."""
    if "\\" not in body:
        return body
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About escapes that Python does not know.
        text = body.encode("latin-1", "backslashreplace").decode("unicode_escape", "ignore")
    if text.isascii() or not re.search(r"\\u[dD]", body):
        return text
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "ignore")  # JSON writes an emoji as two escapes.
