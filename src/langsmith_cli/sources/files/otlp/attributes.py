"""Decode a span's OTLP attributes into plain values, for the modules in `conventions/` to read."""

from collections.abc import Callable
from typing import NamedTuple

from langsmith_cli.text.jsonio import Json, JsonObject, as_list, as_object, is_object, parse_embedded_json, rewrite

TOOL_CALL_ID = "gen_ai.tool.call.id"
"""The metadata key of a tool run's call id, whichever convention recorded it."""


def proto_field(message: Json, name: str) -> Json:
    """Return a field of a protobuf message by its camelCase name, or None.

    Protobuf's JSON allows `startTimeUnixNano` and `start_time_unix_nano` alike.
    """
    fields = as_object(message)
    if name in fields:
        return fields[name]
    snake_case = "".join(f"_{letter.lower()}" if letter.isupper() else letter for letter in name)
    return fields.get(snake_case)


def decode_attributes(attributes: Json) -> JsonObject:
    """Convert OTLP's list of keys and typed values to a dict of plain values."""
    if is_object(attributes):
        return dict(attributes)
    return {str(proto_field(one, "key")): _decode_value(proto_field(one, "value")) for one in as_list(attributes)}


def _decode_value(value: Json) -> Json:
    items = proto_field(value, "arrayValue")
    if items is not None:
        return list(map(_decode_value, as_list(proto_field(items, "values"))))
    pairs = proto_field(value, "kvlistValue")
    if pairs is not None:
        return decode_attributes(proto_field(pairs, "values"))
    digits = proto_field(value, "intValue")
    if isinstance(digits, str) and digits.lstrip("-").isdecimal() and len(digits) < 30:
        return int(digits)
    return next(iter(as_object(value).values()), None)


def parse_attribute(value: Json) -> Json:
    """Return the object or list that a string holds as JSON, or else the value unchanged.

    An attribute cannot hold an object, so those come as JSON in a string.
    """
    if not isinstance(value, str):
        return value
    inner = parse_embedded_json(value)
    return value if inner is None else inner


def parse_stringified(value: Json) -> Json:
    """Return what `parse_attribute` does, and also decode a string that was written as JSON, in its quotes."""
    if isinstance(value, str) and value.startswith('"'):
        items = as_list(parse_embedded_json(f"[{value}]"))
        return items[0] if len(items) == 1 else value
    return parse_attribute(value)


def to_payload(value: Json, key: str) -> JsonObject | None:
    """Return an attribute as a run's inputs or outputs. Anything but an object or None is put under `key`."""
    value = parse_attribute(value)
    return value if value is None or is_object(value) else {key: value}


class OtlpSpan(NamedTuple):
    """A span's attributes and events. Conventions remove the attributes that they understand."""

    attributes: JsonObject
    """The attributes that no convention has taken yet."""
    events: list[tuple[str, JsonObject]]
    scope: Json
    """The name of the library that wrote the span."""

    @property
    def exception(self) -> JsonObject | None:
        """The attributes of the last exception that the span recorded, if any."""
        return next((attributes for name, attributes in reversed(self.events) if name == "exception"), None)

    def take(self, *names: str) -> Json:
        """Remove and return the first of these attributes that is set, or return None."""
        found = next((name for name in names if self.attributes.get(name) is not None), None)
        return self.attributes.pop(found) if found else None

    def take_json(self, is_expected: Callable[[Json], bool], *names: str) -> Json:
        """Remove and return the first of these attributes whose JSON has the expected type, or return None.

        Text that does not parse, as after an exporter cut it at a length limit, stays among the attributes.
        """
        for name in names:
            value = parse_attribute(self.attributes.get(name))
            if is_expected(value):
                del self.attributes[name]
                return value
        return None

    def take_all(self, prefix: str) -> JsonObject:
        """Remove the attributes that begin with `prefix`, and return them by the rest of their names."""
        names = [name for name in self.attributes if name.startswith(prefix)]
        return {name.removeprefix(prefix): self.attributes.pop(name) for name in names}

    def take_list(self, prefix: str) -> list[Json]:
        """Remove flattened attributes such as `prefix.0.message.role`, and return them as a nested list.

        One that has no place in the list, such as `prefix.note`, stays among the attributes.
        """
        nested: JsonObject = {}
        for name, value in self.take_all(prefix + ".").items():
            steps = name.split(".")
            if not (_is_index(steps[0]) and _insert(nested, steps, value)):
                self.attributes[f"{prefix}.{name}"] = value
        return as_list(rewrite(nested, _indexed_to_list))


def _insert(container: JsonObject, steps: list[str], value: Json) -> bool:
    """Set a nested value, and return whether its place was free."""
    for step in steps[:-1]:
        inner = container.setdefault(step, {})
        if not is_object(inner):
            return False
        container = inner
    return container.setdefault(steps[-1], value) is value


def _is_index(step: str) -> bool:
    return step.isdecimal() and len(step) < 9


def _indexed_to_list(value: Json, _key: object, _depth: int) -> Json:
    if is_object(value) and value and all(map(_is_index, value)):
        return [value[key] for key in sorted(value, key=int)]
    return value
