"""Replace the variable parts of a problem's evidence with `*`, so that similar problems group together."""

import re
from http import HTTPStatus

from langsmith_cli.analysis.tool_results.error_lines import is_informative
from langsmith_cli.analysis.tool_results.error_patterns import FAILED_TESTS
from langsmith_cli.text.jsonio import scalar_texts

MASKED = "*"

_HTTP_PHRASES = "|".join(status.phrase for status in HTTPStatus if status >= 400)
_EXCEPTION_REPR = re.compile(r"""([\w.]+)\((['"])(.*?)(?:\2,?\))?$""")
_CODE_ERRORS = re.compile(r"(?:Key|Attribute|Name|Import|ModuleNotFound|Type)Error")
_NAMING_WORDS = "module|named|attribute|column|table|relation|key|field|argument|parameter|property|status|code|reason"
_MONTHS = "(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)[a-z]{0,6}"
_STATUS_PREFIXES = (
    r"HTTP(?:/[\d.]+)?|status(?:[ _]?code)?|code|\w*error|returned|responded(?: with)?|response|received"
    "|failed(?: with)?|answered|replied"
)

# What tells causes apart, though it has digits or dots.
_KEPT = "|".join(
    (
        rf"(?i:\b(?:{_STATUS_PREFIXES})\W{{1,4}})[45]\d\d\b(?![.,]?\d)",
        rf"\b[45]\d\d:? (?:{_HTTP_PHRASES}|Client Error|Server Error)|^[45]\d\d\b(?![.,]?\d)|[(\[][45]\d\d[)\]]",
        r"(?i:\b(?:exit(?:ed with)?[ _]?(?:code|status)|return[ _]?code|errno|signal|error[ _]code)\W{1,4})\w+",
        r"(?i:\b(?:utf-?\d+|s3|ec2|oauth2|base64|sha\d+|ipv\d|u?int\d+|float\d+)\b(?![:/.-]))",
        r"\b(?:[a-z]\w*\.)*[A-Z]\w*(?:Error|Exception)\b",
        r"\b(?:[a-z_]+\.)+[a-z]+_[a-z_]+\b(?!\.\w)",  # A field's path. No host or file ends like this.
    )
)
_VARYING = "|".join(
    (
        r"""\b[a-z][a-z0-9+]*://[^\s'"<>)]*[^\s'"<>).,:;]""",
        r"[\w.+-]+@[\w-]+(?:\.[\w-]+)+",
        r"(?:\b[A-Za-z]:\\|(?<![\w/])~?/|\b[\w.-]+/(?=[\w.-]+/|[\w-]*\.\w))[\w./\\@+-]*[\w/]",
        rf"\b(?:(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)\w*,? )?(?:\d+ (?:{_MONTHS})|(?:{_MONTHS}) \d+\w*)\b",
        r"(?a:[$€£¥#]?-?\b[\w-]*\d(?:[\w-]|[.,:/+](?=\w))*%?(?: ?[AP]M\b)?)",  # Chinese has no spaces around it.
        r"\b[a-z][\w-]*(?:\.[a-z][\w-]*)+\b(?::\d+)?",
        r"\b[0-9a-f]{8,}\b",
    )
)
_TOKEN = re.compile(f"(?P<kept>{_KEPT})|{_VARYING}")
_QUOTED = re.compile(
    rf"""(?P<kept>(?i:\b(?:{_NAMING_WORDS}):? )(['"`])[^\d'"`]*\2|\b(?:is|was) ['"`][A-Z_]+['"`])"""
    r"""|(?<!\w)(['"`]).+?\3(?!\w)"""
)
# Where a name would stand: in quotes, alone after a colon, in a dotted path, or last but not as a predicate.
_NAME_POSITION = re.compile(
    r"""(?<!\w)(?P<quote>['"`])(?P<quoted>.+?)(?P=quote)(?!\w)|(?<=[:：] )[\w-]+(?=[,;.]? \(|[,;.] )"""  # noqa: RUF001
    r"|(?<![\w./@-])[a-z_]+(?:\.[a-z_]+)+(?![\w./@-])"
    r"|(?<![\w-])(?<!not )(?<!already )(?<! is )(?<! was )[\w-]+(?=[.!?)]*$)"
)
_MIN_VALUE_CHARS = 2
_REPEATED_MASKS = re.compile(r"\*(?:,? \*|:\*)+")
_UNIT = re.compile(r"\* (second|minute|hour|day|attempt|item|row|time|error|test)\b")


def signature(evidence: str, arguments: str = "") -> str:
    """Return the evidence with `*` in place of its variable parts.

    Ids, amounts, times, paths, hosts, addresses and quoted values become a star, and so do names that come from
    the tool call's `arguments`. Status codes stay. All failed test runs have one signature.
    """

    def mask(match: re.Match[str]) -> str:
        return match["kept"] or MASKED

    text = " ".join(evidence.split()).strip("= ")
    if FAILED_TESTS.match(evidence):
        return "tests failed"
    if wrapped := _EXCEPTION_REPR.fullmatch(text):
        text = f"{wrapped[1]}: {wrapped[3]}"
    masked = text
    if arguments:
        masked = _mask_arguments(masked, scalar_texts(arguments))
    # In a structure, in an error about code, and where nothing else is said, the quoted words are the cause.
    without_quoted = _QUOTED.sub(mask, masked)
    if "{" not in masked and not _CODE_ERRORS.search(masked) and is_informative(without_quoted):
        masked = without_quoted
    masked = _TOKEN.sub(mask, masked)
    if not any(map(str.isalnum, masked)):  # A code such as E1001 is all that tells this cause from another.
        return text
    return _UNIT.sub(r"* \1s", _REPEATED_MASKS.sub(MASKED, masked))


def _mask_arguments(text: str, values: list[str]) -> str:
    """Mask the words that come from an argument's value and stand where a name would.

    A whole value that is no ordinary word, such as `New York` or `AAPL`, is a name wherever it stands.
    """
    for value in sorted(values, key=len, reverse=True):
        if value.lower() in text.lower() and _is_distinctive(value):
            text = re.sub(rf"(?ai)(?<![\w./@-]){re.escape(value)}(?![\w/@-]|\.\w)", MASKED, text)
    asked = "\n".join(values).lower()

    def mask(match: re.Match[str]) -> str:
        name = (match["quoted"] or match[0]).lower()
        is_asked = name in asked and not name.isdecimal() and re.search(rf"(?<!\w){re.escape(name)}(?!\w)", asked)
        return MASKED if is_asked else match[0]

    return _NAME_POSITION.sub(mask, text)


def _is_distinctive(value: str) -> bool:
    is_plain_word = value.isascii() and value.isalpha() and value.islower()
    has_letters = sum(map(str.isalpha, value)) >= _MIN_VALUE_CHARS
    return has_letters and not is_plain_word and not value.lower().endswith(("error", "exception"))
