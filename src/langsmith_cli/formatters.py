"""Print each command's result: choose the view for the format, and keep to the budget.

A view is imported where it is used, so that the machine formats do not load Rich.
"""

import json
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from langsmith_cli.errors import InputError
from langsmith_cli.fileio import write_atomic
from langsmith_cli.imports import import_during_next_request
from langsmith_cli.render.budgets.budget import Budget
from langsmith_cli.render.printer import Output, Printer
from langsmith_cli.render.render_options import RenderOptions
from langsmith_cli.render.terminal import Terminal
from langsmith_cli.schemas.fields import SAMPLE_KEYS, select_fields
from langsmith_cli.schemas.results import (
    CHECK_LISTS,
    DIFF_LISTS,
    EXPERIMENT_LISTS,
    PROJECT_TOKEN_LISTS,
    TRACE_TOKEN_LISTS,
    TRIAGE_LISTS,
    RunList,
    RunReport,
)
from langsmith_cli.schemas.run import Project
from langsmith_cli.settings import Setting
from langsmith_cli.text.jsonio import Json, JsonObject, is_list, json_size
from langsmith_cli.text.phrases import pluralize

if TYPE_CHECKING:
    from langsmith_cli.analysis.check.report import CheckResults
    from langsmith_cli.analysis.check.verdict import Verdict
    from langsmith_cli.analysis.experiments.report import ExperimentComparison
    from langsmith_cli.analysis.project.cohorts import CohortComparison
    from langsmith_cli.analysis.project.metrics import AnalysisReport
    from langsmith_cli.analysis.project.triage import TriageReport
    from langsmith_cli.analysis.tokens.project_tokens import ProjectTokensReport
    from langsmith_cli.analysis.tokens.trace_tokens import TraceTokensReport
    from langsmith_cli.analysis.trace.diff_report import DiffReport
    from langsmith_cli.analysis.trace.loaded import LoadedTrace
    from langsmith_cli.analysis.trace.report import TraceReport
    from langsmith_cli.render.folder import OutputFolder
    from langsmith_cli.schemas.doctor import DoctorReport
    from langsmith_cli.schemas.experiment import Experiment

__all__ = ["format_messages", "format_trace_data", "print_formatted", "print_formatted_trace"]

_FALLBACK_PREVIEW_CHARS = (500, 120)


def preload_tree_view(out: Output) -> None:
    """Have the view for this format imported while the trace is requested, which takes about as long."""
    if out.format in ("pretty", "waterfall"):
        import_during_next_request("langsmith_cli.render.tree_report", "langsmith_cli.analysis.trace.internal_runs")


def show_tree(report: "TraceReport", out: Output, options: RenderOptions, *, payloads: bool = False) -> None:
    """Print a trace as a tree, a waterfall, JSON, JSON Lines or HTML. `payloads` adds them to the HTML."""
    printer = Printer(out)
    if out.format == "json":
        printer.json(report.document, fit=partial(_fit_tree_json, report))
    elif out.format == "jsonl":
        printer.records(report.records(), "jsonl")
        if len(report.shown) < len(report.trace.nodes):
            out.terminal.notice(f"These are {len(report.shown):,} of the trace's {len(report.trace.nodes):,} runs.")
    elif out.format == "html":
        from langsmith_cli.render.html import render_html

        with_payloads = report.loaded.read_payloads(report.shown, out.terminal) if payloads else ()
        printer.html(render_html(report, with_payloads))
    else:
        _print_tree(report, printer, options._replace(width=printer.width, waterfall=out.format == "waterfall"))


def _fit_tree_json(report: "TraceReport", budget: Budget) -> JsonObject:
    from langsmith_cli.render.budgets.tree_json import fit_tree_json

    return fit_tree_json(report, budget)


def _print_tree(report: "TraceReport", printer: Printer, options: RenderOptions) -> None:
    from langsmith_cli.render.tree_report import render_trace

    if printer.budget.chars:
        from langsmith_cli.render.budgets.tree_text import fit_tree_text

        printer.write([fit_tree_text(report, options, printer.budget)])
    else:
        printer.renderable(render_trace(report, options))


def show_summary(report: "TraceReport", out: Output, *, as_json: bool) -> None:
    """Print a trace's totals, without its runs."""
    if as_json:
        Printer(out).json(report.summary())
    else:
        from langsmith_cli.render.tree_report import render_summary

        Printer(out).renderable(render_summary(report.trace))


def save_tree(
    report: "TraceReport", folder: "OutputFolder", terminal: Terminal, check: "Callable[[LoadedTrace], Verdict] | None"
) -> None:
    """Save a trace's tree, summary and guide in a folder.

    With a `check` function, the payloads are saved too, and the guide lists the problems in them.
    """
    from langsmith_cli.render.navigation import render_navigation

    report = report.for_saving(payloads=bool(check))
    nodes = report.scope.kept if check else []
    runs = ""
    folder_path = str(folder.path.absolute())
    folder.save_tree(report, render_navigation(report, folder_path), nodes)
    if check:
        fetched = folder.save_payloads(report.loaded, nodes, terminal)
        # What was saved masked cannot be judged, so then the rules read the source again.
        saved = report.loaded._replace(read_unmasked=folder.payloads, max_payloads=None)
        report.verdict = check(report.loaded if report.loaded.redactor else saved)
        folder.save_guide(render_navigation(report, folder_path))
        earlier = f" ({len(nodes) - fetched:,} were there already)" if fetched < len(nodes) else ""
        runs = f" and {pluralize(fetched, 'run')}{earlier}"
    terminal.notice(f"Saved the tree{runs} in {folder.path}. Start with NAVIGATION.md.")
    if unmasked := folder.count_unmasked_runs(exclude=nodes):
        terminal.notice(
            f"{pluralize(unmasked, 'run')} saved there earlier still hold secrets. Add --payloads.", "yellow"
        )


def show_check(results: "CheckResults", out: Output) -> None:
    """Print the outcome and problems of one trace or of many. With JSON, the notices go to stderr."""
    printer = Printer(out)
    if out.format == "pretty":
        from langsmith_cli.render.check_results import render_results

        width = printer.table_width if results.unit else printer.width
        printer.renderable(render_results(results, width), width)
        return
    gaps: Sequence[str] = ()
    if results.unit or out.format == "jsonl":
        printer.records((report.to_json() for report in results), "jsonl")
    else:
        [report] = results
        printer.json(report.to_json(), lists=CHECK_LISTS)
        gaps = report.verdict.coverage.gaps
    for sentence in (*gaps, *results.unchecked(), *results.notices()):
        out.terminal.notice(sentence)


def show_run(report: RunReport, out: Output, command_for: Callable[[str], str], *, full: bool) -> None:
    """Print one run, or the part of it that `--extract` names.

    `command_for` gives the command that gets what lies at a path.
    """
    if out.format == "pretty" and not report.steps:
        _print_run(report, Printer(out), full=full or bool(out.file))
    else:
        _show_value(report, out, command_for)


def _print_run(report: RunReport, printer: Printer, *, full: bool) -> None:
    from langsmith_cli.render.run import DEFAULT_PREVIEW_CHARS, render_run
    from langsmith_cli.render.text import render_to_string

    budget = printer.budget
    preview_chars = None if full else budget.preview or DEFAULT_PREVIEW_CHARS
    renderable = render_run(report, preview_chars)
    may_shorten = budget.chars and not full and not budget.preview
    limits = _FALLBACK_PREVIEW_CHARS if may_shorten else ()
    for limit in limits:
        if len(render_to_string(renderable, printer.width)) > budget.chars:
            renderable = render_run(report, limit)
    printer.renderable(renderable)


def _show_value(report: RunReport, out: Output, command_for: Callable[[str], str]) -> None:
    from langsmith_cli.render.budgets.run_json import fit_value

    printer = Printer(out)
    budget = out.budget
    is_raw = out.format == "raw"
    value = report.value(raw=is_raw)
    if isinstance(value, str) and is_raw:
        printer.string(value)
    elif isinstance(value, str) and out.format == "pretty":
        from langsmith_cli.render.text import block

        printer.renderable(block(printer.truncate_strings(value)))
    elif budget.chars and report.steps and not is_list(value) and json_size(value) < budget.chars and budget.page == 1:
        printer.json(value, fit=lambda _: printer.truncate_strings(value))
    else:
        printer.json(value, compact=is_raw, fit=lambda _: fit_value(value, report.steps, budget, command_for))


def show_hits(hits: Sequence[JsonObject], out: Output) -> None:
    """Print the matches of `grep`, grouped by run or as records."""
    printer = Printer(out)
    if out.format == "pretty":
        from langsmith_cli.render.listings import hit_list

        printer.renderable(hit_list(printer.truncate_strings(hits)))
    else:
        printer.records(hits, out.format)


def show_diff(report: "DiffReport", out: Output) -> None:
    """Print the differences between two traces, as text or JSON."""
    printer = Printer(out)
    if out.format == "json":
        printer.json(report.to_json(), lists=DIFF_LISTS)
    else:
        from langsmith_cli.render.diff import render_diff

        printer.renderable(render_diff(report, printer.truncate_strings(report.to_json()), printer.width))


def show_conversation(data: Json, out: Output) -> None:
    """Print messages, a trace or a thread with its metadata, or a list of those."""
    printer = Printer(out)
    if out.format == "pretty":
        from langsmith_cli.render.conversation import render_conversation

        printer.renderable(render_conversation(printer.truncate_strings(data)))
    else:
        printer.json(data, compact=out.format == "raw", lists=["messages", "feedback"])


def show_projects(projects: Sequence[Project], out: Output) -> None:
    """Print projects as a table or as records."""
    printer = Printer(out)
    if out.format == "table":
        from langsmith_cli.render.listings import project_table

        printer.renderable(project_table(projects, printer.table_width), printer.table_width)
    else:
        printer.records((project._asdict() for project in projects), out.format, Project._fields)


def show_runs(run_list: RunList, out: Output, *, own_fields: bool) -> None:
    """Print runs as a table or as records. With `own_fields`, the table has the columns that the user chose."""
    printer = Printer(out)
    records = (select_fields(run, run_list.fields) for run in run_list.runs)
    if out.format != "table":
        printer.records(records, out.format, run_list.fields)
        return
    from langsmith_cli.render.listings import field_table, run_table

    width = printer.table_width
    if own_fields:
        printer.renderable(field_table(list(map(printer.truncate_strings, records)), run_list.fields, width), width)
    else:
        printer.renderable(run_table(list(run_list.runs), width), width)


def show_sample(records: Iterable[JsonObject], out: Output) -> None:
    """Print sampled records as CSV or JSON Lines.

    The `json` format is JSON Lines too, except within a budget, whose pages need an object.
    """
    if out.format == "csv":
        rows = list(records)
        Printer(out).records(rows, "csv", list(rows[0]) if rows else SAMPLE_KEYS)
    else:
        record_format = "json" if out.format == "json" and out.budget.chars else "jsonl"
        Printer(out).records(records, record_format)


def save_export(records: Iterable[JsonObject], out: Output) -> None:
    """Write records as JSON Lines, and compress a file whose name ends in `.gz`."""
    Printer(out, compress=True).records(records, "jsonl")


def show_triage(report: "TriageReport", out: Output) -> None:
    """Print a triage report as text or JSON, or each of its problems as a line of JSON."""
    printer = Printer(out)
    if out.format == "table":
        from langsmith_cli.render.triage import render_triage

        printer.renderable(render_triage(report, printer.width))
    elif out.format == "json":
        printer.json(report.triage.to_json(), lists=TRIAGE_LISTS)
    else:
        printer.records(report.triage.problems, "jsonl")


def show_trace_tokens(report: "TraceTokensReport", out: Output) -> None:
    """Print where a trace's tokens went. With JSON, the caveats go to stderr."""
    printer = Printer(out)
    if out.format == "json":
        printer.json(report.tokens.to_json(), lists=TRACE_TOKEN_LISTS)
        out.terminal.notice(" ".join(report.tokens.caveats()))
    else:
        from langsmith_cli.render.tokens import render_trace_tokens

        printer.renderable(render_trace_tokens(report, printer.width))


def show_project_tokens(report: "ProjectTokensReport", out: Output) -> None:
    """Print where a project's tokens went. With JSON, the caveats go to stderr."""
    printer = Printer(out)
    if out.format == "json":
        printer.json(report.tokens.to_json(), lists=PROJECT_TOKEN_LISTS)
        out.terminal.notice(" ".join(report.tokens.caveats()))
    else:
        from langsmith_cli.render.tokens import render_project_tokens

        printer.renderable(render_project_tokens(report, printer.width))


def show_cohort_comparison(comparison: "CohortComparison", out: Output) -> None:
    """Print what sets two cohorts of traces apart, as text or JSON."""
    printer = Printer(out)
    if out.format == "json":
        printer.json(comparison.to_json(), lists=["differences"])
    else:
        from langsmith_cli.render.cohorts import render_cohort_comparison

        printer.renderable(render_cohort_comparison(comparison, printer.width))


def show_experiments(experiments: "Sequence[Experiment]", out: Output) -> None:
    """Print experiments as a table or as records."""
    from langsmith_cli.schemas.experiment import EXPERIMENT_FIELDS

    printer = Printer(out)
    if out.format == "table":
        from langsmith_cli.render.experiments import experiment_table

        printer.renderable(experiment_table(experiments, printer.table_width), printer.table_width)
    else:
        printer.records((one.to_json() for one in experiments), out.format, EXPERIMENT_FIELDS)


def show_experiment_comparison(comparison: "ExperimentComparison", out: Output) -> None:
    """Print how two experiments differ, as text or JSON."""
    printer = Printer(out)
    if out.format == "json":
        printer.json(comparison.to_json(), lists=EXPERIMENT_LISTS)
    else:
        from langsmith_cli.render.experiments import render_experiment_comparison

        printer.renderable(render_experiment_comparison(comparison, printer.width))


def show_analysis(report: "AnalysisReport", out: Output) -> None:
    """Print each group's metrics, as a table or as records."""
    printer = Printer(out)
    if out.format == "table":
        from langsmith_cli.render.analyze import render_analysis

        printer.renderable(render_analysis(report, printer.table_width), printer.table_width)
    else:
        printer.records(report.rows, out.format, ("group", *report.analysis.metrics))


def show_settings(settings: dict[str, Setting], file: str, out: Output) -> None:
    """Print each setting's value and source, and the path of the config file, as a table or JSON."""
    printer = Printer(out)
    if out.format == "json":
        printer.json({"file": file, **{name: one._asdict() for name, one in settings.items()}})
    else:
        from langsmith_cli.render.listings import settings_table

        printer.renderable(settings_table(settings, file, printer.table_width), printer.table_width)


def show_doctor_report(report: "DoctorReport", out: Output) -> None:
    """Print the results of `doctor`'s checks, as text or JSON."""
    printer = Printer(out)
    if out.format == "json":
        printer.json(report.to_json(), lists=["checks"])
    else:
        from langsmith_cli.render.doctor import render_doctor_report

        printer.renderable(render_doctor_report(report))


def format_trace_data(data: JsonObject | list[JsonObject], format_type: str) -> str:
    """Format messages, or a trace or thread with its metadata, as `raw`, `json` (indented) or `pretty`."""
    if format_type == "pretty":
        from langsmith_cli.render.conversation import render_conversation
        from langsmith_cli.render.text import render_to_string

        return render_to_string(render_conversation(data), 80).removesuffix("\n")
    if format_type not in ("raw", "json"):
        raise InputError(f"Unknown format type: {format_type}", "Choose from raw, json and pretty.")
    return json.dumps(data, indent=2 if format_type == "json" else None, default=str)


def print_formatted_trace(
    data: JsonObject | list[JsonObject], format_type: str, output_file: str | None = None
) -> None:
    """Print what `format_trace_data` gives, or write it to `output_file`."""
    if output_file:
        write_atomic(Path(output_file), [format_trace_data(data, format_type)])
    elif format_type == "pretty":
        show_conversation(data, Output(Terminal(), format_type))
    else:
        Terminal().write([format_trace_data(data, format_type), "\n"])


def format_messages(messages: list[JsonObject], format_type: str) -> str:
    """Format a list of messages as `raw`, `json` (indented) or `pretty`."""
    return format_trace_data(messages, format_type)


def print_formatted(messages: list[JsonObject], format_type: str, output_file: str | None = None) -> None:
    """Print what `format_messages` gives, or write it to `output_file`."""
    print_formatted_trace(messages, format_type, output_file)
