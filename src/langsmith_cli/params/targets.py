"""Work out which trace, run, thread or project an id, link or path argument refers to."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from langsmith_cli.arguments import StrOrList, as_strings
from langsmith_cli.errors import ArgumentError, InputError
from langsmith_cli.hints import Hint, Option, TraceChoice
from langsmith_cli.public import is_link, parse_link, parse_trace_link, unrecognized_link_error
from langsmith_cli.redaction.masks import MASK
from langsmith_cli.schemas.reference import (
    Lookup,
    Reference,
    as_uuid,
    names_saved_runs,
    require_uuid,
)

_TARGET_ARGUMENTS = ("target", "a", "b")
_PATH_LIKE = re.compile(r"[/\\*]|\.[a-z]{2,7}$")


class Target(NamedTuple):
    """The arguments that name one trace or run, as they were given."""

    target: str
    """An id, a link, or a path. With none, the only trace of `source`."""
    source: StrOrList = None
    """The paths in which to look for the id."""
    project: str | None = None

    def lookup(self, *, paths: bool = True) -> Lookup:
        """Validate the arguments, and return what to look for and where.

        With `paths=False`, the target has to be an id or a link.
        """
        text = self.target
        saved = as_strings(self.source)
        if not text and saved:
            return Lookup(Reference(), saved, saved[0])
        if not text:
            raise ArgumentError("Missing argument TARGET.", "Give an id, a link, a saved trace, or demo.")
        if MASK in text:
            raise InputError("This link was masked by --redact.", "Put the original in its place.")
        if text in saved or (paths and not saved and _is_path(text)):
            return Lookup(Reference(), (text,), text)
        reference = run_reference(text) if saved else _server_reference(text, paths)
        if self.project:
            project = project_reference(self.project)
            if not reference.address:
                reference = reference._replace(address=project.address, workspace=project.workspace)
            reference = reference._replace(project=project.project)
        return Lookup(reference, saved, text)

    def alone_or_in(self, source: StrOrList, project: str | None) -> "Target":
        """Return the target as it is if it is a path or a link, and otherwise as an id in this source and project."""
        if _is_path(self.target) or is_link(self.target):
            return self
        return self._replace(source=source, project=project)


def arguments_for_choice(arguments: Mapping[str, Any], choice: TraceChoice) -> dict[str, object] | None:
    """Return the changes to a command's or tool's arguments that make it read the chosen trace.

    None means that it takes no trace as an argument.
    """
    targets = {name: arguments[name] for name in _TARGET_ARGUMENTS if name in arguments}
    if not targets:
        return None
    replaced = next((name for name, text in targets.items() if text in choice.paths), next(iter(targets)))
    # Once there is a source, the other side of a diff is only taken for a path if it is a source too.
    other_paths = [text for name, text in targets.items() if name != replaced and _is_path(text)]
    source = as_strings([*as_strings(arguments.get("source")), *choice.paths, *other_paths])
    return {replaced: choice.trace_id, "source": source}


def _is_path(text: str) -> bool:
    if as_uuid(text):
        return False
    if names_saved_runs(text):
        return True
    return not is_link(text) and "://" not in text and bool(_PATH_LIKE.search(text))


def run_reference(text: str) -> Reference:
    """Parse a run's id or link. The id need not be a UUID, as other tracers' files have ids of any form."""
    return parse_trace_link(text) if is_link(text) else Reference(as_uuid(text) or text)


def _server_reference(text: str, may_be_a_path: bool) -> Reference:
    if "://" in text and not is_link(text):
        raise unrecognized_link_error()
    reference = run_reference(text)
    for found in (reference.run_id, reference.trace_id):
        if found is not None:
            remark = ", and there is no such file" if may_be_a_path and found == text else ""
            require_uuid(found, remark)
    return reference


def project_reference(text: str) -> Reference:
    """Parse a project's or an experiment's name, id or link."""
    if not is_link(text):
        return Reference(project=as_uuid(text) or text)
    link = parse_link(text)
    if len(link.experiments) > 1:
        hint = Hint("Give ", Option("project"), f" one: {', '.join(link.experiments)}.")
        raise InputError("That link names several experiments.", hint)
    if not link.project:
        hint = Hint("Give ", Option("project"), " a name, an id, or a project's own link.")
        raise InputError("That link names no project.", hint)
    return Reference(project=link.project, address=link.address, workspace=link.workspace)


def thread_reference(text: str) -> Reference:
    """Parse a thread's id, its link, or the link of one of its runs."""
    if not is_link(text):
        return Reference(thread_id=text)
    link = parse_link(text)
    if not (link.thread_id or link.id) or not link.project:
        raise unrecognized_link_error("This link names no thread in a project. Paste the thread's own link, or its id.")
    return link
