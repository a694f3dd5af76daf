"""Recognize a text that is, whole, the error message of a model's provider or of a gateway."""

import re

_MAX_CHARS = 3000
_TROUBLE = r"(?i)error|exception|failed|failure|wrong|sorry|unable|problem"
# What a program writes before the message that it caught.
_LEAD = r"[^:\n{]{1,90}:\s+"
_DECORATION = r"(?is)^(?:[❌⚠️* ]+|\[error\]:? |\[\s*(?=\{)|<(?:!doctype )?html.{0,200}?<title>)"
_MESSAGE = r"""(?x)
      (?i: API\ Error | Error\ code | HTTP(?:\ error)? | request\ failed\ with\ status(?:\ code)? | status[\ _]code
        | (?:Client\ |Server\ )?Error ) [:\ (']{1,3} (?P<code>[45]\d\d)\b
    | (?P<status>[45]\d\d) [\ :-]{1,3} (?: [{\[] | [A-Z_]{8,}\b | Too\ Many | Bad\ Gateway | Service\ (?:Unav|Temp)
        | Internal\ Server | Gateway\ Time | Resource\ has | Rate\ limit | You\ exceeded | Provider\ returned )
    | (?:litellm|openai|anthropic|groq|botocore|google)\.[\w.]*(?:Error|Exception|Exhausted|Timeout)\b[:(]
    | (?:RateLimit|API\w*|Authentication|BadRequest|InternalServer|Overloaded|ContextWindowExceeded|AI_\w+)Error[:(]
    | (?:Throttling|ServiceUnavailable|ModelTimeout)Exception[:(] | HTTPS?ConnectionPool\(host=
    | An\ error\ occurred\ \(\w+Exception\)\ when\ calling | \[GoogleGenerativeAI\ Error\] | API\ Error[:\ ]+[A-Z(]
    | \{\s*["'](?:type["']:\s*["']error["'],\s*["'])?error["']:\s*(?:\{|["'](?i:rate.limit|too\ many|overloaded))
    | [^\n.]{1,100}\ \(status\ code:\ [45]\d\d\)$
    | (?i: rate\ limit\ (?:reached|exceeded)(?:\ for|[.:]|$) | you\ exceeded\ your\ current\ quota
        | incorrect\ api\ key\ provided | request\ too\ large\ for | the\ response\ was\ filtered\ due\ to
        | this\ model's\ maximum\ context\ length | (?:your\ )?credit\ balance\ is\ too\ low | prompt\ is\ too\ long
        | the\ server\ had\ an\ error\ (?:while\ )?processing | the\ model\ is\ overloaded | upstream\ connect\ error
        | the\ model\ \S+\ does\ not\ exist | resource\ has\ been\ exhausted | invalid\ (?:x-)?api[\ -]key\ ?(?:$|·)
        | no\ (?:endpoints\ found|deployments\ available|healthy\ upstream) | claude\ ai\ usage\ limit\ reached
        | (?:overloaded|connection\ error|request\ timed\ out|provider\ returned\ error|internal\ server\ error)\.?$ )
"""
_EXPLANATION = (
    r"(?i)\b(?:means?|indicates?|occurs|happens|usually|typically|is (?:an?|the|what|returned|raised|thrown)"
    r"|to fix|you can|you should|you need|I(?:'ll| will| can| could))\b"
)
_LATER_EXPLANATION = r"(?i)\b(?:this|that|it)(?: error)? (?:\w+ )?(?:means|indicates|happens|occurs)"


def provider_error(text: str) -> str | None:
    """Return the status code or the words by which a text is known to be a provider's error message, or None.

    A text that goes on to explain the error is none.
    """
    if len(text) > _MAX_CHARS:
        return None
    rest = re.sub(_DECORATION, "", text.strip())
    message = re.match(_MESSAGE, rest)
    while not message:
        lead = re.match(_LEAD, rest)
        if not lead or not re.search(_TROUBLE, lead[0]):
            return None
        rest = rest[lead.end() :]
        message = re.match(_MESSAGE, rest)
    # The provider's own body may give advice. What stands outside it is the writer's.
    outside = re.sub(r"(?s)\{.*\}", "", rest)
    first_sentence = re.split(r"\. ", outside, maxsplit=1)[0]
    has_more_paragraphs = "\n\n" in outside.strip()
    writers_words = outside if "{" in rest else first_sentence
    is_explained = re.search(_EXPLANATION, writers_words)
    if has_more_paragraphs or is_explained or re.search(_LATER_EXPLANATION, outside):
        return None
    return message["code"] or message["status"] or message[0]
