"""Describe which projects and runs a query covers, in terms that every source understands."""

import fnmatch
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from langsmith_cli.errors import NoMatchError
from langsmith_cli.filters.conditions import Condition, has_tag, is_one_of, join_conditions, metadata_matches_text
from langsmith_cli.hints import Hint, Invocation, Option
from langsmith_cli.schemas.reference import Reference
from langsmith_cli.schemas.run import Project, Run
from langsmith_cli.text.patterns import UserPattern
from langsmith_cli.text.phrases import list_some, pluralize


class ProjectSelector(NamedTuple):
    """The projects to read: each of `named`, and every project whose name passes all the patterns.

    With neither, it is the source's default.
    """

    named: tuple[Reference, ...] = ()
    """Each with a `project`, which is a name or an id. A link also tells the server and the workspace."""
    substrings: tuple[str, ...] = ()
    globs: tuple[str, ...] = ()
    regexes: tuple[str, ...] = ()
    """Of several patterns of one kind, a name has to pass one."""

    @property
    def has_patterns(self) -> bool:
        """Whether any substring, glob or regular expression was given."""
        return bool(self.substrings or self.globs or self.regexes)

    @property
    def names(self) -> list[str]:
        """The name or id of each project in `named`."""
        return [one.project or "" for one in self.named]

    def match_projects(self, projects: Sequence[Project]) -> list[Project]:
        """Return the projects that pass the patterns, or raise `NoMatchError` if there are none."""
        regexes = [UserPattern(text, "--project-name-regex") for text in self.regexes]

        def passes(name: str) -> bool:
            return (
                any(text.lower() in name.lower() for text in self.substrings or ("",))
                and any(fnmatch.fnmatchcase(name, glob) for glob in self.globs or ("*",))
                and (not regexes or any(regex.search(name) for regex in regexes))
            )

        found = [project for project in projects if passes(project.name or "")]
        if found:
            return found
        raise no_such_project((*self.substrings, *self.globs, *self.regexes, "*")[0], projects)


ALL_PROJECTS = ProjectSelector(globs=("*",))


def no_such_project(pattern: str, projects: Sequence[Project]) -> NoMatchError:
    """Return the error for a name or pattern that matches no project, with similar names as suggestions."""
    import difflib

    names = [project.name for project in projects if project.name]
    core = pattern.strip("*^$").lower()
    suggestions = [name for name in names if core and core in name.lower()] + difflib.get_close_matches(
        pattern, names, 5
    )
    hint = f"Did you mean {list_some(dict.fromkeys(suggestions), 5)}? " if suggestions else ""
    listing = Invocation("projects list", in_sentence=True)
    return NoMatchError(f"No project matches {pattern!r}.", Hint(hint, listing, " shows them all."))


class Selection(NamedTuple):
    """The runs that a query covers: their projects, filters and time window.

    Every filter, tag and entry of metadata must hold. Of the other lists, one value is enough.
    """

    projects: ProjectSelector = ProjectSelector()
    filters: tuple[str, ...] = ()
    trace_filters: tuple[str, ...] = ()
    tree_filters: tuple[str, ...] = ()
    tags: tuple[str, ...] = ()
    metadata: tuple[tuple[str, str], ...] = ()
    run_types: tuple[str, ...] = ()
    statuses: tuple[str, ...] = ()
    names: tuple[str, ...] = ()
    trace_ids: tuple[str, ...] = ()
    roots: bool = False
    since: datetime | None = None
    before: datetime | None = None
    horizon: datetime | None = None
    """With no `before`, where the future begins. A run dated later is not the newest, nor in the last week."""
    extra_condition: Condition | None = None
    """A condition that the program adds, such as one stratum or one thread."""
    parent_selection: "Selection | None" = None
    """The selection that found these `trace_ids`, which therefore lie in its projects."""

    def options_condition(self) -> Condition | None:
        """Return the condition that the options amount to, without the user's filter text, or None."""
        parts = [has_tag(tag) for tag in self.tags] + [metadata_matches_text([k], v) for k, v in self.metadata]
        for field, values in (("run_type", self.run_types), ("status", self.statuses), ("name", self.names)):
            if values:
                parts.append(is_one_of(field, values))
        if self.extra_condition:
            parts.append(self.extra_condition)
        return join_conditions("and", parts) if parts else None

    def in_window(self, run: Run) -> bool:
        """Return whether a run started in the time window, which includes `since` and excludes `before`."""
        if not run.start_time:
            return not self.since and not self.before
        end = self.before or self.horizon
        return (not self.since or run.start_time >= self.since) and (not end or run.start_time < end)


def future_notice(count: int) -> str:
    """Return the notice that `count` runs were left out because they are dated in the future."""
    left_out = f"Left out {pluralize(count, 'run')} dated in the future."
    return Hint(left_out, " Give a later ", Option("before"), " to reach such runs.")
