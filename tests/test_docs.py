"""Every example in the README, the manual, the skill and the help texts runs."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
import yaml

from scripts import make_reference, record_demo, record_experiments
from tests.conftest import COMMAND, ROOT, cli, posix_only, run_printed, skip_missing_tool
from tests.loopback.saved import write_export

SKILL = ROOT / "skills" / "langsmith" / "SKILL.md"
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), SKILL]
SETTING_UP = ("pip ", "pipx ", "uv ", "make ", "export LANGSMITH_API_KEY=", "claude mcp add ")


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```$", page.read_text("utf-8"))


def shell(line):
    if "jq " in line and not shutil.which("jq"):
        skip_missing_tool("jq")
    path = {"PATH": f"{Path(COMMAND).parent}{os.pathsep}{os.environ['PATH']}", "COLUMNS": "80"}
    arguments = ["bash", "-o", "pipefail", "-c", line]
    done = subprocess.run(arguments, input=b"", capture_output=True, env=os.environ | path)
    assert done.returncode == 0, (line, done.stderr.decode())
    return done.stdout.decode()


@pytest.fixture
def filled_in(server, traces):
    """The placeholders of the examples, as things that the server holds."""
    trace = traces["failed"]
    values = {
        "OTHER_TRACE_ID": traces["healthy"].id,
        "TRACE_ID": trace.id,
        "RUN_ID": trace.id_of("charge_card"),
        "THREAD_ID": "thread-7",
        "SHARE_LINK": server.share_link(trace),
        "ENDPOINT": server.url,
    }
    return lambda text: re.sub(rf"\b({'|'.join(values)})\b", lambda match: values[match[0]], text)


@posix_only
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "sh")], ids=lambda page: page.name)
def test_commands(page, filled_in, workspace):
    text = "".join(blocks(page, "sh")).replace("\\\n", "")
    if "--from export" in text:
        write_export(Path("export"), workspace.runs.values())
    shutil.copy(ROOT / "examples" / "refund_agent" / "agent.py", ".")
    if page.name == "testing.md":
        Path("langsmith-fetch.toml").write_text("".join(blocks(page, "toml")))
    for line in text.splitlines():
        if line.startswith("langsmith-fetch view"):  # This error comes after its options have been read.
            assert "needs a terminal" in shell(f"! {filled_in(line)} 2>&1")
        elif line and not line.startswith(SETTING_UP):
            printed = shell(filled_in(line))
            assert "| jq" not in line or printed.strip() not in ("", "null"), line


def test_the_examples_of_groups_which_the_reference_leaves_out(server):
    groups = [command for path, command in make_reference.commands() if " " in path and hasattr(command, "commands")]
    assert all(run_printed(line).out for group in groups for line in group.examples) and len(groups) == 4


@posix_only
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "console")], ids=lambda page: page.name)
def test_what_the_manual_shows_is_what_is_printed(page):
    for block in blocks(page, "console"):
        for line, shown in re.findall(r"(?m)^\$ (.*)\n((?:(?!\$ ).*\n)*)", block):
            assert shell(line) == shown


def test_python(filled_in):
    examples = [block for page in PAGES for block in blocks(page, "python")]
    assert examples
    for example in examples:
        exec(filled_in(example), {})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reference_is_current():
    assert make_reference.PAGE.read_text("utf-8") == make_reference.reference(), "Run `make docs`."
    page = make_reference.RULES_PAGE.read_text("utf-8")
    assert page == make_reference.with_rules(page) and "| `tool_error` |" in page, "Run `make docs`."


def test_every_help_ends_with_examples_and_fits_80_columns():
    for path, command in make_reference.commands():
        text = cli(*path.split()[1:], "--help").out
        assert text.rstrip().endswith(command.examples[-1].strip())
        assert max(map(len, text.splitlines())) <= 80, path


def test_the_skill():
    printed = cli("skill").out
    front = yaml.safe_load(printed.split("---\n")[1])
    assert printed == SKILL.read_text("utf-8")
    assert front["name"] == SKILL.parent.name and 0 < len(front["description"]) <= 1024


def test_the_recorder_still_makes_the_sample():
    record_demo.main(Path(), tickets=1)
    again, bundled = (cli("tree", target, "--json").json["summary"] for target in ("trace.jsonl.gz", "demo"))
    assert again | {"total_duration_ms": 0} == bundled | {"total_duration_ms": 0}


def test_the_recorder_still_makes_the_experiments():
    record_experiments.main(Path(), examples=2)
    found = cli("experiments", "compare", "after.jsonl.gz", "demo-after", "--json").json
    assert (found["pairs"], found["scores"][0]["same"]) == (2, 2)
