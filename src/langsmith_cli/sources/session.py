"""Open the right source for a command or tool call, and mask secrets if that was asked for."""

import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING

from langsmith_cli.analysis.trace.loaded import LoadedTrace
from langsmith_cli.endpoints import CLOUD_ENDPOINT, normalize_endpoint
from langsmith_cli.errors import LangSmithFetchError
from langsmith_cli.fileio import require_not_input
from langsmith_cli.filters.selection import ProjectSelector, Selection
from langsmith_cli.hints import Option, Origin
from langsmith_cli.reporting import Reporter
from langsmith_cli.schemas.reference import DEMO, Lookup, Reference, is_pipe
from langsmith_cli.schemas.results import LoadedRun
from langsmith_cli.schemas.run import Run
from langsmith_cli.schemas.times import UTC
from langsmith_cli.settings import NO_POLICY_FILE, ConnectionFlags, PolicyFlags, Setting, Settings, resolve_settings
from langsmith_cli.sources.base import Source

if TYPE_CHECKING:
    from langsmith_cli.redaction.redactor import Redactor

_PYTHON_API_ENV_VARS = (
    "LANGSMITH_WORKSPACE_ID",
    "LANGCHAIN_WORKSPACE_ID",
    "LANGSMITH_TENANT_ID",
    "LANGSMITH_FETCH_TIMEOUT",
)


class Session:
    """The settings, open sources and redactor of one command or tool call."""

    def __init__(
        self,
        load_settings: Callable[[], Settings],
        reporter: Reporter,
        redactor: "Redactor | None" = None,
        *,
        allowed: Sequence[Path] | None = None,
        hint_options: Sequence[Option] = (),
        takes_paths: bool = True,
        policy_flags: PolicyFlags = NO_POLICY_FILE,
    ) -> None:
        """`allowed` confines reading to some folders. `hint_options` go on every command that is suggested."""
        self.reporter = reporter
        self.redactor = redactor
        self.takes_paths = takes_paths
        self.policy_flags = policy_flags
        self._load_settings = load_settings
        self._allowed = allowed
        self._hint_options = hint_options
        self._sources: dict[tuple[tuple[str, ...], bool], Source] = {}
        self.files_read: set[tuple[int, int]] = set()
        self.output_paths: list[Path] = []
        """A source that would read one of these is refused, before anything is written."""
        self._ids_by_share_link: dict[str, str] = {}
        if redactor:
            with suppress(LangSmithFetchError):
                redactor.add_secret(self.settings.key.value)

    @cached_property
    def settings(self) -> Settings:
        """The settings, loaded on first use so that a broken one does not prevent reading a file."""
        return self._load_settings()

    def mask(self, text: str) -> str:
        """Return the text with its secrets masked, or unchanged if redaction is off."""
        return self.redactor.mask_text(text) if self.redactor else text

    def mask_argument(self, text: str) -> str:
        """Return a command-line argument with its secrets masked.

        A share link that has been opened becomes an id, which the cache can still open.
        """
        masked = self.mask(text)
        if masked == text:
            return text
        return self._ids_by_share_link.get(text, masked)

    def source(self, saved: tuple[str, ...] = (), *, as_target: bool = False) -> Source:
        """Return the source for the `saved` paths, or the API if there are none. Each is opened once.

        `as_target` says that the path was given in place of an id, and not with `--from`.
        """
        key = saved, as_target and DEMO in saved
        if key not in self._sources:
            self._sources[key] = self._with_redaction(self._open(saved, as_target))
        return self._sources[key]

    def _open(self, saved: tuple[str, ...], as_target: bool) -> Source:
        if not saved:
            from langsmith_cli.sources.api.source import ApiSource

            return ApiSource(self.settings, self.reporter)
        from langsmith_cli.sources.saved import open_saved

        source, files = open_saved(saved, self.reporter, self._allowed, as_target=as_target)
        self.files_read.update(files)
        require_not_input(self.output_paths, self.files_read)
        return source

    def _with_redaction(self, source: Source) -> Source:
        if not self.redactor:
            return source
        from langsmith_cli.sources.redacted import RedactedSource

        return RedactedSource(source, self.redactor)

    def forget_files(self) -> None:
        """Drop the open file sources, so that the files are read again as they are now.

        A source that reads a pipe is kept, since a pipe cannot be read twice.
        """
        sources = list(self._sources.items())
        self._sources = {key: one for key, one in sources if not key[0] or any(map(is_pipe, key[0]))}

    def add_source(self, name: str, source: Source) -> None:
        """Have a source that is already open stand for the saved path `name`."""
        self._sources[(name,), False] = self._with_redaction(source)

    def source_of(self, lookup: Lookup) -> Source:
        """Return the source that holds the run or trace being looked up."""
        return self.source(lookup.saved, as_target=lookup.saved == (lookup.typed,))

    def trace(self, lookup: Lookup, *, previews: bool = False) -> LoadedTrace:
        """Load the trace that the lookup points to. With `previews`, a server adds short texts of payloads."""
        source = self.source_of(lookup)
        opened = source.trace(lookup.reference, previews=previews)
        if not opened.is_shared:
            opened = opened._replace(count_earlier_turns=partial(_count_earlier_turns, source, lookup.reference))
        return opened._replace(origin=self._record_lookup(lookup, opened.trace.id, opened.origin))

    def run(self, lookup: Lookup, *, events: bool = False, usage: bool = True, raw: bool = False) -> LoadedRun:
        """Load the run that the lookup points to. The options are those of `Source.run`."""
        run, origin = self.source_of(lookup).run(lookup.reference, events=events, usage=usage, raw=raw)
        return LoadedRun(run, self._record_lookup(lookup, run.id, origin))

    def _record_lookup(self, lookup: Lookup, found_id: str, origin: Origin) -> Origin:
        """Record the id that a share link led to, and return the origin with the hint options."""
        if lookup.reference.share_token:
            self._ids_by_share_link[lookup.typed] = found_id
        return self.with_hint_options(origin)

    def with_hint_options(self, origin: Origin) -> Origin:
        """Return the origin with the options that go on every suggested command."""
        return origin._replace(options=(*origin.options, *self._hint_options))


def _count_earlier_turns(source: Source, reference: Reference, root: Run) -> int:
    from langsmith_cli.sources.loaders.threads import count_earlier_turns

    projects = ProjectSelector()
    if source.is_remote:
        projects = ProjectSelector((reference._replace(project=root.project_id or reference.project),))
    return count_earlier_turns(source, Selection(projects), root)


def connect(base_url: str | None, api_key: str | None, reporter: Reporter | None = None) -> Session:
    """Return a session for the public Python functions, which take an address and a key and read no config file."""
    environment = {name: os.environ[name] for name in _PYTHON_API_ENV_VARS if name in os.environ}
    settings = resolve_settings(ConnectionFlags(), {}, environment, {}, datetime.now(UTC))._replace(
        endpoint=Setting(normalize_endpoint(base_url or CLOUD_ENDPOINT), "base_url"),
        key=Setting(api_key and api_key.strip(), "api_key"),
        no_key_hint="Pass api_key.",
    )
    return Session(lambda: settings, reporter or Reporter(), takes_paths=False)
