"""Describe an image, audio, video or file in a message as one line, with its type and size."""

import re

from langsmith_cli.text.jsonio import JsonObject, walk

_KINDS = {"image": "image", "audio": "audio", "video": "video", "file": "file", "document": "file"}
_DATA_URL = re.compile(r"data:([\w.+-]+/[\w.+-]+)?(?:;[\w=-]+)*;base64,([A-Za-z0-9+/_-]*=*)")
_TYPE_KEYS = ("media_type", "mediaType", "mime_type", "mimeType", "format")
_DATA_KEYS = ("data", "base64", "bytes", "file_data", "content", "image", "result", "b64_json")
_NAME_KEYS = ("filename", "name", "url", "image_url", "uri", "file_uri", "fileUri", "file_id")
_BASE64_DATA = re.compile(r"[A-Za-z0-9+/=_\n-]+")
_MAX_NAME_CHARS = 200


def describe_media(part: JsonObject) -> str | None:
    """Return a placeholder such as `[image: image/png, 1.2 kB]`, or None if the part is not media."""
    texts = {path[-1]: value for path, value in walk(part) if path and isinstance(value, str)}
    media_type = next((texts[key] for key in _TYPE_KEYS if key in texts), "")
    kind = next((kind for word, kind in _KINDS.items() if word in f"{part.get('type')} {media_type}"), None)
    if not kind and "/" not in media_type:
        return None
    data = next((texts[key] for key in _DATA_KEYS if _BASE64_DATA.fullmatch(texts.get(key, ""))), None)
    if embedded := next(filter(None, map(_DATA_URL.match, texts.values())), None):
        media_type = embedded[1] or media_type
        data = embedded[2]
    name = next((texts[key] for key in _NAME_KEYS if key in texts and not texts[key].startswith("data:")), "")
    if data is None and not name:
        return None
    size = "" if data is None else _format_decoded_size(data)
    return _placeholder(kind or "file", media_type, name[:_MAX_NAME_CHARS], size)


def replace_data_urls(text: str) -> str:
    """Replace each base64 data URL in the text with a placeholder that gives its type and size."""
    if "data:" not in text:
        return text
    return _DATA_URL.sub(lambda url: _placeholder("data", url[1] or "", _format_decoded_size(url[2])), text)


def _placeholder(kind: str, *facts: str) -> str:
    return f"[{kind}: {', '.join(filter(None, facts))}]"


def _format_decoded_size(encoded: str) -> str:
    size = len(encoded.rstrip("=")) * 3 // 4
    if size < 1000:
        return f"{size} bytes"
    if size < 1e6:
        return f"{size / 1e3:,.1f} kB"
    return f"{size / 1e6:,.1f} MB"
