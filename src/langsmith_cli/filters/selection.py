"""Which runs a question is about, in terms that every source understands."""

import difflib
import fnmatch
import re
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from langsmith_cli.core.model import Project, Run
from langsmith_cli.core.wording import some_of
from langsmith_cli.errors import InputError, NoMatchError
from langsmith_cli.filters.conditions import Compare, Condition, has_tag, join, metadata_reads_as


class ProjectChoice(NamedTuple):
    """Each of `named`, and every project whose name passes all the patterns. With neither, the source's default."""

    named: tuple[str, ...] = ()
    """Names, ids or links."""
    substring: str | None = None
    glob: str | None = None
    regex: str | None = None

    @property
    def has_patterns(self) -> bool:
        return any(pattern is not None for pattern in (self.substring, self.glob, self.regex))

    def matching(self, projects: Sequence[Project]) -> list[Project]:
        """The projects that pass the patterns; at least one."""
        try:
            regex = re.compile(self.regex or "")
        except re.error as error:
            raise InputError(f"--project-name-regex is not a regular expression: {error}.") from None
        found = [
            project
            for project in projects
            if (self.substring or "").lower() in (name := project.name or "").lower()
            and fnmatch.fnmatchcase(name, self.glob or "*")
            and regex.search(name)
        ]
        if not found:
            raise no_such_project(self.substring or self.glob or self.regex or "*", projects)
        return found


EVERY_PROJECT = ProjectChoice(glob="*")


def one_project(project: object) -> ProjectChoice:
    """A name, an id or a link; with none, the source's default."""
    return ProjectChoice((str(project),) if project else ())


def no_such_project(wanted: str, projects: Sequence[Project]) -> NoMatchError:
    names = [project.name for project in projects if project.name]
    core = wanted.strip("*^$").lower()
    near = [name for name in names if core and core in name.lower()] + difflib.get_close_matches(wanted, names, 5)
    hint = f"Did you mean {some_of(dict.fromkeys(near), 5)}? " if near else ""
    return NoMatchError(f"No project matches {wanted!r}.", hint + "`langsmith-fetch projects list` shows them all.")


class Selection(NamedTuple):
    projects: ProjectChoice = ProjectChoice()
    filter: str | None = None
    trace_filter: str | None = None
    tree_filter: str | None = None
    tags: tuple[str, ...] = ()
    metadata: tuple[tuple[str, str], ...] = ()
    run_type: str | None = None
    status: str | None = None
    name: str | None = None
    trace_id: str | None = None
    roots: bool = False
    since: datetime | None = None
    before: datetime | None = None
    also: Condition | None = None
    """A condition that the program adds, such as one stratum or one thread."""

    def own_condition(self) -> Condition | None:
        """The options that become a filter, without the user's own filter text."""
        parts = [has_tag(tag) for tag in self.tags] + [metadata_reads_as([k], v) for k, v in self.metadata]
        for field, value in (("run_type", self.run_type), ("status", self.status), ("name", self.name)):
            if value is not None:
                parts.append(Compare("eq", field, value))
        if self.also:
            parts.append(self.also)
        return join("and", parts) if parts else None

    def in_window(self, run: Run) -> bool:
        """`since` is inside the window and `before` is not."""
        if not run.start_time:
            return not self.since and not self.before
        return (not self.since or run.start_time >= self.since) and (not self.before or run.start_time < self.before)
