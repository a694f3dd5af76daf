"""What a person sees: colour, progress, and start-up."""

import subprocess
import sys

import pytest

from scripts.terminal import shown_on_a_terminal
from tests.conftest import COMMAND, cli, posix_only, run_installed, save_trace
from tests.loopback.samples import HOSTILE_NAMES
from tests.loopback.workspace import tool

HEAVY = {"duckdb", "langsmith", "lark", "mcp", "pydantic", "rapidfuzz", "rich", "yaml"}


def on_a_terminal(*arguments, **environment):
    """Return what stdout shows. On a slow machine, stderr would add a progress bar."""
    return shown_on_a_terminal(["sh", "-c", '"$@" 2>/dev/null', "sh", COMMAND, *arguments], **environment)


@posix_only
def test_colour_only_on_a_terminal_that_wants_it():
    assert "\x1b[31m✗" in on_a_terminal("tree", "demo")
    assert "\x1b[3" not in on_a_terminal("tree", "demo", NO_COLOR="1")
    assert "\x1b" not in run_installed("tree", "demo").out


@posix_only
def test_a_terminal_without_unicode_gets_ascii():
    assert "|-- + triage" in on_a_terminal("tree", "demo", NO_COLOR="1", PYTHONIOENCODING="ascii")


@posix_only
def test_no_format_sends_a_traces_escapes_to_the_terminal():
    file = save_trace(tool("t", outputs={"text": HOSTILE_NAMES[1] + "\x9b\u202e"}))
    for options in ([], ["--json"], ["--extract", "outputs.text", "--format", "raw"]):
        shown = on_a_terminal("run", file, *options, NO_COLOR="1")
        assert "red" in shown and not {"\x1b", "\x07", "\x9b", "\u202e"} & set(shown)


@posix_only
def test_progress_only_on_a_terminal(serve):
    serve("v1", latency=0.1)
    options = "runs", "analyze", "--project", "prd/support", "--roots", "--group-by", "name"
    assert "Reading runs" in shown_on_a_terminal([COMMAND, *options])
    assert run_installed(*options).err == ""


def imported_by(*arguments):
    log = subprocess.run([sys.executable, "-X", "importtime", "-m", "langsmith_cli", *arguments], capture_output=True)
    assert log.returncode == 0
    return {line.rpartition("|")[2].strip() for line in log.stderr.decode().splitlines()}


def test_help_imports_little_but_click():
    imported = imported_by("--help")
    assert "click" in imported
    assert not imported & {*HEAVY, "requests", "orjson"}


@pytest.mark.parametrize(("options", "needed"), [([], {"rich"}), (["--json"], set())])
def test_tree_imports_nothing_heavy(server, traces, options, needed):
    assert imported_by("tree", server.link(traces["small"]), *options) & HEAVY == needed


@pytest.mark.parametrize(
    "line",
    [
        "tree demo --json --max-chars 1000",
        "tree demo --format html",
        "run demo --format raw",
        "trace demo --json",
        "runs list --from demo --format csv",
        "runs analyze --from demo --group-by name --json",
    ],
)
def test_machine_formats_do_not_load_rich(line):
    assert "rich" not in imported_by(*line.split())


@posix_only
def test_only_long_output_on_a_terminal_goes_to_the_pager():
    pager = {"PAGER": "sed 's/^/paged /'", "NO_COLOR": "1"}
    assert on_a_terminal("tree", "demo", LINES="10", **pager).startswith("paged ✗")
    assert on_a_terminal("tree", "demo", "--json", LINES="10", **pager).startswith("paged {")
    assert on_a_terminal("tree", "demo", LINES="99", **pager).startswith("✗")
    assert on_a_terminal("tree", "demo", "--no-pager", LINES="10", **pager).startswith("✗")
    assert run_installed("tree", "demo", LINES="10", **pager).out.startswith("✗")
    assert "support_agent" in on_a_terminal("tree", "demo", LINES="10", PAGER="no-such-pager")


def test_usage_errors():
    assert "No such command 'tre'" in cli("tre", code=2).err
    assert '"code":"usage"' in cli("--json", "--colour", code=2).err
    assert "Start here:" in cli(code=2).err


def test_an_unforeseen_failure_is_a_sentence_unless_debugging(monkeypatch):
    from click.testing import CliRunner

    from langsmith_cli.cli import main

    monkeypatch.setattr("langsmith_cli.analysis.trace.report.apply_tree_filter", lambda *_: 1 / 0)
    plain, debugging = (CliRunner().invoke(main, ["tree", "demo", *more]) for more in ([], ["--debug"]))
    assert (plain.exit_code, "Traceback" in plain.stderr, "Traceback" in debugging.stderr) == (1, False, True)
    assert "Unexpected ZeroDivisionError" in plain.stderr
