"""The entry point."""

import re
import subprocess
import sys

INTERRUPTED_IMPORT = """
import sys

class Interrupt:
    def find_spec(self, name, *_):
        if name == "click":
            raise KeyboardInterrupt

sys.meta_path.insert(0, Interrupt())
from langsmith_cli.__main__ import launch
launch()
"""


def test_an_interrupt_during_start_up_is_quiet():
    done = subprocess.run([sys.executable, "-c", INTERRUPTED_IMPORT], capture_output=True)
    assert (done.returncode, done.stderr) == (130, b"")


def test_a_tree_loads_nothing_for_projects_files_or_the_rules(server, traces):
    command = [sys.executable, "-X", "importtime", "-m", "langsmith_cli", "tree", server.link(traces["small"])]
    loaded = set(re.findall(r"langsmith_cli\.([\w.]+)", subprocess.run(command, capture_output=True, text=True).stderr))
    assert "sources.api.transport" in loaded
    assert loaded.isdisjoint(
        {"analysis.project", "analysis.check", "sources.files", "sources.loaders", "render.folder"}
    )


def test_reading_files_does_not_import_requests():
    script = (
        "import sys; from langsmith_cli.check import check_traces\n"
        "check_traces('demo'); print('requests' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"
