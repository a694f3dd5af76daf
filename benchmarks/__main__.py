"""`make bench`: prints the table of docs/benchmark.md."""

import argparse
import json
import math
import shutil
import statistics
import tempfile
from datetime import timedelta
from functools import partial
from pathlib import Path

from benchmarks import agent_data, export_data, mcp_data
from benchmarks.discarding_server import discarding_server
from benchmarks.timing import install, python_for_peers, time_interleaved
from tests.loopback.samples import add_support, agent_loop
from tests.loopback.saved import write_lines
from tests.loopback.server import LangSmith
from tests.loopback.workspace import Step, Workspace, llm

HERE = Path(__file__).parent
PARSE_LINES = "import json, sys\nfor line in open(sys.argv[1], 'rb'): json.loads(line)"
ANALYZE = "runs", "analyze", "--project", "prd/support", "--group-by", "tag:length_category"


def format_timing(timing):
    traffic = f", {timing.requests} req, {timing.downloaded / 1e6:.2f} MB down" if timing.requests else ""
    return f"{timing.median:.3f} s{traffic}, {timing.megabytes:.0f} MB peak"


def report(work, ours, name, peer, result, target, is_met):
    against = f"{name}: {format_timing(peer)}" if peer else ""
    print(
        f"| {work} | {format_timing(ours)} | {against} | {result} | {target} | {'yes' if is_met else 'no'} |",
        flush=True,
    )


def report_speedup(work, ours, name, peer, target):
    report(work, ours, name, peer, f"{peer.times(ours):.1f}× as fast", f"{target}× as fast", peer.times(ours) >= target)


def report_time_ratio(work, ours, name, peer, target, megabytes=math.inf):
    memory = f", {megabytes:,} MB" if megabytes < math.inf else ""
    is_met = ours.times(peer) <= target and ours.megabytes < megabytes
    report(work, ours, name, peer, f"{ours.times(peer):.2f}× the time", f"at most {target}×{memory}", is_met)


def median_difference(ours, theirs):
    return statistics.median(mine - other for mine, other in zip(ours, theirs, strict=True))


def require(condition, what):
    if not condition:
        raise SystemExit(f"The answers disagree: {what}")


class Bench:
    def __init__(self, folders, rounds):
        self.bin, self.rounds, self.ours = folders, rounds, folders["ours"] / "langsmith-fetch"
        self.workspace = Workspace()
        self.server = LangSmith(self.workspace, "dual", latency=0.05)

    def timed(self, *commands, rounds=None):
        return time_interleaved(commands, self.server, rounds or self.rounds)

    def link(self, rounds, **options):
        return self.server.link(self.workspace.add("prd/research", agent_loop(rounds, words=300, **options)))

    def help(self):
        ours, floor = self.timed([self.ours, "--help"], [self.bin["ours"] / "python", "-c", "import click"], rounds=41)
        report_time_ratio("`--help`", ours, "`import click`", floor, 1.5)

    def tree(self):
        for rounds in (12, 600):
            link, runs = self.link(rounds), 4 * rounds + 1
            script = self.bin["sdk"] / "python", HERE / "sdk_tree.py"
            ids = link.split("/")[-1], link.split("/")[-3]
            pretty, as_json, *sdk = self.timed(
                [self.ours, "tree", link],
                [self.ours, "tree", link, "--json"],
                *([*script, v, *ids] for v in ("v1", "v2")),
                rounds=3 * self.rounds,
            )
            best = min(sdk, key=lambda timing: timing.median)
            require(best.printed.count("\n") == json.loads(as_json.printed)["total_runs"] == runs, "runs in the tree")
            for name, ours in (("pretty", pretty), ("json", as_json)):
                report_speedup(f"`tree`, {runs:,} runs, {name}", ours, f"SDK, v{sdk.index(best) + 1}", best, 4)

    def scale(self):
        links = self.link(6249), self.link(625)
        for name in ("pretty", "json"):
            huge, tenth = self.timed(*([self.ours, "tree", link, "--format", name] for link in links))
            report_time_ratio(f"`tree`, 24,997 runs, {name}", huge, "ours, 2,501 runs", tenth, 12, 300)

    def diff(self):
        links = self.link(600), self.link(600, failing_round=300)
        check_both = " && ".join(f"'{self.ours}' check {link}" for link in links)
        ours, both = self.timed([self.ours, "diff", *links], ["/bin/sh", "-c", check_both])
        report_time_ratio("`diff`, 2 × 2,401 runs", ours, "ours, checking both", both, 1)

    def project(self):
        add_support(self.workspace, 10_000)
        theirs = self.bin["cli"] / "langsmith-cli", "--json", *ANALYZE, "--filter", "eq(is_root, true)"
        ours, peer = self.timed([self.ours, "--json", *ANALYZE, "--roots"], [*theirs, "--sample-size", 0])
        counts = [{row["group"]: row["count"] for row in json.loads(one.printed)} for one in (ours, peer)]
        require(counts[0] == counts[1], counts)
        report_speedup("`runs analyze --roots`, 10,000 traces", ours, "`langsmith-cli`", peer, 5)

        options = "traces", "-n", 100, "--project-uuid", self.workspace.projects["prd/support"], "--format", "json"
        with tempfile.TemporaryDirectory() as folder:
            files = Path(folder, "ours"), Path(folder, "old")
            commands = zip((self.ours, self.bin["old"] / "langsmith-fetch"), files, strict=True)
            ours, peer = self.timed(*([program, *options, "--file", file] for program, file in commands))
            found = [sorted(map(json.dumps, json.loads(file.read_bytes()))) for file in files]
        require(found[0] == found[1], "the messages")
        report_speedup("`traces -n 100`", ours, "0.3.1", peer, 6)

    def triage(self):
        for count in (1000, 10_000):
            agent_data.add_conversations(self.workspace, f"shop-{count}", count)
        commands = ([self.ours, "runs", "triage", "--project", f"shop-{n}", "-n", 0, "--json"] for n in (10_000, 1000))
        large, small = self.timed(*commands, rounds=min(self.rounds, 3))
        require([json.loads(one.printed)["traces_read"] for one in (large, small)] == [10_000, 1000], "traces read")
        report_time_ratio("`runs triage`, 10,000 traces", large, "ours, 1,000 traces", small, 12)

    def growth(self):
        with tempfile.TemporaryDirectory() as scratch:
            large, small = (agent_data.growing_work(Path(scratch), size) for size in (4000, 400))
            for name in large:
                ours, tenth = self.timed(
                    [self.ours, *large[name]], [self.ours, *small[name]], rounds=min(self.rounds, 3)
                )
                report_time_ratio(f"{name}: 4,000", ours, "ours, 400", tenth, 12)

    def scan(self):
        for number in range(40_000):
            root = Step("agent", ms=5, tags=["length_category:short"])
            self.workspace.add("prd/support", root, age=timedelta(seconds=20 * (number + 1)))
        self.server.latency = 0.4
        ours, in_order = self.timed(
            [self.ours, "--json", *ANALYZE, "--roots"],
            [self.bin["ours"] / "python", HERE / "page_by_page.py", self.workspace.projects["prd/support"]],
            rounds=min(self.rounds, 3),
        )
        require(json.loads(ours.printed)[0]["count"] == int(in_order.printed) == 40_000, "traces read")
        report_speedup(
            "`runs analyze --roots`, 40,000 traces, 400 ms a request", ours, "one page after another", in_order, 3
        )

    def large_file(self):
        count = 'reduce inputs as $run ({}; .[$run.tags[] | select(startswith("length_category:"))] += 1)'
        with tempfile.TemporaryDirectory() as scratch:
            file = agent_data.write_large_file(Path(scratch, "runs.jsonl"), 70_000)
            by_hand = f"SELECT tags[1], count(*) FROM read_json('{file}', columns = {{tags: 'VARCHAR[]'}}) GROUP BY ALL"
            ours, jq, duckdb = self.timed(
                [self.ours, "--json", *ANALYZE[:2], *ANALYZE[4:], "--from", file],
                [shutil.which("jq"), "-n", count, file],
                [self.bin["ours"] / "python", "-c", f"import duckdb; print(duckdb.sql({by_hand!r}).fetchall())"],
            )
            work = f"`runs analyze`, JSON Lines of 210,000 runs in {file.stat().st_size / 1e6:.0f} MB"
        require({row["group"]: row["count"] for row in json.loads(ours.printed)} == json.loads(jq.printed), "counts")
        report_time_ratio(work, ours, "`jq`, counting", jq, 1, 300)
        report_time_ratio("The same, against DuckDB", ours, "DuckDB, counting", duckdb, 3)

    def large_triage(self):
        writers = {
            "last result in each prompt": partial(agent_data.write_agent_file, history=False),
            "whole history in each prompt": partial(agent_data.write_agent_file, history=True),
            "MCP results": mcp_data.write_mcp_file,
        }
        for name, write in writers.items():
            with tempfile.TemporaryDirectory() as scratch:
                file = Path(scratch, "runs.jsonl")
                traces = write(file, 200)
                ours, parsing = self.timed(
                    [self.ours, "runs", "triage", "--from", file, "-n", 0, "--json"],
                    [self.bin["ours"] / "python", "-c", PARSE_LINES, file],
                    rounds=min(self.rounds, 3),
                )
            require(json.loads(ours.printed)["traces_read"] == traces, "traces read")
            work = f"`runs triage`, 200 MB of JSON Lines, {traces:,} traces, {name}"
            report_time_ratio(work, ours, "`json.loads` of each line", parsing, 3, 400)

    def many_traces(self):
        agent_data.add_conversations(self.workspace, "p", 10_000)
        with tempfile.TemporaryDirectory() as scratch:
            file = write_lines(Path(scratch, "runs.jsonl"), self.workspace.runs.values())
            project = "--from", file, "-n", 0, "--json"
            check, tokens, triage = self.timed(
                [self.ours, "check", file, "--json"],
                *([self.ours, "runs", command, *project] for command in ("tokens", "triage")),
                rounds=min(self.rounds, 3),
            )
        require(check.printed.count("\n") == json.loads(tokens.printed)["traces_read"] == 10_000, "traces read")
        name = "ours, `runs triage`"
        report_time_ratio("`check`, a file of 10,000 traces", check, name, triage, 1.25, round(1.25 * triage.megabytes))
        report_time_ratio("`runs tokens`, the same file", tokens, name, triage, 2)

    def record(self):
        for characters in (100, 40_000):
            with tempfile.TemporaryDirectory() as scratch, discarding_server() as url:
                file = Path(scratch, "runs.jsonl")
                times = Path(scratch, "times")
                agent = self.bin["sdk"] / "python", HERE / "traced_agent.py", characters, times
                ours, alone = self.timed(
                    [self.ours, "record", "--output", file, "--", *agent],
                    ["/usr/bin/env", f"LANGSMITH_ENDPOINT={url}", "LANGSMITH_TRACING=true", *agent],
                    rounds=min(self.rounds, 5),
                )
                with file.open() as lines:
                    require(sum(1 for _ in lines) == 5000, "runs recorded")
                in_turn = [float(line) for line in times.read_text().split()][2:]  # The first round warms up.
                work = f"`record`, 5,000 runs in {file.stat().st_size / 1e6:.0f} MB"
            in_agent = median_difference(in_turn[::2], in_turn[1::2])
            in_all = median_difference(ours.seconds, alone.seconds)
            result = f"{in_agent:+.2f} s in the agent, {in_all:+.2f} s with saving and checking"
            report(work, ours, "the agent, tracing", alone, result, "at most +1 s", in_all <= 1)

    def million(self):
        trace = Step("agent", children=[llm(), llm(), llm()], tags=["length_category:short"])
        for number in range(250_000):
            self.workspace.add("million", trace, age=timedelta(seconds=number + 1))
        options = (
            "--project",
            "million",
            "--group-by",
            "tag:length_category",
            "--metrics",
            "count,p95_latency,total_cost",
        )
        [ours] = self.timed([self.ours, "--json", "runs", "analyze", *options], rounds=1)
        require(json.loads(ours.printed)[0]["count"] == 1_000_000, ours.printed)
        report("`runs analyze`, 1,000,000 runs", ours, "", None, "", "400 MB", ours.megabytes < 400)

    def export(self):
        for usage in ("rolled-up", "own"):
            self._export(usage)

    def _export(self, usage):
        with tempfile.TemporaryDirectory() as scratch:
            folder = export_data.generate(Path(scratch), 5_000_000, rolled_up=usage != "own")
            options = "--roots", "--metrics", "count,error_rate,p50_latency,p95_latency,total_tokens", "--json"
            ours, by_hand = self.timed(
                [self.ours, *ANALYZE[:2], *ANALYZE[4:], "--from", folder, *options],
                [self.bin["ours"] / "python", HERE / "export_query.py", folder, usage],
            )
        for row, (_, *numbers) in zip(json.loads(ours.printed), json.loads(by_hand.printed), strict=True):
            require(all(map(math.isclose, list(row.values())[1:], numbers)), (row, numbers))
        report_time_ratio(
            f"`runs analyze --roots`, export of 5,000,000 runs, {usage} usage", ours, "DuckDB by hand", by_hand, 2, 2000
        )


CASES = (
    *("help", "tree", "scale", "diff", "project", "triage", "growth", "scan"),
    *("large_file", "large_triage", "many_traces", "record", "million", "export"),
)

parser = argparse.ArgumentParser(prog="python -m benchmarks")
parser.add_argument("--only", choices=CASES, action="append")
parser.add_argument("--rounds", type=int, default=7)
parser.add_argument("--python", help="Python 3.12 or later, for the environments that are measured")
arguments = parser.parse_args()
environments = install(arguments.python or python_for_peers())
print("| Work | langsmith-fetch | Compared with | Result | Target | Met |\n|---|---|---|---|---|---|")
for case in arguments.only or CASES:
    bench = Bench(environments, arguments.rounds)
    getattr(bench, case)()
    bench.server.close()
