"""Render the selected run: its problems and search hits, and then what `run` prints, payloads first."""

from collections.abc import Iterator
from dataclasses import replace

from rich.console import Group
from rich.text import Text

from langsmith_cli.analysis.trajectory.previews import one_line
from langsmith_cli.render.run import DEFAULT_PREVIEW_CHARS, render_run, run_heading
from langsmith_cli.render.text import ACCENT, BAD, WARN, text
from langsmith_cli.schemas.results import RunReport
from langsmith_cli.schemas.run import Run
from langsmith_cli.tree import Node
from langsmith_cli.tui.trace_state import TraceState
from langsmith_cli.tui.tree_rows import PROBLEM_MARK, RECOVERED_MARK

_MAX_HITS = 3


def text_lines(renderable: Group) -> list[Text]:
    """Return the `Text` items of a Rich group, in order."""
    return [line for line in renderable.renderables if isinstance(line, Text)]


def render_run_details(
    state: TraceState, node: Node, run: Run | None, limit: int = DEFAULT_PREVIEW_CHARS
) -> list[Text]:
    """Return the lines that describe a run, with each value cut at `limit` characters.

    `run` has the payloads. If it is None, only the heading and the notes are returned.
    """
    heading = run_heading(replace(node.run, usage=node.usage))
    notes = list(_notes(state, node))
    lines = [*heading, Text(), *notes] if notes else list(heading)
    if run:
        # A prompt repeats the whole history, so the reply would be far below.
        first_sections = ("Error", "Outputs", "Inputs") if run.run_type == "llm" else ("Inputs", "Error", "Outputs")
        report = RunReport(replace(run, usage=node.usage), state.report.origin)
        lines += text_lines(render_run(report, limit, first_sections))[len(heading) :]
    return lines


def _notes(state: TraceState, node: Node) -> Iterator[Text]:
    for problem in state.problems.get(node.run.id, ()):
        mark, style, end = (
            (RECOVERED_MARK, WARN, "recovered") if problem.recovered else (PROBLEM_MARK, BAD, "not recovered")
        )
        is_elsewhere = problem.name and problem.name != node.run.name
        place = text(f" in {problem.name}") if is_elsewhere else text("")
        yield Text.assemble((f"{mark} {problem.kind}", f"bold {style}"), place, f", {end}")
        yield text(f"  {one_line(problem.text)}", style)
    for warning in state.verdict.warnings if state.verdict else ():
        if warning.node.run.id == node.run.id:
            yield Text.assemble((f"? {warning.kind}", f"bold {WARN}"), ", a warning")
            yield text(f"  {one_line(warning.text)}", WARN)
    hits = state.hits.get(node.run.id, [])
    for hit in hits[:_MAX_HITS]:
        yield from (text(hit["path"], ACCENT), text(f"  {one_line(hit['snippet'])}"))
    if len(hits) > _MAX_HITS:
        yield Text(f"… and {len(hits) - _MAX_HITS:,} more matches", "dim")
    if node.anomaly:
        yield Text(f"Placed here because {node.anomaly}.", WARN)
    if not node.parent:
        caveats = state.verdict.unchecked if state.verdict else []
        yield from (text(sentence, WARN) for sentence in (*state.report.trace.notes, *caveats))
