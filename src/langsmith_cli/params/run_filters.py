"""Turn the filter arguments of a query (project, tags, time window and so on) into a `Selection`."""

import re
from collections.abc import Callable, Mapping
from datetime import datetime
from typing import NamedTuple

from langsmith_cli.arguments import Scalar, StrOrList, TimeArg, as_strings, split_commas
from langsmith_cli.errors import InputError
from langsmith_cli.filters.selection import ProjectSelector, Selection
from langsmith_cli.hints import Hint, Option
from langsmith_cli.params.targets import project_reference
from langsmith_cli.public import is_link
from langsmith_cli.schemas.reference import as_uuid, require_uuid
from langsmith_cli.schemas.run import STATUSES
from langsmith_cli.schemas.times import MAX_CLOCK_SKEW, UTC, format_time, parse_window
from langsmith_cli.text.jsonio import JsonObject, as_text
from langsmith_cli.text.phrases import pluralize

_OPTION_NAMES = {"source": "from", "tags": "tag"}


class RunFilterArgs(NamedTuple):
    """The arguments that filter runs, as they were given. `selection` parses and validates them."""

    source: StrOrList = None
    project: StrOrList = None
    project_id: StrOrList = None
    project_name_exact: StrOrList = None
    project_name: StrOrList = None
    project_name_pattern: StrOrList = None
    project_name_regex: StrOrList = None
    roots: bool = False
    filter: StrOrList = None
    trace_filter: StrOrList = None
    tree_filter: StrOrList = None
    tags: StrOrList = None
    metadata: Mapping[str, Scalar] | StrOrList = None
    run_type: StrOrList = None
    status: StrOrList = None
    name: StrOrList = None
    trace_id: StrOrList = None
    since: TimeArg = None
    before: TimeArg = None
    last: str | None = None
    last_n_minutes: int | None = None

    @property
    def saved(self) -> tuple[str, ...]:
        """The paths of saved runs to read. Empty if the server is to be asked."""
        return as_strings(self.source)

    def selection(self) -> Selection:
        """Validate the arguments, and return them as a `Selection`.

        A link among its `trace_ids` is still a link, since only a source can tell its trace.
        """
        since, before = self._window()
        return Selection(
            projects=self.projects(),
            filters=_non_empty_strings(self.filter),
            trace_filters=_non_empty_strings(self.trace_filter),
            tree_filters=_non_empty_strings(self.tree_filter),
            tags=as_strings(self.tags),
            metadata=self._metadata(),
            run_types=tuple(name.lower() for name in split_commas(self.run_type) if name),
            statuses=tuple(map(_parse_status, split_commas(self.status))),
            names=as_strings(self.name),
            trace_ids=tuple(map(self._trace_id, _non_empty_strings(self.trace_id))),
            roots=self.roots,
            since=since,
            before=before,
            horizon=None if before else datetime.now(UTC) + MAX_CLOCK_SKEW,
        )

    def projects(self) -> ProjectSelector:
        """Return the projects that the arguments name, and the patterns that match others."""
        for text in as_strings(self.project_id):
            if not as_uuid(text):
                hint = Hint("For a name, use ", Option("project"), ".")
                raise InputError(f"--project-id takes a UUID, and not {text!r}.", hint)
        named = (*_non_empty_strings(self.project), *as_strings(self.project_id), *as_strings(self.project_name_exact))
        patterns = map(as_strings, (self.project_name, self.project_name_pattern, self.project_name_regex))
        return ProjectSelector(tuple(map(project_reference, named)), *patterns)

    def fixed_window(self) -> JsonObject:
        """Return arguments that pin the time window to absolute times, so that new runs do not shift the pages."""
        since, before = self._window()
        before = before or (None if self.saved else datetime.now(UTC))
        return {"since": format_time(since), "before": format_time(before), "last": None, "last_n_minutes": None}

    def as_options(self, mask: Callable[[str], str]) -> list[Option]:
        """Return the options that choose the same runs, with `mask` applied to their values."""
        options: list[Option] = []
        for field, given in self._asdict().items():
            name = _OPTION_NAMES.get(field) or field.replace("_", "-")
            if field == "metadata":
                given = [f"{key}={value}" for key, value in self._metadata()]
            if isinstance(given, bool):
                options += [Option(name)] if given else []
            else:
                values = as_strings(format_time(given) if isinstance(given, datetime) else given)
                options += [Option(name, mask(value)) for value in values]
        return options

    def _window(self) -> tuple[datetime | None, datetime | None]:
        last = self.last
        if self.last_n_minutes is not None:
            if self.since:
                raise InputError("--last-n-minutes and --since exclude each other.", "Give one of them.")
            last = f"{self.last_n_minutes}m"
        since = str(self.since) if self.since else None
        before = str(self.before) if self.before else None
        return parse_window(since, before, last, datetime.now(UTC))

    def _metadata(self) -> tuple[tuple[str, str], ...]:
        if isinstance(self.metadata, Mapping):
            return tuple((key, as_text(value)) for key, value in self.metadata.items())
        return tuple(map(_parse_key_value, as_strings(self.metadata)))

    def _trace_id(self, text: str) -> str:
        if is_link(text):
            return text
        return as_uuid(text) or (text if self.saved else require_uuid(text))


def _non_empty_strings(given: StrOrList) -> tuple[str, ...]:
    return tuple(filter(None, as_strings(given)))


def _parse_status(text: str) -> str:
    if text.lower() not in STATUSES:
        raise InputError(f"{text!r} is not a status.", f"Choose from {', '.join(STATUSES)}.")
    return text.lower()


def _parse_key_value(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not key or not equals:
        raise InputError(Hint(Option("metadata"), f" takes KEY=VALUE, and not {text!r}."))
    return key, value


def ambiguous_duration_notices(arguments: Mapping[str, object]) -> list[str]:
    """Return a notice for each duration such as `1M`, which is read as minutes but probably means months."""
    spans = (str(arguments.get(name)).strip() for name in ("last", "since", "before", "baseline"))
    return [
        f"{span} is read as {pluralize(int(span[:-1]), 'minute')}. For months, write {30 * int(span[:-1])}d."
        for span in spans
        if re.fullmatch(r"\d{1,4}M", span)
    ]


class CriteriaArgs(NamedTuple):
    """The arguments that choose traces by what is in them, as they were given."""

    problem: StrOrList = None
    feedback: StrOrList = None


ANY_TRACE = CriteriaArgs()
