"""An agent that makes 5,000 runs: `traced_agent.py CHARACTERS TIMES`.

Each tool returns that many characters. The seconds until all runs are sent are appended to the file TIMES.
"""

import sys
import time

from langsmith import traceable
from langsmith.run_trees import get_cached_client

PAGE = "tide " * (int(sys.argv[1]) // 5)


@traceable(run_type="tool")
def read_page(number):
    return f"{number} {PAGE}"


@traceable
def agent(question):
    for number in range(9):
        read_page(number)
    return "Done."


started = time.perf_counter()
for task in range(500):
    agent(f"Task {task}")
get_cached_client().flush()
with open(sys.argv[2], "a") as times:
    print(time.perf_counter() - started, file=times)
