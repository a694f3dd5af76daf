"""An export's SQL reads any record as the Python rules do."""

import tempfile
from pathlib import Path

import duckdb
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from tests.conftest import as_file, cli
from tests.sources.export.test_export import about

TOKENS = st.sampled_from([None, None, None, 0, 7, 30, 400, -5])
COSTS = st.sampled_from([None, None, None, None, 0, 0.25, 2.0, -1.0])
LOGGED = st.sampled_from(
    [
        {"input_tokens": 60, "output_tokens": 10, "total_tokens": 70},
        {"input_tokens": "20", "output_tokens": 2, "total_cost": 0.5},
        {"promptTokens": 8, "cache_read_input_tokens": 3},
        {"total_cost": 0.125},
        {"total_tokens": -1},
        {"total_tokens": "many"},
        [1],
    ]
)
ERRORS = st.sampled_from(
    [
        *(None, None, None, "", "None", "KeyError('a')", "CancelledError()", "GraphInterrupt(())"),
        *("Cancelled", "Cancelled: out of stock", "Cancelled\nby the shop", "trio.Cancelled: x", "Cancelled()"),
        *("Aborted", "Aborted\nno room", "Aborted\n\nError: Aborted\n    at f (a.js:1)"),
    ]
)
NUMBERS = [f"{side}_{unit}" for unit in ("tokens", "cost") for side in ("total", "prompt", "completion")]
TEXTS = ("id", "trace_id", "parent_run_id", "name", "run_type", "status", "error", "start_time", "end_time")
METRICS = "count,error_rate,avg_latency,total_tokens,total_cost,avg_cost"


@st.composite
def records(draw):
    runs, has_columns = [], draw(st.booleans())
    for number in range(draw(st.integers(1, 7))):
        parent = draw(st.sampled_from([None, *runs, *runs]))
        run = {
            "id": f"r{number}",
            "trace_id": parent["trace_id"] if parent else f"r{number}",
            "parent_run_id": parent["id"] if parent else draw(st.sampled_from([None, "", "None"])),
            "name": draw(st.sampled_from("ab")),
            "run_type": draw(st.sampled_from(["llm", "llm", " LLM", "chain", "tool", None])),
            "status": draw(st.sampled_from([None, "success", "Success ", "error", "pending", "cancelled"])),
            "error": draw(ERRORS),
            "start_time": f"2026-03-01T10:00:0{number}",
            "end_time": draw(st.sampled_from([None, "2026-03-01T10:00:09", "2026-03-01T09:00:00"])),
            "extra": {"metadata": {"usage_metadata": draw(LOGGED)} if draw(st.booleans()) else {}},
        }
        if has_columns and draw(st.booleans()):
            run |= {name: draw(TOKENS if name.endswith("tokens") else COSTS) for name in NUMBERS}
        elif not has_columns or (run["run_type"] in ("llm", None) and not run["error"]):
            run["outputs"] = draw(st.none() | LOGGED.map(lambda usage: {"llm_output": {"token_usage": usage}}))
        runs.append(run)
    return runs


def write_both(runs, numbers=NUMBERS):
    folder = Path(tempfile.mkdtemp(dir="."))
    lines, export = as_file(runs, folder / "a.jsonl"), folder / "a.parquet"
    types = dict.fromkeys(TEXTS, "VARCHAR") | dict.fromkeys(numbers, "DOUBLE") | {"extra": "JSON", "outputs": "JSON"}
    duckdb.sql(f"FROM read_json('{lines}', columns = {types})").write_parquet(str(export))
    return lines, export


@settings(max_examples=40, phases=[Phase.generate])  # Shrinking would take minutes.
@given(records(), st.sampled_from([["--group-by", "name,status"], ["--roots"], ["--filter", "gt(total_tokens, 25)"]]))
def test_both_give_the_same_figures(runs, options):
    paths = write_both(runs)
    lines, export = (cli("runs", "analyze", "--json", "--metrics", METRICS, *options, "--from", one) for one in paths)
    assert export.json == about(lines.json)
    listed = "runs", "list", "--json", "--fields", ",".join(["id", "status", *NUMBERS]), "--from"
    assert cli(*listed, paths[1]).json == about(cli(*listed, paths[0]).json)


@pytest.mark.parametrize("numbers", [NUMBERS, []], ids=["empty columns", "no columns"])
@pytest.mark.parametrize(
    "call",
    [
        {"run_type": "llm", "extra": {"metadata": {"usage_metadata": {"input_tokens": 40, "output_tokens": 2}}}},
        {"outputs": {"type": "LLMResult", "generations": [], "llm_output": {"token_usage": {"total_tokens": 42}}}},
        {"outputs": {"llm_output": {"token_usage": {"total_tokens": 42}}}},
    ],
)
def test_usage_that_is_in_no_column(call, numbers):
    runs = [{"id": "a", "trace_id": "a", "name": "a"}, {"id": "b", "trace_id": "a", "parent_run_id": "a", **call}]
    for path in write_both(runs, numbers):
        [row] = cli("runs", "analyze", "--json", "--roots", "--metrics", "total_tokens", "--from", path).json
        assert row["total_tokens"] == cli("tree", path, "--json").json["summary"]["total_tokens"] == 42


def test_an_end_in_the_year_1_is_no_end():
    times = "TIMESTAMP '2026-01-05 10:00' AS start_time, TIMESTAMP '0001-01-01' AS end_time"
    duckdb.sql(f"SELECT 'r1' AS id, 'desk' AS name, 'chain' AS run_type, {times}").write_parquet("runs.parquet")
    assert cli("runs", "list", "--from", "runs.parquet", "--json").json[0]["status"] == "pending"
