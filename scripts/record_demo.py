"""Records the bundled sample: `python -m scripts.record_demo [FOLDER]`.

The agent runs under the LangSmith SDK's own tracer, which uploads to a collector on loopback.
"""

import gzip
import json
import random
import re
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta, timezone
from pathlib import Path

from langchain_core.tracers import LangChainTracer

from langsmith_cli.schemas.times import parse_time
from scripts.collector import Collector
from scripts.demo_agent import PaymentError, Scenario, make_agent

FOLDER = Path(__file__).parents[1] / "src" / "langsmith_cli" / "demo"
PROJECT = "prd/support"
TICKETS = 60
RELEASE = datetime(2026, 12, 14, tzinfo=timezone.utc)
"""Half of the tickets are dated before it, and have version a."""
BETWEEN_TICKETS = timedelta(hours=4, minutes=7)
STEP_TIME = "%Y%m%dT%H%M%S%f"
KEPT = (
    *("id", "trace_id", "parent_run_id", "dotted_order", "name", "run_type", "start_time", "end_time"),
    *("error", "tags", "inputs", "outputs", "session_name", "feedback_stats", "reference_example_id"),
)
KEPT_METADATA = ("thread_id", "user_tier", "version", "langgraph_node", "langgraph_step", "ls_model_name")


def refund(order):
    look = [
        ("lookup_order", {"order_id": order}),
        ("search_policy", {"query": "damaged goods"}),
        ("track_parcel", {"order_id": order}),
    ]
    question = f"Order {order} came with a cracked teapot. Can I have my money back?"
    answer = f"I am sorry about the teapot. I have refunded 48.00 for order {order}."
    return Scenario(question, [look, [("issue_refund", {"order_id": order, "amount": 48.0})]], answer)


def ticket(number):
    """Three turns of one thread: a short, a medium and a long one."""
    rng, order = random.Random(number), f"A-{2000 + number}"
    where = [[("track_parcel", {"order_id": order})]]
    turns = {
        "short": Scenario("Are you open on Sundays?", [], "Yes, from ten to four."),
        "medium": Scenario(f"Where is order {order}?", where, "It was delivered on Tuesday."),
        "long": replace(refund(order), card_expired=rng.random() < 0.25),
    }
    version = "b" if number > TICKETS / 2 else "a"
    turns["medium"].carrier_timeouts = rng.choices([0, 1, 2], [14, 4, 2])[0]
    turns["medium"].parcel_unknown = rng.random() < 0.12
    turns["long"].wants_cents = version == "b" and rng.random() < 0.7
    tier = rng.choice(["free", "free", "premium"])
    metadata = {"thread_id": f"ticket-{number:03}", "user_tier": tier, "version": version}
    return [
        replace(turn, pace=rng.lognormvariate(0, 0.35), tags=[f"length_category:{length}"], metadata=metadata)
        for length, turn in turns.items()
    ]


def run_scenarios(scenarios, client, project=PROJECT):
    for scenario in scenarios:
        tracer = LangChainTracer(client=client, project_name=project)
        config = {"callbacks": [tracer], "tags": scenario.tags, "metadata": scenario.metadata}
        with suppress(PaymentError, TimeoutError):
            make_agent(scenario).invoke({"messages": [{"role": "user", "content": scenario.question}]}, config)
        tracer.wait_for_futures()


def redate(runs, start):
    """Moves some runs, as they are, to begin at that moment."""

    def moved_step(match):
        return (datetime.strptime(match[0], STEP_TIME) + shift).strftime(STEP_TIME)

    shift = start - min(parse_time(run["start_time"]) for run in runs)
    for run in runs:
        run |= {name: (parse_time(run[name]) + shift).isoformat() for name in ("start_time", "end_time")}
        run["dotted_order"] = re.sub(r"\d{8}T\d{12}", moved_step, run["dotted_order"])


def finish_ticket(number, runs):
    """Dates it, and has the customer rate each turn: mostly down where something went wrong."""
    rng = random.Random(-number)
    redate(runs, RELEASE + BETWEEN_TICKETS * (number - TICKETS / 2 - 0.5))
    for root in sorted((run for run in runs if "parent_run_id" not in run), key=lambda run: run["start_time"]):
        went_wrong = "error" in root or "error" in json.dumps(root.get("outputs")).lower()
        root["feedback_stats"] = {"helpful": {"n": 1, "avg": float(rng.random() < (0.15 if went_wrong else 0.95))}}


def portable(record):
    """Without what tells of the machine that recorded it."""
    kept = {key: record[key] for key in KEPT if key in record}
    metadata = record["extra"].get("metadata", {})
    kept["extra"] = {"metadata": {key: metadata[key] for key in KEPT_METADATA if key in metadata}}
    kept["extra"] |= {key: value for key, value in record["extra"].items() if key == "reference_outputs"}
    if "error" in kept:
        kept["error"] = re.sub(r'File "[^"]*?([^"/\\]+[/\\][^"/\\]+)"', r'File "\1"', kept["error"])
    return kept


def save(path, runs):
    lines = "".join(json.dumps(portable(run)) + "\n" for run in sorted(runs, key=lambda run: run["dotted_order"]))
    path.write_bytes(gzip.compress(lines.encode(), mtime=0))


def record(collector, folder, tickets):
    client = collector.client()
    healthy = replace(
        refund("A-1042"), tags=["length_category:long"], metadata={"user_tier": "premium", "version": "b"}
    )
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda number: run_scenarios(ticket(number), client), range(1, tickets + 1)))
    project = collector.take_runs()
    for number in range(1, tickets + 1):
        finish_ticket(
            number, [run for run in project if run["extra"]["metadata"]["thread_id"] == f"ticket-{number:03}"]
        )
    short_cut = [calls[:1] for calls in healthy.steps]
    run_scenarios([replace(healthy, steps=short_cut, wants_cents=True, name="refund_request"), healthy], client)
    refunds = collector.take_runs()
    redate(refunds, RELEASE + BETWEEN_TICKETS * (TICKETS / 2 + 1))
    run_scenarios([replace(healthy, carrier_timeouts=1, card_expired=True)], client)
    save(folder / "project.jsonl.gz", project + refunds)
    save(folder / "trace.jsonl.gz", collector.take_runs())


def main(folder, tickets=TICKETS):
    with Collector() as collector:
        record(collector, folder, tickets)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else FOLDER)
