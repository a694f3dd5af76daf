"""Find where the value after a secret's name ends, and rule out values that are prose or code."""

import re
from typing import NamedTuple

from langsmith_cli.redaction.masks import MASK, Span
from langsmith_cli.redaction.names import Sensitivity, is_secret

QUOTE = r"""\\{0,15}["']"""
_LOOKAHEAD_CHARS = 200

_QUOTES = re.compile(r"""(?<!\\)(\\*)(["'`])|\n""")
_CHARACTER = r"""(?:[^\s"'`\\,;&<]|["'`](?=\w)|\\(?![nr\\"']|u0026)|[,;&](?![\s"'&]|$|[\w.;-]{1,40}[=:])|<(?!/))"""
_WORD = re.compile(rf"{_CHARACTER}+")
_QUERY_VALUE = re.compile(r"""[^\s"'`\\&#<>]+""")
_CONNECTION_STRING_VALUE = re.compile(r"""\{[^}\n]{1,200}\}(?=;|$)|[^;\n"'\\]{1,200}(?=;)""")
_NEXT_PART = re.compile(r"; ?[A-Za-z][\w ]{0,30}=")
_WORDS_WITH_COMMAS = re.compile(rf"{_CHARACTER}+(?:, (?![\w.-]{{1,40}}[=:]){_CHARACTER}+)*")
_STOP_WORDS = (
    "a|an|the|your|you|it|its|this|that|these|is|are|was|be|must|should|will|can|cannot|not|no|do|to|of|for|from|in|on"
    "|at|and|or|but|if|when|with|which|then|please|we|i|use|used|see|enter|click|choose|never|always|user's|optional"
)
_MORE_WORDS = rf"(?: +(?![-#(|&<>]|\S{{0,40}}[=:/]){{stop}}{_CHARACTER}+)*"
_PHRASE = re.compile(_CHARACTER + "+" + _MORE_WORDS.replace("{stop}", ""))
_PHRASE_IN_PROSE = re.compile(_CHARACTER + "+" + _MORE_WORDS.replace("{stop}", rf"(?!(?i:{_STOP_WORDS})\b)"))
_PHRASE_TO_THE_END = re.compile(r"""[^\s"';]+(?: +(?!-)[^\s"';=/]+)* *(?:[\r\n"';#]|\\n|$)""")
_PROSE = re.compile(
    rf"(?:{_STOP_WORDS}|(?:api |\w+ )?(?:password|token|key|secret)) [\w`'\"(]"
    r"|(?:str|string|int|bool|bytes|any|secretstr|required|missing|invalid|expired|incorrect|denied|failed|approved)\b(?![\w!@#-])",
    re.IGNORECASE,
)
_CODE = re.compile(
    r"""[A-Za-z_][A-Za-z_.]*[(\[](?:["'\\\n]|[A-Za-z_.]*[,=(]|[\w.:-]*[)\]](?![\w!@#]))|\$\(|(?:await|new|lambda) """
    r"|(?:self|this|os|process|settings|config|args|env|request|response)\.[A-Za-z_]"
)
_IDENTIFIER = re.compile(r"[A-Za-z]*(?:[_.][A-Za-z]+)+|(?:[A-Z][a-z]{2,}){2,}")
_SCHEME = r"(?i:bearer|basic|token|digest|negotiate|ntlm|oauth|api-?key|key|bot|ssws) +"
_PARAMETER = r"""[\w.-]+=(?:\\*"[^"\n]*"(?=[,; \n'"\\]|$)|[^\s,"'\\]*)"""
_AUTHORIZATION = re.compile(
    rf"(?:{_SCHEME}|[A-Za-z][\w-]{{0,30}} +(?![A-Za-z][a-z]*\b(?![=_+/-]))"
    r"""|(?!Not? )[A-Z][\w-]{0,30} +(?=\w+(?:[\r\n"'\\]|$)))"""
    rf"(?P<secret>{_PARAMETER}(?:, ?{_PARAMETER})*|{_CHARACTER}+)"
)
_COOKIE = r"""[^\s=;"']{1,200}=(?:"[^"\s;=]*=*"(?=[;\s]|$)|[^\s;"'\\]*)"""
_COOKIES = re.compile(rf"{_COOKIE}(?:; ?(?:(?i:expires)=\w+, [\w :-]+|{_COOKIE}|(?i:secure|httponly)))*")
_SCHEME_PREFIX = re.compile(_SCHEME)

_BRACKETS = re.compile(rf"[\[(]\s*b?{QUOTE}|\[\s*[\[{{(]|\[[\w -]{{1,200}}[,\]](?!\w)|\{{\s*(?:{QUOTE}|\w+ ?[:=])")
_SCHEMA = re.compile(
    r"""[{\s\\"']*(?:type[\\"']*: ?[\[\\"']*(?:string|integer|number|array|object|boolean)"""
    r"""|(?:description|title|anyOf|\$ref|lc|format|default|m..Length)[\\"']*:)"""
)
_BRACKET_TOKEN = re.compile(
    rf"""(?P<open>[\[{{(])|(?P<close>[\]}})])|b?(?P<quote>{QUOTE})|\\+n|[^\s\[\]{{}}(),:="'\\]+"""
)
_KEY_SUFFIX = re.compile(rf"(?:{QUOTE})? ?[:=]")
_BLOCK = re.compile(r"(?:[|>][+-]?)?\r?(?=\n)")
_LINE = re.compile(r"\n(?P<indent>[ \t]*)(?P<item>- +)?(?:[\w.-]+:(?: +|(?=\r?\n)))?(?P<value>[^\r\n]*)\r?")


class ValueContext(NamedTuple):
    """What precedes a value: its name, the assignment operator, and the text before the name."""

    name: str
    sensitivity: Sensitivity
    operator: str
    before: str
    in_query: bool
    begins_a_line: bool


def quoted_value_spans(text: str, start: int, quote: str, sensitivity: Sensitivity, name: str) -> list[Span]:
    """Return the span from `start` to the closing quote if that is a secret, or else no span."""
    end = _find_closing_quote(text, start, quote)
    return [(start, end)] if is_secret(text[start:end], sensitivity, name) else []


def _find_closing_quote(text: str, start: int, quote: str) -> int:
    """Return the index at which a quoted value ends.

    Each encoding as JSON doubles the backslashes and adds one. A truncated value ends with its line.
    """
    if len(quote) == 3 and "\\" not in quote:
        end = text.find(quote, start)
        return end if end >= 0 else len(text)
    escapes = len(quote) - 1
    for found in _QUOTES.finditer(text, start):
        if not found[2]:
            return found.start()
        if found[2] == quote[-1] and (len(found[1]) < escapes or len(found[1]) % (2 * escapes + 2) == escapes):
            return found.end(1) - min(escapes, len(found[1]))
    return len(text)


def bracketed_value_spans(text: str, position: int, context: ValueContext) -> list[Span] | None:
    """Return the spans of the secret values in a list or an object, or None if neither begins here.

    Keys are not included. An empty span at the end tells the caller how far the text was read.
    """
    if text.startswith(MASK, position) or not _BRACKETS.match(text, position, position + _LOOKAHEAD_CHARS):
        return None
    is_login = context.name == "auth" and text[position] != "{"
    if (context.sensitivity < Sensitivity.IF_TEXT and not is_login) or _SCHEMA.match(
        text, position, position + _LOOKAHEAD_CHARS
    ):
        return []
    spans: list[Span] = []
    depth = 0
    while found := _BRACKET_TOKEN.search(text, position):
        start, end = found.span()
        position = end
        if found["open"] or found["close"]:
            depth = depth + (1 if found["open"] else -1)
            if not depth:
                break
            continue
        if quote := found["quote"]:
            start = end
            end = _find_closing_quote(text, end, quote)
            position = end + len(quote)
        elif found[0].startswith("\\"):
            continue
        if not _KEY_SUFFIX.match(text, end) and is_secret(
            text[start:end], max(context.sensitivity, Sensitivity.IF_TEXT)
        ):
            spans.append((start, end))
    return [*spans, (position, position)]


def block_value_spans(text: str, position: int, context: ValueContext) -> list[Span] | None:
    """Return the spans of the secret values on the next lines, as in YAML. None if the value is on this line.

    An empty span at the end tells the caller how far the text was read.
    """
    block = _BLOCK.match(text, position)
    if not block:
        return None
    if context.sensitivity < Sensitivity.IF_TEXT or _SCHEMA.match(text, block.end(), block.end() + _LOOKAHEAD_CHARS):
        return []
    indent = len(context.before.rpartition("\n")[2])
    position = block.end()
    spans: list[Span] = []
    line = _LINE.match(text, position)
    while line and context.begins_a_line:
        if len(line["indent"]) + bool(line["item"]) <= indent or _PROSE.match(line["value"]):
            break
        if is_secret(line["value"], context.sensitivity):
            spans.append(line.span("value"))
        position = line.end()
        line = _LINE.match(text, position)
    if not spans and line and re.fullmatch(r"(?=.*\d)[^\s(]{6,}", line[0].strip()):
        return [line.span("value")]
    return [*spans, (position, position)]


def unquoted_value_spans(text: str, start: int, context: ValueContext) -> list[Span]:
    """Return the span of the unquoted value at `start`, or no span if it is prose, code or a placeholder."""
    name = context.name.lower()
    found = name.endswith("authorization") and _AUTHORIZATION.match(text, start)
    if found:
        is_a_value = is_secret(found["secret"], Sensitivity.ALWAYS) and not text.startswith(MASK, start)
        return [found.span("secret") if is_a_value else (found.end(), found.end())]
    found = name.endswith(("cookie", "cookies")) and _COOKIES.match(text, start)
    if found:
        return [found.span()]
    scheme = _SCHEME_PREFIX.match(text, start, start + _LOOKAHEAD_CHARS)
    if scheme:
        start = start if _PROSE.match(text, scheme.end()) else scheme.end()
    pattern = _value_pattern(text, start, context)
    first = pattern.match(text, start, start + _LOOKAHEAD_CHARS)
    if not first:
        return []
    if not _is_secret_value(_strip_punctuation(first[0]), text[start : start + _LOOKAHEAD_CHARS], context):
        return []
    return [(start, start + len(_strip_punctuation((pattern.match(text, start) or first)[0])))]


def _value_pattern(text: str, start: int, context: ValueContext) -> re.Pattern[str]:
    """Return the pattern that matches the whole value. A password may have spaces, where its end is still clear."""
    if context.in_query:
        return _QUERY_VALUE
    part = context.operator == "=" and _CONNECTION_STRING_VALUE.match(text, start)
    if part:
        is_first_part = "=" not in part[0] and _NEXT_PART.match(text, part.end())
        if is_first_part or context.before.rstrip().endswith(";"):  # Of a connection string.
            return _CONNECTION_STRING_VALUE
    if context.name.lower().endswith(("keys", "tokens", "secrets", "passwords")):
        return _WORDS_WITH_COMMAS
    if not re.search("pass|pwd|secret$", context.name.lower()) or context.sensitivity < Sensitivity.ALWAYS:
        return _WORD
    if context.begins_a_line or re.search(r"\w=[^;\n]*;$", context.before):
        is_a_command = context.operator == "=" and not _PHRASE_TO_THE_END.match(text, start, start + _LOOKAHEAD_CHARS)
        return _WORD if is_a_command else _PHRASE
    return _PHRASE_IN_PROSE if ":" in context.operator and re.match(r"[A-Za-z]+ ", text[start : start + 40]) else _WORD


def _is_secret_value(value: str, ahead: str, context: ValueContext) -> bool:
    if not is_secret(value, context.sensitivity, context.name) or _CODE.match(ahead) or ahead.startswith(("${{", "{{")):
        return False
    if re.match(r"<[A-Za-z_ -]+>", ahead):
        return False
    name = context.name.lower()
    is_in_code = " =" in context.operator or ahead[len(value) :].startswith((",", ")", "}"))
    is_passed_on = value.islower() and name.endswith(value.strip("_"))
    if is_in_code and (is_passed_on or (context.sensitivity < Sensitivity.IF_TEXT and _IDENTIFIER.fullmatch(value))):
        return False
    if context.operator == "=" or "phrase" in name:
        return True
    if name == "pass" and (context.name.isupper() or value.isalpha()):  # The verdict of a test, or a first pass.
        return False
    is_short_word = re.match(r"[A-Za-z][a-z]{0,4} [a-z]", ahead) and not re.search("pass|pwd", name)
    is_ordinary_word = name.endswith(("cookie", "cookies", "auth")) and value.isalpha()
    return not (_PROSE.match(ahead) or is_short_word or is_ordinary_word)


def _strip_punctuation(value: str) -> str:
    """Strip the trailing punctuation of the sentence or the call that a value stands in."""
    closers = "".join(pair[1] for pair in ("()", "[]", "{}") if value.count(pair[1]) > value.count(pair[0]))
    trimmed = value.rstrip(closers + ".: ")
    return trimmed + "]" if trimmed.endswith(MASK[:-1]) else trimmed
