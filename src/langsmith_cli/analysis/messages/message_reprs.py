"""Read a message that a tracer wrote as Python prints it, since it could not write it as JSON."""

import re
from functools import lru_cache

from langsmith_cli.text.jsonio import JsonObject, as_object
from langsmith_cli.text.lenient_json import parse_leniently

# A dataclass's or a model's `repr`, or pydantic's `str`, which has no class and no commas.
_REPR = re.compile(r"(?P<class>\w*Message\w*)\(\w+=|(?:role|content)=(?:['\"<\[]|None)")
_ROLES_BY_CLASS = {"System": "system", "Human": "user", "User": "user", "AI": "assistant", "Assistant": "assistant"}


def is_message_repr(text: str) -> bool:
    """Return whether a text is, whole, a printed message."""
    return bool(_REPR.match(text) and parse_message_repr(text))


@lru_cache(maxsize=256)  # Each prompt repeats the history.
def parse_message_repr(text: str) -> JsonObject:
    """Return the fields of a printed message, with its role as a plain word, or an empty object."""
    opening = _REPR.match(text)
    class_name = opening and opening["class"]
    as_a_call = text if class_name else f"Message({text})"
    fields = as_object(parse_leniently(as_a_call))
    role = fields.get("role") or _ROLES_BY_CLASS.get((class_name or "").removesuffix("Message"))
    if "tool_call_id" in fields and not role:
        role = "tool"
    if not isinstance(role, str) or "content" not in fields:
        return {}
    enum_value = re.search(r": '([\w-]+)'>$", role)
    return fields | {"role": enum_value[1] if enum_value else role}
