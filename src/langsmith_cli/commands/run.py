"""`run`: one step of a trace."""

from functools import partial
from typing import Any

import click

from langsmith_cli.budget.shrink import json_size
from langsmith_cli.budget.values import fit_value
from langsmith_cli.commands.app import App, pass_app, usage_errors
from langsmith_cli.commands.base import Command
from langsmith_cli.commands.options import file_option, format_option, target_options
from langsmith_cli.core.fields import run_document
from langsmith_cli.core.jsonio import Json, Steps, is_list
from langsmith_cli.core.paths import extract, parse_path
from langsmith_cli.output.printer import Printer
from langsmith_cli.reading.session import Target
from langsmith_cli.sources.base import OpenRun
from langsmith_cli.views.run import PREVIEW, run_lines
from langsmith_cli.views.text import block, plain

FORMATS = ("pretty", "json", "raw")

_SHORTER_PREVIEWS = (500, 120)


@click.command(
    cls=Command,
    examples="""
    langsmith-fetch run RUN_ID
    langsmith-fetch run RUN_ID --extract inputs
    langsmith-fetch run demo --extract 'inputs.messages[0].content' --format raw
    """,
)
@click.argument("target")
@format_option(FORMATS)
@file_option
@click.option("--output-dir", metavar="DIR", help="Save the run under DIR/runs/<id>/.")
@click.option("--extract", "path", metavar="PATH", help="Only this part, such as outputs.choices[0].message.")
@click.option("--include-events", is_flag=True, help="Add the run's events.")
@click.option("--full", is_flag=True, help="Do not shorten long values.")
@target_options
@pass_app
def run(app: App, target: str, saved: str | None, project: str | None, path: str | None, **options: Any) -> None:
    """Show one run, with its inputs and outputs.

    TARGET is a run id, a LangSmith link, or a saved trace, which stands for its root. The format raw is the source's
    own record on one line; with --extract, it prints a string bare.
    """
    format_name, printer = app.format(options["format_name"], FORMATS, options["file"]), app.printer(options["file"])
    with usage_errors():
        steps = parse_path(path or "")
    events = options["include_events"] or steps[:1] == ("events",)
    usage = bool(options["output_dir"]) or (format_name != "raw" and not steps) or steps[:1] == ("metadata",)
    opened = app.session.run(Target(target, saved, project), events=events, usage=usage, raw=format_name == "raw")
    if options["output_dir"]:
        from langsmith_cli.output.folder import Folder

        folder = Folder(options["output_dir"], app.session.redactor).save_run(opened.run, events=events)
        app.terminal.notice(f"Saved {folder}")
    if format_name == "pretty" and not steps:
        _print_pretty(printer, opened, full=options["full"] or printer.to_file, events=events)
        return
    document = run_document(opened.run, events=events)
    if format_name == "raw":  # A path may be the document's, as `grep` gives them, or the record's own.
        document = opened.run.raw | (document if steps else {})
    _print_value(app, printer, extract(document, steps), steps, format_name)


def _print_pretty(printer: Printer, opened: OpenRun, *, full: bool, events: bool) -> None:
    draw, budget = partial(run_lines, *opened, printer.width, events=events), printer.budget
    lines = draw(limit=None if full else budget.preview or PREVIEW)
    for limit in _SHORTER_PREVIEWS if budget.chars and not full and not budget.preview else ():
        if len(plain(lines)) > budget.chars:
            lines = draw(limit=limit)
    printer.lines(lines)


def _print_value(app: App, printer: Printer, value: Json, steps: Steps, format_name: str) -> None:
    def command_for(path: str) -> str:
        return app.command(path=path, page=None, preview_chars=None, max_chars=app.max_chars)

    budget = printer.budget
    if isinstance(value, str) and format_name == "raw":
        printer.string(value)
    elif isinstance(value, str) and format_name == "pretty":
        printer.lines(block(printer.previewed(value)))
    elif budget.chars and steps and not is_list(value) and json_size(value) < budget.chars and budget.page == 1:
        printer.json(value, fit=lambda _: printer.previewed(value))
    else:
        printer.json(value, compact=format_name == "raw", fit=lambda _: fit_value(value, steps, budget, command_for))
