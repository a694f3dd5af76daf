"""Records the sample's two experiments: `python -m scripts.record_experiments [FOLDER]`.

The sample's agent answers the same refund requests before and after a release. A scripted evaluator scores each trace.
"""

import json
import sys
import uuid
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

from scripts.collector import Collector
from scripts.record_demo import FOLDER, RELEASE, redate, refund, run_scenarios, save

EXAMPLES = 40


def scenario(number, is_after):
    """Before, one request meets a lost parcel and gives up. After, some want cents and some skip the refund."""
    healthy = replace(refund(f"A-{3000 + number}"), metadata={"example": number, "version": "ab"[is_after]})
    if (number % 10 == 7) if is_after else (number == 20):
        return replace(healthy, steps=healthy.steps[:1])
    return replace(healthy, wants_cents=is_after and number % 4 == 2)


def evaluate(root):
    number = root["extra"]["metadata"]["example"]
    order = f"A-{3000 + number}"
    is_paid = f"Refunded 48.00 for {order}" in json.dumps(root["outputs"])
    comments = [] if is_paid else [f"No refund for {order} is in the ledger."]
    root["feedback_stats"] = {"correct": {"n": 1, "avg": float(is_paid), "comments": comments}}
    root["reference_example_id"] = str(uuid.uuid5(uuid.NAMESPACE_OID, order))
    root["extra"]["reference_outputs"] = {"answer": f"48.00 is refunded for order {order}."}


def record(collector, folder, examples):
    client = collector.client()
    for is_after, name in enumerate(("before", "after")):
        scenarios = [scenario(number, bool(is_after)) for number in range(1, examples + 1)]
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(lambda one, name=name: run_scenarios([one], client, f"demo-{name}"), scenarios))
        runs = collector.take_runs()
        redate(runs, RELEASE + timedelta(hours=1 if is_after else -1))
        for root in (run for run in runs if "parent_run_id" not in run):
            evaluate(root)
        save(folder / f"{name}.jsonl.gz", runs)


def main(folder, examples=EXAMPLES):
    with Collector() as collector:
        record(collector, folder, examples)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else FOLDER)
