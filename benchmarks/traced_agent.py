"""An agent that makes 5,000 runs, in which each tool returns as many characters as the argument says."""

import sys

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


for task in range(500):
    agent(f"Task {task}")
get_cached_client().flush()
