"""One command's or one tool call's way to its runs: which source, and whether secrets are masked."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from langsmith_cli.core.links import (
    Reference,
    as_uuid,
    is_link,
    parse_link,
    parse_trace_link,
    project_in,
    require_uuid,
    unrecognized,
)
from langsmith_cli.core.origin import Origin
from langsmith_cli.core.redaction import MASK, Redactor
from langsmith_cli.core.reporting import Reporter
from langsmith_cli.core.settings import Settings
from langsmith_cli.errors import InputError, LangSmithFetchError
from langsmith_cli.sources.base import OpenRun, OpenTrace, Source
from langsmith_cli.sources.opening import is_path, open_saved
from langsmith_cli.sources.redacted import RedactedSource


class Target(NamedTuple):
    text: str
    """An id, a link, or a path."""
    saved: str | None = None
    """The path in which to look for the id."""
    project: str | None = None


class Session:
    def __init__(
        self,
        load_settings: Callable[[], Settings],
        reporter: Reporter,
        redactor: Redactor | None = None,
        *,
        allowed: Sequence[Path] | None = None,
        hint_options: Sequence[str] = (),
    ) -> None:
        """`allowed` confines reading to some folders. `hint_options` go on every command that is suggested."""
        self.reporter, self.redactor = reporter, redactor
        self._load_settings, self._allowed, self._hint_options = load_settings, allowed, hint_options
        self._sources: dict[tuple[str | None, bool], Source] = {}
        self._ids_of_links: dict[str, str] = {}
        if redactor:
            with suppress(LangSmithFetchError):
                redactor.also_mask(self.settings.key.value)

    @cached_property
    def settings(self) -> Settings:
        """A broken setting does not stand in the way of a file."""
        return self._load_settings()

    def mask(self, text: str) -> str:
        return self.redactor.text(text) if self.redactor else text

    def mask_argument(self, text: str) -> str:
        """A share link that has been opened becomes an id, which the cache can still open."""
        return text if (masked := self.mask(text)) == text else self._ids_of_links.get(text, masked)

    def source(self, saved: str | None = None, *, as_target: bool = False) -> Source:
        if (key := (saved, as_target)) not in self._sources:
            if saved is None:
                from langsmith_cli.sources.api.source import ApiSource

                source: Source = ApiSource(self.settings, self.reporter)
            else:
                source = open_saved(saved, self.reporter, self._allowed, as_target=as_target)
            self._sources[key] = RedactedSource(source, self.redactor) if self.redactor else source
        return self._sources[key]

    def locate(self, target: Target) -> tuple[Source, Reference]:
        text, saved, project = target
        if MASK in text:
            raise InputError("This link was masked by --redact.", "Put the original in its place.")
        if text == saved or (saved is None and not as_uuid(text) and _is_saved(text)):
            return self.source(text, as_target=True), Reference()
        if is_link(text):
            reference = parse_trace_link(text)
        elif saved is None:
            if "://" in text:
                raise unrecognized()
            reference = Reference(require_uuid(text))
        else:  # Other tracers' files have ids of any form.
            reference = Reference(as_uuid(text) or text)
        for found in filter(None, (reference.run_id, reference.trace_id)) if saved is None else ():
            require_uuid(found)
        if project and is_link(project) and not reference.address:
            link = parse_link(project)
            reference = reference._replace(address=link.address, workspace=link.workspace)
        return self.source(saved), reference._replace(project=project_in(project)) if project else reference

    def trace(self, target: Target) -> OpenTrace:
        source, reference = self.locate(target)
        opened = source.trace(reference)
        if reference.share_token:
            self._ids_of_links[target.text] = opened.trace.id
        return opened._replace(origin=self._with_options(opened.origin))

    def run(self, target: Target, *, events: bool = False, usage: bool = True, raw: bool = False) -> OpenRun:
        source, reference = self.locate(target)
        run, origin = source.run(reference, events=events, usage=usage, raw=raw)
        if reference.share_token:
            self._ids_of_links[target.text] = run.id
        return OpenRun(run, self._with_options(origin))

    def _with_options(self, origin: Origin) -> Origin:
        return origin._replace(options=(*origin.options, *self._hint_options))


def _is_saved(text: str) -> bool:
    return is_path(text) or (not is_link(text) and "://" not in text and bool(re.search(r"[/\\*]|\.[a-z]{2,7}$", text)))
