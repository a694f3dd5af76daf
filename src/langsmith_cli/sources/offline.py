"""What saved files and bulk exports have in common."""

from collections.abc import Sequence

from langsmith_cli.core.links import Reference, project_in
from langsmith_cli.core.model import Project, Run
from langsmith_cli.core.origin import Origin, shell_line
from langsmith_cli.core.wording import some_of
from langsmith_cli.errors import TRACE_NOT_FOUND, InputError, NoMatchError, TraceNotFoundError
from langsmith_cli.filters.conditions import Condition, join
from langsmith_cli.filters.selection import ProjectChoice, Selection

TRACES_LISTED = 20


def parsed_filters(selection: Selection) -> tuple[Condition | None, Condition | None, Condition | None]:
    """The conditions on a run, on its root, and on any run of its trace."""

    def parse(text: str | None) -> Condition | None:
        if not text:
            return None
        from langsmith_cli.filters.parser import parse_filter

        return parse_filter(text)

    parts = [part for part in (parse(selection.filter), selection.own_condition()) if part]
    return join("and", parts) if parts else None, parse(selection.trace_filter), parse(selection.tree_filter)


def chosen_projects(choice: ProjectChoice, projects: Sequence[Project], path: str) -> set[str] | None:
    """The ids of the chosen projects, or None for all. The configured project does not apply to saved runs."""
    if choice in (ProjectChoice(), ProjectChoice(glob="*")):
        return None
    ids = {project.id for project in choice.matching(projects)} if choice.has_patterns else set[str]()
    for wanted in map(project_in, choice.named):
        if not (found := [project.id for project in projects if wanted in project]):
            known = some_of(project.name or project.id for project in projects)
            hint = f"It holds {known}." if known else "Its runs do not say which project they are from."
            raise NoMatchError(f"{path} holds no project {wanted!r}.", f"{hint} Without --project, all are read.")
        ids.update(found)
    return ids


def list_command(path: str) -> str:
    return shell_line(["runs", "list", "--roots", "--from", path])


def not_in(path: str, reference: Reference) -> TraceNotFoundError:
    return TraceNotFoundError(
        TRACE_NOT_FOUND, f"{path} has no run {reference.id}. List its traces: {list_command(path)}"
    )


def several_traces(path: str, newest_roots: Sequence[Run], total: int, origin: Origin) -> InputError:
    lines = ["Choose one:"]
    for run in newest_roots[:TRACES_LISTED]:
        started = f"{run.start_time:%Y-%m-%d %H:%M:%S}, " if run.start_time else ""
        name = (run.name or "(unnamed)").partition("\n")[0]
        lines += [f"  {name} ({started}{run.status})", f"    {origin.command('tree', run.trace_id or run.id)}"]
    if total > TRACES_LISTED:
        lines.append(f"The other {total - TRACES_LISTED:,}: {list_command(path)} --limit 0")
    return InputError(f"{path} holds {total:,} traces.", "\n".join(lines))
