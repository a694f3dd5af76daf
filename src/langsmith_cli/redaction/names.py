"""Decide which names indicate a secret, and which values under such a name are one."""

import re
from enum import IntEnum
from functools import lru_cache


class Sensitivity(IntEnum):
    """How strongly a name indicates a secret. The higher, the less its value has to look like one."""

    NONE = 0
    IF_RANDOM = 1
    IF_ONE_WORD = 2
    IF_TEXT = 3
    """Small numbers under such a name are counts."""
    ALWAYS = 4


SECRET_KEYWORD = re.compile(r"pass|pw|secret|token|key|cookie|auth|cred|sig|code|jwt|sess|sid|bearer|otp|pin|cv[cv]")
"""Every name below has one of these in it."""

MAX_NAME_LENGTH = 100
_WORDS = re.compile(r"[A-Z]+s?(?![a-z])|[A-Z]?[a-z]+")
_KINDS_OF_KEY = "api|access|secret|private|signing|encryption|master|license|account|subscription|auth|admin|app|ssh"
_KINDS_OF_TOKEN = "api|access|auth|refresh|bearer|session|id|secret|security|bot|share"
_SECRET_NAME = rf"pass_?(?:word|wd|phrase|code)s?|secrets?|(?:{_KINDS_OF_KEY})_?keys?|(?:{_KINDS_OF_TOKEN})_?token"
_VARIANT_SUFFIX = re.compile(
    r"(?:_(?:value|hash|salt|base|b|plain|plaintext|raw|str|string|text|header|list|map|json|old|new|confirm"
    r"|confirmation|prod|production|dev|staging|test|live|primary|secondary|backup))+$"
)
_DESCRIPTIVE_SUFFIX = re.compile(
    r"_(?:count|counts|limit|limits|usage|used|budget|cost|price|details?|type|kind|names?|ids?|arn|ref|url|uri|endpoint"
    r"|path|file|dir|env|var|field|label|prompt|hint|help|length|len|size|index|policy|rules?|requirements?|strength|format"
    r"|pattern|status|state|error|message|method|mode|source|provider|manager|required|enabled|detected|version|scopes?"
    r"|at|on|date|time|ms|seconds|latency|ttl|expiry|expires|expiration|in|description|prefix|class|counter)$"
)
_NON_SECRET_NAME = re.compile(
    r"(?:^|_)(?:max|min|num|total|per|first|last|next|new|prompt|completion|input|output|page|continuation|cancellation"
    r"|eos|bos|pad|unk|sep|cls|mask|stop|start|end|special|unexpected)_token$"
    r"|(?:^|_)(?:public|publishable|cache|idempotency|primary|foreign|sort|partition|row|object|s|file|dedupe?|lookup"
    r"|routing|group|task|run|thread|trace|span|message|item|node|input|output|issue|project|unique)_keys?$"
    r"|(?:prior|pre)_auth(?:orization)?$|^(?:has|is|num|n|use|uses|needs|requires?|show|include)_"
)
_VERB_PREFIX = re.compile(r"(?:get|fetch|ask|check|verify|validate|reset|change|update|create|rotate|forgot)_")
_NAME_PATTERNS = [
    (secrecy, re.compile(pattern))
    for secrecy, pattern in (
        (
            Sensitivity.ALWAYS,
            rf"(?:{_SECRET_NAME}|(?:^|_)(?:pwd|pw|otp|cvv|cvc|creds)|credentials?|authorization)$|^pin$",
        ),
        (
            Sensitivity.ALWAYS,
            r"(?:^|_)(?:db|database|smtp|mail|email|ftp|redis|mysql|pg|user|admin|root|proxy|ssh)_?pass$",
        ),
        (Sensitivity.IF_TEXT, rf"(?:token|cookies?|(?:{_KINDS_OF_TOKEN})_?tokens|(?:^|_)jwt|^bearer)$"),
        (Sensitivity.IF_ONE_WORD, rf"(?:{_SECRET_NAME}|token)_|^pass$|(?:^|_)auth$|^(?:j|php)sess(?:ion)?id$"),
        (Sensitivity.IF_RANDOM, r"_keys?$|^tokens$|_pass$|^x_.*_signature$"),
    )
]
_QUERY_PARAMETERS = {
    **dict.fromkeys(("key", "sig", "signature", "pass", "auth"), Sensitivity.ALWAYS),
    **dict.fromkeys(("code", "session", "sessionid", "sid"), Sensitivity.IF_RANDOM),
}
_PLACEHOLDER = re.compile(
    r"(?i:none|null|nil|undefined|true|false|n/a|string|required|optional|include|same-origin|redacted|\[redacted\])"
    r"|[\s*•.…]*|\$[A-Z_]+|\$\{[\w.]+\}|\$?\{\{[\w. ]+\}\}|\{[A-Za-z_.]+\}|<[A-Za-z_ -]+>|%s|%[A-Z_]+%"
)
_FOLDER = re.compile(r"(?:[/~]|[A-Z]:\\)[\w ./\\-]*")
_RANDOM = re.compile(r"(?=.*\d)(?=.*[A-Za-z])[\w+/=%~:-]{16,}", re.ASCII)
_WORD_SEQUENCE = re.compile(r"(?:(?:[A-Za-z][a-z]{0,14}\d{0,2}|\d{1,8})(?:[_/:-]|$))+")


@lru_cache(4096)
def name_sensitivity(name: str, *, in_query: bool = False) -> Sensitivity:
    """Return how strongly a name indicates a secret. `in_query` is for a URL's query parameter."""
    if len(name) > MAX_NAME_LENGTH or name.count(" ") > 3 or not SECRET_KEYWORD.search(name.lower()):
        return Sensitivity.NONE
    words = "_".join(_WORDS.findall(name)).lower()
    parameter = "signature" if words.endswith("_signature") else words
    found = in_query and _QUERY_PARAMETERS.get(parameter)
    if found:
        return found
    words = _VARIANT_SUFFIX.sub("", words)
    if words.endswith(("secret_id", "access_key_id")):  # Vault's is the secret itself, and AWS's is half of one.
        return Sensitivity.IF_RANDOM
    if _DESCRIPTIVE_SUFFIX.search(words) or _NON_SECRET_NAME.search(words):
        return Sensitivity.NONE
    found = next((secrecy for secrecy, pattern in _NAME_PATTERNS if pattern.search(words)), Sensitivity.NONE)
    # A step such as `reset_password` has its whole result under its name.
    return min(found, Sensitivity.IF_ONE_WORD) if _VERB_PREFIX.match(words) else found


def is_secret(value: str, sensitivity: Sensitivity, name: str = "") -> bool:
    """Return whether a value is to be masked under a name of this sensitivity. Placeholders never are."""
    if not sensitivity or _PLACEHOLDER.fullmatch(value) or (name in ("PWD", "pwd") and _FOLDER.fullmatch(value)):
        return False
    if sensitivity == Sensitivity.IF_RANDOM:
        return looks_random(value)
    if sensitivity == Sensitivity.IF_ONE_WORD:
        return len(value) >= 6 and len(value.split(None, 1)) == 1
    return sensitivity == Sensitivity.ALWAYS or not re.fullmatch(r"-?\d{1,5}(?:\.\d+)?", value)


def looks_random(value: str) -> bool:
    """Return whether a value looks generated: 16 or more characters, with letters and digits, and not words."""
    return bool(_RANDOM.fullmatch(value)) and not _WORD_SEQUENCE.fullmatch(value)


def is_secret_pair(name: str, value: str, *, among_pairs: bool) -> bool:
    """Return whether two strings in a list are a secret's name and its value, and not just two names."""
    if name_sensitivity(name) < Sensitivity.IF_TEXT or not re.fullmatch(r"[\w-]+", name):
        return False
    is_a_name = re.fullmatch(r"[A-Za-z][a-z_]*", value)
    return among_pairs or not is_a_name or "-" in name or name.lower() in ("authorization", "cookie")
