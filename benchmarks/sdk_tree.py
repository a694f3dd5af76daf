"""What one would write on the SDK to print a trace's tree: `sdk_tree.py v1|v2 TRACE_ID PROJECT_ID`."""

import asyncio
import sys

from langsmith import Client

FIELDS = ["name", "run_type", "status", "error", "start_time", "end_time", "dotted_order", "total_tokens", "total_cost"]


async def on_v2(client, trace_id, project_id):
    selects = [name.upper() for name in (*FIELDS, "metadata")]
    return [run async for run in client.traces.list_runs(trace_id, project_id=project_id, selects=selects)]


version, trace_id, project_id = sys.argv[1:]
if version == "v2":
    runs = asyncio.run(on_v2(Client(), trace_id, project_id))
else:
    runs = Client().list_runs(trace_id=trace_id, select=[*FIELDS, "extra"])
for run in sorted(runs, key=lambda run: run.dotted_order):
    print("  " * run.dotted_order.count("."), run.name, run.status, run.end_time - run.start_time, run.total_tokens)
