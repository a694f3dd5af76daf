"""Render the result of `check`: how a trace ended and what went wrong in it, the worst first."""

from collections.abc import Iterator, Sequence

from rich.console import Group
from rich.text import Text

from langsmith_cli.analysis.check.problem import Problem
from langsmith_cli.analysis.check.report import CheckReport
from langsmith_cli.analysis.check.verdict import Verdict
from langsmith_cli.analysis.trajectory.previews import one_line
from langsmith_cli.hints import Option, Origin
from langsmith_cli.render.text import BAD, FLAG, GOOD, WARN, clip, command_line, paragraph, text
from langsmith_cli.schemas.feedback import Feedback
from langsmith_cli.text.paths import format_path
from langsmith_cli.text.phrases import pluralize

_MAX_LISTED = 10
_LABEL_WIDTH = 9
OUTCOME_STYLES = {"answered": GOOD, "failed": BAD, "cut": BAD, "paused": WARN, "pending": WARN, "unknown": WARN}


def render_check(report: CheckReport, width: int) -> Group:
    """Return the trace's question, answer and outcome, then its problems, with repeats shown once."""
    verdict = report.verdict
    lines = [clip(line, width) for line in _heading(verdict)]
    lines += _feedback_lines(report.feedback, width)
    groups = verdict.problem_groups() + verdict.warning_groups()
    for problems in groups[:_MAX_LISTED]:
        lines += [Text(), *problem_lines(problems, report.origin, width)]
    more = len(groups) - _MAX_LISTED
    if more > 0:
        lines += [Text(), Text(f"… and {more:,} more, which --json lists.", "dim")]
    return Group(*lines, "", *_footer(verdict))


def _heading(verdict: Verdict) -> Iterator[Text]:
    outcome = Text(verdict.outcome, f"bold {OUTCOME_STYLES[verdict.outcome]}")
    outcome.append(Text(verdict.reason and f": {verdict.reason}", "not bold"))
    facts = {
        "Asked": text(one_line(verdict.trajectory.question) or "(not recorded)"),
        "Answer": text(one_line(verdict.answer)),
        "Outcome": outcome,
    }
    yield from (Text.assemble((label.ljust(_LABEL_WIDTH), "dim"), value) for label, value in facts.items() if value)


def _feedback_lines(feedback: Sequence[Feedback], width: int) -> Iterator[Text]:
    """Yield a line for each score, with its comment."""
    for position, item in enumerate(feedback[:_MAX_LISTED]):
        label = "Feedback" if position == 0 else ""
        line = Text.assemble(Text(label.ljust(_LABEL_WIDTH), "dim"), text(item.rating, "bold"))
        if item.comment:
            line.append(text(f": {one_line(item.comment)}"))
        yield clip(line, 2 * width)
    more = len(feedback) - _MAX_LISTED
    if more > 0:
        yield Text(f"{'':{_LABEL_WIDTH}}… and {more:,} more, which --json lists.", "dim")


def problem_label(problem: Problem) -> tuple[str, str, str]:
    """Return the mark, the style and the words for a warning, a recovered problem or one that stands."""
    if problem.is_warning:
        return "?", WARN, "a warning"
    if problem.recovered:
        return FLAG, WARN, "recovered"
    return "✗", BAD, "not recovered"


def problem_lines(alike: Sequence[Problem], origin: Origin, width: int) -> Iterator[Text]:
    """Yield the lines for some like problems: the kind and the count, the evidence, and a command that opens it."""
    problem = alike[0]
    times = len(alike)
    mark, style, end = problem_label(problem)
    count = f", {times:,} times" if times > 1 else ""
    name = text(problem.name or "(unnamed)", "bold")
    yield clip(Text.assemble((f"{mark} {problem.kind}", f"bold {style}"), " in ", name, f"{count}, {end}"), width)
    yield clip(text(f"  {one_line(problem.text)}", style), width)
    # A failed run is best read whole. Evidence in a prompt is one message among many, so it is extracted.
    path = problem.evidence.path
    part = [Option("extract", format_path(path))] if path[0] == "inputs" else []
    yield command_line(origin.run_command("run", problem.node.run.id, *part))


def _footer(verdict: Verdict) -> Iterator[Text]:
    trajectory = verdict.trajectory
    problems = verdict.problems
    gaps = verdict.coverage.gaps
    if trajectory.calls or trajectory.uses:
        read = f"{pluralize(len(trajectory.calls), 'model call')} and {pluralize(len(trajectory.uses), 'tool call')}"
    else:
        read = pluralize(len(trajectory.trace.nodes), "run")
    if verdict.warnings:
        read += f", with {pluralize(len(verdict.warnings), 'warning')}"
    if problems:
        unrecovered = sum(not problem.recovered for problem in problems)
        state = f"{unrecovered:,} not recovered" if unrecovered else "all recovered"
        yield paragraph(f"{pluralize(len(problems), 'problem')} in {read}; {state}.")
    elif verdict.is_bad:
        ending = "was cut" if verdict.outcome == "cut" else "failed"
        sentence = f"The trace {ending} after {read}."
        if verdict.ignored:
            sentence += " No other problems were found."
        yield paragraph(sentence)
    elif not verdict.is_conclusive:
        yield paragraph(f"Too little is known to call this trace healthy. The rules saw nothing wrong in {read}.", WARN)
    else:
        none = "No other problems" if verdict.ignored else "No problems"
        if gaps:
            # If something was not checked, finding no problem does not mean healthy.
            yield paragraph(f"{none} found in what was recorded of {read}.")
        else:
            yield paragraph(f"{none} found in {read}.", GOOD)
        kinds = ", ".join(kind.replace("_", " ") for kind, rule in verdict.rules.items() if not rule.is_warning)
        yield paragraph(f"Looked for: {kinds}. Rules cannot see wrong reasoning or made-up facts.", "dim")
    yield from (paragraph(sentence, WARN) for sentence in gaps)
