"""Which names stand before a secret, and which values under such a name are one."""

import re
from enum import IntEnum
from functools import lru_cache


class Secrecy(IntEnum):
    """How much a name says, and so how little its value has to look like a secret."""

    NONE = 0
    IF_RANDOM = 1
    IF_ONE_WORD = 2
    IF_TEXT = 3
    """Small numbers under such a name are counts."""
    ALWAYS = 4


MENTION = re.compile(r"pass|pw|secret|token|key|cookie|auth|cred|sig|code|jwt|sess|sid|bearer|otp|pin|cv[cv]")
"""Every name below has one of these in it."""

LONGEST_NAME = 100
_WORDS = re.compile(r"[A-Z]+s?(?![a-z])|[A-Z]?[a-z]+")
_KINDS_OF_KEY = "api|access|secret|private|signing|encryption|master|license|account|subscription|auth|admin|app|ssh"
_KINDS_OF_TOKEN = "api|access|auth|refresh|bearer|session|id|secret|security|bot|share"
_SURE = rf"pass_?(?:word|wd|phrase|code)s?|secrets?|(?:{_KINDS_OF_KEY})_?keys?|(?:{_KINDS_OF_TOKEN})_?token"
_VARIANT = re.compile(
    r"(?:_(?:value|hash|salt|base|b|plain|plaintext|raw|str|string|text|header|list|map|json|old|new|confirm"
    r"|confirmation|prod|production|dev|staging|test|live|primary|secondary|backup))+$"
)
_ABOUT_A_SECRET = re.compile(
    r"_(?:count|counts|limit|limits|usage|used|budget|cost|price|details?|type|kind|names?|ids?|arn|ref|url|uri|endpoint"
    r"|path|file|dir|env|var|field|label|prompt|hint|help|length|len|size|index|policy|rules?|requirements?|strength|format"
    r"|pattern|status|state|error|message|method|mode|source|provider|manager|required|enabled|detected|version|scopes?"
    r"|at|on|date|time|ms|seconds|latency|ttl|expiry|expires|expiration|in|description|prefix|class|counter)$"
)
_NO_SECRET = re.compile(
    r"(?:^|_)(?:max|min|num|total|per|first|last|next|new|prompt|completion|input|output|page|continuation|cancellation"
    r"|eos|bos|pad|unk|sep|cls|mask|stop|start|end|special|unexpected)_token$"
    r"|(?:^|_)(?:public|publishable|cache|idempotency|primary|foreign|sort|partition|row|object|s|file|dedupe?|lookup"
    r"|routing|group|task|run|thread|trace|span|message|item|node|input|output|issue|project|unique)_keys?$"
    r"|(?:prior|pre)_auth(?:orization)?$|^(?:has|is|num|n|use|uses|needs|requires?|show|include)_"
)
_ACTION = re.compile(r"(?:get|fetch|ask|check|verify|validate|reset|change|update|create|rotate|forgot)_")
_BY_NAME = [
    (secrecy, re.compile(pattern))
    for secrecy, pattern in (
        (Secrecy.ALWAYS, rf"(?:{_SURE}|(?:^|_)(?:pwd|pw|otp|cvv|cvc|creds)|credentials?|authorization)$|^pin$"),
        (Secrecy.ALWAYS, r"(?:^|_)(?:db|database|smtp|mail|email|ftp|redis|mysql|pg|user|admin|root|proxy|ssh)_?pass$"),
        (Secrecy.IF_TEXT, rf"(?:token|cookies?|(?:{_KINDS_OF_TOKEN})_?tokens|(?:^|_)jwt|^bearer)$"),
        (Secrecy.IF_ONE_WORD, rf"(?:{_SURE}|token)_|^pass$|(?:^|_)auth$|^(?:j|php)sess(?:ion)?id$"),
        (Secrecy.IF_RANDOM, r"_keys?$|^tokens$|_pass$|^x_.*_signature$"),
    )
]
_IN_A_QUERY = {
    **dict.fromkeys(("key", "sig", "signature", "pass", "auth"), Secrecy.ALWAYS),
    **dict.fromkeys(("code", "session", "sessionid", "sid"), Secrecy.IF_RANDOM),
}
_STAND_IN = re.compile(
    r"(?i:none|null|nil|undefined|true|false|n/a|string|required|optional|include|same-origin|redacted|\[redacted\])"
    r"|[\s*•.…]*|\$[A-Z_]+|\$\{[\w.]+\}|\$?\{\{[\w. ]+\}\}|\{[A-Za-z_.]+\}|<[A-Za-z_ -]+>|%s|%[A-Z_]+%"
)
_FOLDER = re.compile(r"(?:[/~]|[A-Z]:\\)[\w ./\\-]*")
_RANDOM = re.compile(r"(?=.*\d)(?=.*[A-Za-z])[\w+/=%~:-]{16,}", re.ASCII)
_WORDY = re.compile(r"(?:(?:[A-Za-z][a-z]{0,14}\d{0,2}|\d{1,8})(?:[_/:-]|$))+")


@lru_cache(4096)
def secrecy_of(name: str, *, in_query: bool = False) -> Secrecy:
    if len(name) > LONGEST_NAME or name.count(" ") > 3 or not MENTION.search(name.lower()):
        return Secrecy.NONE
    words = "_".join(_WORDS.findall(name)).lower()
    if in_query and (found := _IN_A_QUERY.get("signature" if words.endswith("_signature") else words)):
        return found
    words = _VARIANT.sub("", words)
    if words.endswith(("secret_id", "access_key_id")):  # Vault's is the secret itself, and AWS's is half of one.
        return Secrecy.IF_RANDOM
    if _ABOUT_A_SECRET.search(words) or _NO_SECRET.search(words):
        return Secrecy.NONE
    found = next((secrecy for secrecy, pattern in _BY_NAME if pattern.search(words)), Secrecy.NONE)
    # A step such as `reset_password` has its whole result under its name.
    return min(found, Secrecy.IF_ONE_WORD) if _ACTION.match(words) else found


def is_secret(value: str, secrecy: Secrecy, name: str = "") -> bool:
    if not secrecy or _STAND_IN.fullmatch(value) or (name in ("PWD", "pwd") and _FOLDER.fullmatch(value)):
        return False
    if secrecy == Secrecy.IF_RANDOM:
        return looks_random(value)
    if secrecy == Secrecy.IF_ONE_WORD:
        return len(value) >= 6 and len(value.split(None, 1)) == 1
    return secrecy == Secrecy.ALWAYS or not re.fullmatch(r"-?\d{1,5}(?:\.\d+)?", value)


def looks_random(value: str) -> bool:
    return bool(_RANDOM.fullmatch(value)) and not _WORDY.fullmatch(value)


def is_pair(name: str, value: str, *, among_pairs: bool) -> bool:
    """Whether two texts in a list are a secret's name and its value, and not just two names."""
    if secrecy_of(name) < Secrecy.IF_TEXT or not re.fullmatch(r"[\w-]+", name):
        return False
    is_a_name = re.fullmatch(r"[A-Za-z][a-z_]*", value)
    return among_pairs or not is_a_name or "-" in name or name.lower() in ("authorization", "cookie")
