"""Runs the manual's `console` examples again, and writes in what they print: `python -m scripts.make_examples`."""

import os
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
SETTINGS = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}", "COLUMNS": "80"}


def printed(line):
    return subprocess.run(["bash", "-c", line], env=os.environ | SETTINGS, capture_output=True, text=True).stdout


def run_again(block):
    lines = re.findall(r"(?m)^\$ (.*)$", block[1])
    return "```console\n" + "".join(f"$ {line}\n{printed(line)}" for line in lines) + "```"


if __name__ == "__main__":
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        page.write_text(re.sub(r"(?ms)^```console\n(.*?)^```$", run_again, page.read_text("utf-8")), "utf-8")
