"""Mask secrets in text, JSON and runs, by the rules in this package and the user's patterns."""

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from langsmith_cli.errors import InputError
from langsmith_cli.redaction.assignments import find_named_secrets
from langsmith_cli.redaction.found_secrets import FoundSecrets
from langsmith_cli.redaction.known_formats import find_known_formats
from langsmith_cli.redaction.masks import MASK, apply_masks, mask_share_links
from langsmith_cli.redaction.structures import mask_secret_field, mask_structure
from langsmith_cli.schemas.fields import PREVIEW_FIELDS
from langsmith_cli.schemas.run import Run
from langsmith_cli.text.jsonio import Json, JsonObject, is_list, is_object
from langsmith_cli.text.patterns import UserPattern

# Masking these would break the tree, and the server made them.
_STRUCTURAL_FIELDS = ("id", "trace_id", "parent_run_id", "parent_run_ids", "dotted_order", "start_time", "end_time")
_MAX_ENCODING_DEPTH = 6
_MAX_PASSES = 4


class Redactor:
    """Masks secrets by the built-in rules, the user's patterns and any literal secrets added to it.

    Import this module only where masking is asked for, since its rules take long to compile.
    """

    def __init__(self, patterns: Sequence[str] = ()) -> None:
        if any(MASK in pattern for pattern in patterns):  # It would mask the wrong things, and say nothing.
            raise InputError("This --redact-pattern was itself masked when it was printed.", "Type the original.")
        self._patterns = [UserPattern(pattern, "--redact-pattern") for pattern in patterns]
        self._literals: set[str] = set()
        self._found = FoundSecrets()
        self._cache: dict[str, str] = {}

    def add_secret(self, secret: str | None) -> None:
        """Mask this exact string from now on, wherever it occurs. None and the empty string are ignored."""
        if secret and secret not in self._literals:
            self._literals = self._literals | {secret}
            self._cache = {}

    def find_secrets(self, run: Run) -> None:
        """Learn the values that a run holds under a secret's key, to mask them also where its trace repeats them."""
        self._found.add(run.trace_key, [run.metadata, run.inputs, run.outputs])

    def mask_text(self, text: str) -> str:
        """Return the text with its secrets masked, including those in any JSON that it encodes."""
        return self._found.mask(self._mask_text(text, _MAX_ENCODING_DEPTH))

    def _mask_text(self, text: str, encodings_left: int) -> str:
        masked = self._cache.get(text)
        if masked is None:
            masked = (encodings_left and self._mask_embedded_json(text, encodings_left - 1)) or self._apply_rules(text)
            for secret in self._literals:
                masked = MASK.join(part.replace(secret, MASK) for part in masked.split(MASK))
            for pattern in self._patterns:
                masked = MASK.join(pattern.replace(part, MASK) for part in masked.split(MASK))
            if len(text) < 2000 and len(self._cache) < 50_000:  # Keys, names and messages repeat in every run.
                self._cache[text] = masked
        return masked

    def _apply_rules(self, text: str) -> str:
        """Apply the built-in rules repeatedly, since one mask can expose the start of another secret."""
        text = mask_share_links(text)
        for _ in range(_MAX_PASSES):
            masked = apply_masks(text, [*find_known_formats(text), *find_named_secrets(text)])
            if masked == text:
                break
            text = masked
        return text

    def _mask_embedded_json(self, text: str, encodings_left: int) -> str | None:
        """Mask a string that holds JSON, or return None if it does not.

        The result is still JSON, and is unchanged if it holds no secret.
        """
        with suppress(ValueError, RecursionError):
            if text.lstrip().startswith(("{", "[", '"')):
                value = json.loads(text, object_pairs_hook=_reject_duplicate_keys, parse_constant=int)
                masked = mask_structure(value, partial(self._mask_text, encodings_left=encodings_left))
                return text if masked == value else _dump_in_same_style(text, masked)
        return None

    def mask_json(self, value: Json) -> Json:
        """Return a JSON value with the secrets in its keys and values masked."""
        return mask_structure(value, self.mask_text)

    def mask_run(self, run: Run) -> Run:
        """Return a copy of the run with its secrets masked. Its ids and times are left as they are."""
        self.find_secrets(run)
        name = self.mask_json(run.name)
        error = self.mask_json(run.error)
        model = self.mask_json(run.model)
        tags = list(map(self.mask_text, run.tags))
        metadata = self.mask_json(run.metadata)
        raw = {key: item if key in _STRUCTURAL_FIELDS else self._mask_field(key, item) for key, item in run.raw.items()}
        return replace(run, name=name, error=error, model=model, tags=tags, metadata=metadata, raw=raw)

    def _mask_field(self, key: str, value: Json) -> Json:
        """Mask the value of a record's top-level field. Its name is kept, whatever a pattern matches."""
        if key in PREVIEW_FIELDS:  # A preview has lost the keys' names, by which a secret would be known.
            return None
        if key == "tags" and is_list(value):
            return list(map(self.mask_json, value))
        if key == "feedback_stats" and is_object(value):  # A score may well be called `leaks_password`.
            return {self.mask_text(name): self.mask_json(stats) for name, stats in value.items()}
        return self.mask_json(mask_secret_field(key, value))


def _reject_duplicate_keys(pairs: list[tuple[str, Json]]) -> JsonObject:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        raise ValueError("The earlier value would go unseen.")
    return fields


def _dump_in_same_style(text: str, value: Json) -> str:
    indent = re.match(r"\s*[\[{]\r?\n([ \t]+)", text)
    separators = None if indent or '": ' in text or '", ' in text else (",", ":")
    return json.dumps(value, indent=indent and indent[1], separators=separators, ensure_ascii=text.isascii())
