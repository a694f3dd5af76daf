"""A span's attributes as plain values, for the conventions to take from."""

from typing import NamedTuple

from langsmith_cli.text.jsonio import Json, JsonObject, as_list, as_object, inside, is_object, rewrite


def field(holder: Json, name: str) -> Json:
    """Protobuf's JSON allows `startTimeUnixNano` and `start_time_unix_nano` alike."""
    fields = as_object(holder)
    return fields[name] if name in fields else fields.get("".join(f"_{c.lower()}" if c.isupper() else c for c in name))


def plain_attributes(attributes: Json) -> JsonObject:
    if is_object(attributes):
        return dict(attributes)
    return {str(field(one, "key")): _plain(field(one, "value")) for one in as_list(attributes)}


def _plain(value: Json) -> Json:
    if (items := field(value, "arrayValue")) is not None:
        return list(map(_plain, as_list(field(items, "values"))))
    if (pairs := field(value, "kvlistValue")) is not None:
        return plain_attributes(field(pairs, "values"))
    if isinstance(whole := field(value, "intValue"), str) and whole.lstrip("-").isdecimal() and len(whole) < 30:
        return int(whole)
    return next(iter(as_object(value).values()), None)


def parsed(value: Json) -> Json:
    """An attribute cannot hold an object, so those come as JSON in a string."""
    if not isinstance(value, str):
        return value
    return value if (inner := inside(value)) is None else inner


def payload(value: Json, key: str) -> JsonObject | None:
    """As an object, with anything else under `key`."""
    value = parsed(value)
    return value if value is None or is_object(value) else {key: value}


class Span(NamedTuple):
    attributes: JsonObject
    """What no convention has taken yet."""
    events: list[tuple[str, JsonObject]]

    def take(self, *names: str) -> Json:
        """The first of these that is there."""
        found = next((name for name in names if self.attributes.get(name) is not None), None)
        return self.attributes.pop(found) if found else None

    def take_all(self, prefix: str) -> JsonObject:
        names = [name for name in self.attributes if name.startswith(prefix)]
        return {name.removeprefix(prefix): self.attributes.pop(name) for name in names}

    def take_list(self, prefix: str) -> list[Json]:
        """From flattened names such as `prefix.0.message.role`."""
        nested: JsonObject = {}
        for name, value in self.take_all(prefix + ".").items():
            *outer, last = name.split(".")
            holder = nested
            for step in outer:
                holder[step] = as_object(holder.get(step))
                holder = holder[step]
            holder[last] = value
        return as_list(rewrite(nested, _numbered_as_a_list))


def _numbered_as_a_list(value: Json, _key: object, _depth: int) -> Json:
    if is_object(value) and value and all(key.isdecimal() and len(key) < 9 for key in value):
        return [value[key] for key in sorted(value, key=int)]
    return value
