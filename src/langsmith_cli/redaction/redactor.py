"""Masking secrets, with the LangSmith SDK's own rules and the user's patterns."""

import re
from collections.abc import Sequence
from dataclasses import replace

from langsmith_cli.errors import InputError
from langsmith_cli.model.run import Run
from langsmith_cli.text.jsonio import Json, is_object, rewrite

MASK = "[SECRET_DETECTED]"
_SHARE_LINK = re.compile(r"(/public/(?:[\w-]+/)?)[0-9a-fA-F-]{32,36}")
_SECRET_FIELDS = ("share_token", "presigned_url")
# Masking these would break the tree, and the server made them.
_STRUCTURE = ("id", "trace_id", "parent_run_id", "parent_run_ids", "dotted_order", "start_time", "end_time")


def mask_share_links(text: str) -> str:
    return _SHARE_LINK.sub(rf"\1{MASK}", text)


class Redactor:
    def __init__(self, patterns: Sequence[str] = ()) -> None:
        from langsmith.anonymizer import DEFAULT_SECRET_RULES

        rules: Json = DEFAULT_SECRET_RULES
        self._rules: list[tuple[re.Pattern[str], str]] = [(rule["pattern"], rule["replace"] or MASK) for rule in rules]
        if any(MASK in pattern for pattern in patterns):  # It would mask the wrong things, and say nothing.
            raise InputError("This --redact-pattern was itself masked when it was printed.", "Type the original.")
        try:
            self._patterns = [re.compile(pattern) for pattern in patterns]
        except re.error as error:
            raise InputError(f"--redact-pattern is not a regular expression: {error}.") from None
        self._literals: set[str] = set()
        self._done: dict[str, str] = {}

    def also_mask(self, secret: str | None) -> None:
        if secret and secret not in self._literals:
            self._literals.add(secret)
            self._done.clear()

    def text(self, text: str) -> str:
        if (masked := self._done.get(text)) is None:
            masked = self._by_rules(mask_share_links(text))
            for secret in self._literals:
                masked = masked.replace(secret, MASK)
            for pattern in self._patterns:
                masked = MASK.join(pattern.sub(lambda m: MASK if m[0] else "", part) for part in masked.split(MASK))
            if len(text) < 200 and len(self._done) < 100_000:  # Keys and names repeat in every run.
                self._done[text] = masked
        return masked

    def _by_rules(self, text: str) -> str:
        for pattern, replacement in self._rules:
            text = pattern.sub(replacement, text)
        return text

    def json(self, value: Json) -> Json:
        return rewrite(value, self._value)

    def _value(self, value: Json, key: str | int | None, _depth: int) -> Json:
        if is_object(value):
            masked: dict[str, Json] = {}
            for name, item in value.items():
                label = self.text(name)
                masked[f"{label} {len(masked)}" if label in masked else label] = item
            return masked
        if not isinstance(value, str):
            return value
        text = self.text(value)
        if isinstance(key, str) and MASK not in text:
            # The rules know a secret by the name before it, which in JSON is a string of its own.
            assignment = f"{key}={value[:80]}"
            if key in _SECRET_FIELDS or self.text(assignment).startswith((f"{key}={MASK}", f"{key}=Basic {MASK}")):
                return MASK
        return text

    def run(self, run: Run) -> Run:
        name, error, model, tags, metadata = self.json([run.name, run.error, run.model, run.tags, run.metadata])
        raw = {key: item if key in _STRUCTURE else self._field(key, item) for key, item in run.raw.items()}
        return replace(run, name=name, error=error, model=model, tags=tags, metadata=metadata, raw=raw)

    def _field(self, key: str, value: Json) -> Json:
        """A record's own field keeps its name, whatever a pattern matches."""
        return self._value(value, key, 0) if isinstance(value, str) else self.json(value)
