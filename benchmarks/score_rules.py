"""Scores the rules of `check` against labels: `python -m benchmarks.score_rules RUNS LABELS`.

RUNS is anything that `--from` takes. LABELS is a JSON object by run id. A tool run failed if its label is anything but
0, false or null, such as an exit code or the name of a kind. A tool run without a label did not.

With `--wrap FORM`, each tool's text is first put in one of MCP's forms, which must not move the figures. With
`--action PATTERN`, each trace is also held to the first solved trace of its task, as by `check --like`.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

from benchmarks.result_forms import FORMS
from langsmith_cli.check import check_traces

FIELDS = (
    "id,trace_id,parent_run_id,name,run_type,start_time,end_time,status,error,inputs,outputs,metadata,feedback_stats"
)


def records(*arguments):
    command = [sys.executable, "-m", "langsmith_cli", "runs", *arguments, "--limit", "0", "--format", "jsonl"]
    done = subprocess.run([*command, "--max-chars", "0"], stdout=subprocess.PIPE, encoding="utf-8")
    if done.returncode:
        sys.exit(done.returncode)  # The command has said why.
    return [json.loads(line) for line in done.stdout.split("\n") if line]


def write_wrapped(runs, form, path):
    """Write the runs to `path`, with the text that each tool returned in one of MCP's forms."""
    with path.open("w", encoding="utf-8") as file:
        for run in records("list", "--from", runs, "--fields", FIELDS):
            outputs = run.get("outputs") or {}
            if run["run_type"] == "tool" and isinstance(outputs.get("output"), str):
                outputs["output"] = FORMS[form](outputs["output"])
            print(json.dumps(run), file=file)
    return str(path)


def share(part, whole):
    return f"{part / whole:.3f} ({part:,} of {whole:,})" if whole else "none to count"


def score(runs, labels, solved_key):
    problems = records("triage", "--from", runs)
    failed = {run_id for run_id, label in labels.items() if label}
    found = {problem["id"]: problem for problem in problems if problem["kind"] == "tool_error"}
    right = failed & found.keys()
    yield f"tool_error precision: {share(len(right), len(found))}"
    yield f"tool_error recall: {share(len(right), len(failed))}"

    kinds = defaultdict(set)
    for run_id in right:
        if isinstance(labels[run_id], str):
            kinds[found[run_id]["signature"]].add(labels[run_id])
    if kinds:
        labelled, mixed = set().union(*kinds.values()), sum(len(names) > 1 for names in kinds.values())
        yield f"signatures: {len(kinds)} for {len(labelled)} labelled kinds, {mixed} of them mixed"

    has_solved = f'and(eq(feedback_key, "{solved_key}"), eq(feedback_score, 1))'
    solved = {root["id"] for root in records("list", "--from", runs, "--roots", "--filter", has_solved)}
    alarmed = solved & {problem["trace_id"] for problem in problems if problem["kind"] != "tool_error"}
    yield f"other kinds, in solved traces: {share(len(alarmed), len(solved))}"


def score_actions(runs, solved_key, task_key, actions, folder):
    """Hold each trace to the first solved one of its task, and count those that differ or that the rules alone fail."""
    every_run = records("list", "--from", runs, "--fields", FIELDS)
    roots = sorted((run for run in every_run if not run["parent_run_id"]), key=lambda run: run["start_time"])
    is_solved = {root["trace_id"]: root["feedback_stats"][solved_key]["avg"] == 1 for root in roots}
    good = {}
    for root in roots:
        if is_solved[root["trace_id"]]:
            good.setdefault(root["metadata"][task_key], root["trace_id"])
    compared = {root["trace_id"] for root in roots if root["metadata"][task_key] in good} - set(good.values())
    like = Path(folder, "good.jsonl")
    like.write_text("".join(json.dumps(run) + "\n" for run in every_run if run["trace_id"] in good.values()))

    held = check_traces(runs, like=like, actions=actions, pair_by=f"metadata:{task_key}")
    findings = {
        "wrong_action": {one.trace_id for one in held if any(each.kind == "wrong_action" for each in one.problems)},
        "exit code 1 by the rules alone": {one.trace_id for one in check_traces(runs) if one.exit_code == 1},
    }
    for name, flagged in findings.items():
        for label, wanted in (("failed", False), ("solved", True)):
            traces = {trace_id for trace_id in compared if is_solved[trace_id] == wanted}
            yield f"{name}, in {label} traces that have a good one: {share(len(traces & flagged), len(traces))}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.score_rules", description=__doc__)
    parser.add_argument("runs")
    parser.add_argument("labels", type=Path)
    parser.add_argument("--solved", default="reward", metavar="KEY", help="the feedback that is 1 for a solved task")
    parser.add_argument("--wrap", choices=FORMS, metavar="FORM", help=f"one of {', '.join(FORMS)}")
    parser.add_argument("--action", action="append", metavar="PATTERN", help="also score `check --like`")
    parser.add_argument("--task", default="task_id", metavar="KEY", help="the metadata that names a trace's task")
    given = parser.parse_args()
    try:
        by_run = dict(json.loads(given.labels.read_bytes()))
    except (OSError, TypeError, ValueError) as error:
        parser.error(f"{given.labels} is no JSON object of labels: {error}")
    with tempfile.TemporaryDirectory() as folder:
        source = write_wrapped(given.runs, given.wrap, Path(folder, "runs.jsonl")) if given.wrap else given.runs
        print(*score(source, by_run, given.solved), sep="\n")
        if given.action:
            print(*score_actions(source, given.solved, given.task, given.action, folder), sep="\n")
