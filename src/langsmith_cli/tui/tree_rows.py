"""Render the rows of the trace screen, one line for each run, and the heading above them."""

from collections.abc import Iterator, Sequence

from rich.text import Text

from langsmith_cli.analysis.tool_results.error_causes import raised_error_line
from langsmith_cli.analysis.trace.folding import OutlineRow
from langsmith_cli.analysis.trajectory.previews import Preview, one_line
from langsmith_cli.render.check import OUTCOME_STYLES
from langsmith_cli.render.numbers import format_count, format_duration, usage_parts
from langsmith_cli.render.previews import PreviewLine
from langsmith_cli.render.text import ACCENT, BAD, WARN, clip, join_parts, text
from langsmith_cli.render.tree import name_with_status
from langsmith_cli.text.phrases import pluralize
from langsmith_cli.tree import Node
from langsmith_cli.tui.trace_state import TraceState

PROBLEM_MARK = "●"
RECOVERED_MARK = "◇"
_MIN_LABEL_WIDTH = 28
_MIN_PREVIEW_WIDTH = 8
_MIN_WIDTH_FOR_TOKENS = 60


class TreeRows:
    """The rows of a trace's tree, each rendered only when it comes into view."""

    def __init__(self, state: TraceState) -> None:
        self._state = state
        self._rows = state.rows()
        self._problem_ids = state.problem_run_ids()
        self._open_levels = _open_levels(self._rows)
        self.nodes = [row.entry.nodes[0] for row in self._rows]
        self.ids = [node.run.id for node in self.nodes]

    def heading(self) -> Text:
        """Render two lines: the root's name and question, and then the verdict and the totals."""
        state = self._state
        trace = self._state.report.trace
        asked = state.previews.get(trace.root.run.id, Preview()).input_text
        name = Text.assemble(name_with_status(trace.root.run, False), "  ", text(asked))
        totals = [pluralize(len(trace.nodes), "run"), *usage_parts(trace.root.run.duration_ms, trace.root.usage)]
        return Text.assemble(
            name, "\n", join_parts([*self._verdict_parts(), *(Text(one, "dim") for one in totals)], " · ")
        )

    def _verdict_parts(self) -> Iterator[Text]:
        verdict = self._state.verdict
        if not verdict:
            return
        yield Text(verdict.outcome, f"bold {OUTCOME_STYLES[verdict.outcome]}")
        found = pluralize(len(verdict.problems), "problem")
        unrecovered = sum(not problem.recovered for problem in verdict.problems)
        if unrecovered:
            yield Text(f"{PROBLEM_MARK} {found}, {unrecovered:,} not recovered", BAD)
        elif verdict.problems:
            yield Text(f"{RECOVERED_MARK} {found}, recovered", WARN)
        elif verdict.exit_code == 0:
            yield Text("no problems found")
        if verdict.warnings:
            yield Text(pluralize(len(verdict.warnings), "warning"), WARN)
        if verdict.unchecked:
            yield Text("partly checked", WARN)

    def line(self, index: int, width: int) -> Text:
        """Render one run in `width` columns: its problem mark, guides, name, preview, tokens and duration."""
        node = self.nodes[index]
        run = node.run
        problems = self._state.problems.get(node.run.id, [])
        is_recovered = bool(problems) and all(problem.recovered for problem in problems)
        if is_recovered:
            mark = Text(RECOVERED_MARK, WARN)
        elif run.id in self._problem_ids:
            mark = Text(PROBLEM_MARK, BAD)
        else:
            mark = Text(" ", BAD)
        tokens = format_count(node.usage.total_tokens, " tok") if width >= _MIN_WIDTH_FOR_TOKENS else ""
        numbers = Text((tokens and f" {tokens}") + format_duration(run.duration_ms).rjust(7), "dim")
        room = width - numbers.cell_len
        line = Text.assemble(mark, " ", (self._guides(index, room), "dim"), name_with_status(run, bool(problems)))
        left = room - line.cell_len - 2
        if left >= _MIN_PREVIEW_WIDTH:
            line.append("  ").append(clip(self._preview_text(node, left), left))
        line = clip(line, room)
        return Text.assemble(line, " " * (room - line.cell_len), numbers)

    def _guides(self, index: int, room: int) -> str:
        """Return the tree's guide lines for a row.

        Where there is no room for more indentation, the depth is written as a number.
        """
        depth = self._rows[index].depth
        open_levels = self._open_levels[index]
        max_depth = max((room - _MIN_LABEL_WIDTH) // 2, 4)
        levels = range(1, min(depth, max_depth + 1))
        above = "".join("│ " if _has_more_below(open_levels, level) else "  " for level in levels)
        if depth > max_depth:
            return f"{above}{depth}› "
        if not depth:
            return ""
        has_later_sibling = _has_more_below(open_levels, depth)
        branch = "├ " if has_later_sibling else "└ "
        return above + branch

    def _preview_text(self, node: Node, width: int) -> Text:
        """Return the text after a run's name: a search hit, a problem, an error, a preview or the model."""
        run = node.run
        state = self._state
        preview = state.previews.get(run.id, Preview())
        if hits := state.hits.get(run.id):
            snippet = one_line(hits[0]["snippet"])
            start = max(snippet.lower().find(state.search_text.lower()) - width // 4, 0)
            return text("…" * bool(start) + snippet[start:], "dim")
        if problems := state.problems.get(run.id):
            return text(one_line(problems[0].text), WARN if problems[0].recovered else BAD)
        if run.id in self._problem_ids:
            return text(raised_error_line(run.error), BAD)
        if node.parent and (preview.input_text or preview.result):
            return PreviewLine(Text(), text(preview.input_text), text(preview.result, "dim")).render(width)
        return text(run.model or "", ACCENT) if run.run_type == "llm" else Text()


def _open_levels(rows: Sequence[OutlineRow]) -> list[int]:
    """Return a bit mask for each row, with a bit for every level at which a sibling is still to come."""
    masks: list[int] = []
    levels = 0
    for row in reversed(rows):
        levels &= (2 << row.depth) - 1
        masks.append(levels)
        levels |= 1 << row.depth
    return masks[::-1]


def _has_more_below(open_levels: int, level: int) -> bool:
    """Return whether a later row stands at this level. `open_levels` has a bit for each level."""
    return bool(open_levels >> level & 1)
