"""Records the real agent frameworks, run against scripted models, into tests/fixtures/recordings.

It takes Python 3.11, Node.js 22 and an environment of its own, which holds the npm packages too:

    python -m venv /tmp/recorder
    /tmp/recorder/bin/pip install -e . -r scripts/recorder/requirements.txt
    cp scripts/recorder/package.json /tmp/recorder && npm install --prefix /tmp/recorder
    /tmp/recorder/bin/python -m scripts.recorder [NAME...]

A NAME is a framework (`langgraph_js`) or one of its recordings (`langgraph_js_paused`). With none, all are recorded.
"""

import json
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from scripts.recorder.recording import FOLDER, record

FRAMEWORKS = sorted(path.stem for path in Path(__file__).with_name("frameworks").glob("[a-z]*.py"))


def main(names):
    index = FOLDER / "scripted.json"
    scripted = json.loads(index.read_text()) if index.exists() else {}
    FOLDER.mkdir(exist_ok=True)
    # Integrations patch their frameworks for good, so each gets a fresh process.
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        for name in names or FRAMEWORKS:
            framework = max((each for each in FRAMEWORKS if name.startswith(each)), key=len, default=None)
            entries = framework and pool.submit(record, framework, name).result()
            if not entries:
                sys.exit(f"Nothing is named {name}. The frameworks are {', '.join(FRAMEWORKS)}.")
            scripted |= entries
            kept = {file: scripted[file] for file in sorted(scripted) if (FOLDER / file).exists()}
            index.write_text(json.dumps(kept, indent=2) + "\n")


if __name__ == "__main__":
    main(sys.argv[1:])
