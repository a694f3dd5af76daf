"""`tree`: a whole trace at once."""

from datetime import datetime
from typing import Any

import click

from langsmith_cli.analysis.focus import Focus
from langsmith_cli.budget.tree_json import fit_tree_json
from langsmith_cli.budget.tree_text import fit_tree_text
from langsmith_cli.commands.app import App, pass_app
from langsmith_cli.commands.base import Command
from langsmith_cli.commands.options import file_option, format_option, target_options
from langsmith_cli.core.times import UTC
from langsmith_cli.core.wording import counted
from langsmith_cli.output.printer import Printer
from langsmith_cli.reading.session import Target
from langsmith_cli.reading.traces import payloads_of
from langsmith_cli.sources.base import OpenTrace
from langsmith_cli.views.findings import summary_lines
from langsmith_cli.views.trace import Drawing, TraceView

FORMATS = ("pretty", "json", "jsonl", "summary", "waterfall", "html")


@click.command(
    cls=Command,
    examples="""
    langsmith-fetch tree demo
    langsmith-fetch tree TRACE_ID --errors --show-ids
    langsmith-fetch tree demo --format waterfall
    langsmith-fetch tree demo --format html --payloads --file trace.html
    langsmith-fetch tree demo --output-dir saved --payloads
    """,
)
@click.argument("target")
@format_option(FORMATS)
@file_option
@click.option("--output-dir", metavar="DIR", help="Save the tree, its summary and a guide in a folder.")
@click.option("--payloads", is_flag=True, help="Add inputs and outputs to --output-dir or to html.")
@click.option("--show-ids", is_flag=True, help="Show every run's id.")
@click.option("--expand", is_flag=True, help="List repeated steps one by one.")
@click.option("--errors", is_flag=True, help="Only failed runs, with their ancestors.")
@click.option("--run-type", metavar="TYPE", help="Only runs of this type, with their ancestors.")
@click.option("--name", metavar="TEXT", help="Only runs whose name holds this text or fits this glob.")
@click.option("--under", metavar="RUN", help="Only the subtree of this run (an id, or a unique name).")
@click.option("--max-depth", type=click.IntRange(0), metavar="N", help="Only N levels below the root.")
@click.option("--max-runs", type=click.IntRange(1), metavar="N", help="Only the first N runs in execution order.")
@target_options
@pass_app
def tree(app: App, target: str, saved: str | None, project: str | None, **options: Any) -> None:
    """Show a trace's execution tree, its totals and its findings.

    TARGET is a trace id, the id of any run in it, a LangSmith link, or saved runs: a JSON, JSON Lines or Parquet
    file, a folder, a glob, - for standard input, or demo. Totals and findings are always the whole trace's.
    """
    file, folder = options["file"], options["output_dir"]
    format_name = app.format(options["format_name"], FORMATS, file)
    if options["payloads"] and not folder and format_name != "html":
        raise click.UsageError("--payloads goes with --output-dir or --format html. `run` shows one run's.")
    printer = app.printer(file)
    opened = app.session.trace(Target(target, saved, project))
    focus = Focus(**{name: options[name] for name in Focus._fields})
    view = TraceView(opened.trace, opened.origin, focus, datetime.now(UTC))
    if folder:
        _save(app, opened, view, folder, payloads=options["payloads"])
    if format_name == "html":
        from langsmith_cli.views.html import html_page

        printer.page(html_page(view, payloads_of(opened, view.shown, app.terminal) if options["payloads"] else ()))
    elif format_name in ("pretty", "waterfall"):
        drawing = Drawing(printer.width, format_name == "waterfall", options["show_ids"], options["expand"])
        _draw(printer, view, drawing)
    else:
        _print_data(app, printer, view, format_name)


def _save(app: App, opened: OpenTrace, view: TraceView, path: str, *, payloads: bool) -> None:
    from langsmith_cli.output.folder import Folder

    # What was asked for the screen would leave the folder with less than its trace.
    limits = Focus(max_depth=view.focus.max_depth, max_runs=view.focus.max_runs)
    whole = view if limits == view.focus else TraceView(view.trace, view.origin, limits, view.fetched_at)
    folder = Folder(path, app.session.redactor)
    folder.save_tree(whole)
    runs = ""
    if payloads:
        fetched = folder.save_payloads(opened, whole.scope.kept, app.terminal)
        earlier = len(whole.scope.kept) - fetched
        runs = f" and {counted(fetched, 'run')}" + (f" ({earlier:,} were there already)" if earlier else "")
    app.terminal.notice(f"Saved the tree{runs} in {path}. Start with NAVIGATION.md.")
    if unmasked := folder.unmasked_runs(besides=whole.scope.kept if payloads else ()):
        app.terminal.notice(
            f"{counted(unmasked, 'run')} saved there earlier still hold secrets. Add --payloads.", "warn"
        )


def _draw(printer: Printer, view: TraceView, drawing: Drawing) -> None:
    if printer.budget.chars:
        printer.write([fit_tree_text(view, drawing, printer.budget)])
    else:
        printer.lines(view.lines(drawing))


def _print_data(app: App, printer: Printer, view: TraceView, format_name: str) -> None:
    if format_name == "summary" and app.wants_json:
        printer.json(view.summary())
    elif format_name == "summary":
        printer.lines(summary_lines(view.trace, printer.width))
    elif format_name == "jsonl":
        printer.records(view.records(), "jsonl")
        if len(view.shown) < len(view.trace.nodes):
            app.terminal.notice(f"These are {len(view.shown):,} of the trace's {len(view.trace.nodes):,} runs.")
    else:
        printer.json(view.document, fit=lambda budget: fit_tree_json(view, budget))
