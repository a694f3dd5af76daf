"""Runs in memory read as a file of them does."""

import copy
import json
import tempfile
from pathlib import Path

import pytest

from langsmith_cli.errors import InputError
from langsmith_cli.filters.selection import Selection
from langsmith_cli.reporting import Reporter
from langsmith_cli.sources.files.memory import open_records
from langsmith_cli.sources.saved import open_saved

TOOL = {"id": "b", "name": "lookup", "run_type": "tool", "inputs": {"q": "é"}, "outputs": {"n": 2**70}}
ROOT = {"id": "a", "name": "agent", "run_type": "chain", "inputs": {"q": "hi"}, "outputs": {"a": "ho"}}


def read(source):
    runs = source.select(Selection(), ["inputs", "outputs"])
    return [(run.id, run.trace_id, run.parent_run_id, run.status, run.inputs, run.outputs) for run in runs]


@pytest.mark.parametrize(
    "records",
    [
        [ROOT, TOOL | {"parent_run_id": "a"}],
        [ROOT | {"child_runs": [TOOL]}],
        [ROOT | {"outputs": None}, TOOL | {"parent_run_id": "a"}, {"id": "a", "outputs": {"a": "late"}}],
    ],
    ids=["flat", "nested", "patched"],
)
def test_records_read_as_their_file_does_and_touch_no_disk(records, tmp_path: Path, monkeypatch):
    path = tmp_path / "runs.jsonl"
    path.write_text("".join(json.dumps(record) + "\n" for record in records))
    from_file = read(open_saved([str(path)], Reporter(), None, as_target=False)[0])
    before = copy.deepcopy(records)
    monkeypatch.setattr(tempfile, "mkdtemp", None)

    assert read(open_records(iter(records), Reporter())) == from_file
    assert len(from_file) == 2
    assert records == before


@pytest.mark.parametrize(("records", "cause"), [([], "no runs"), ([ROOT, {"run_type": "tool"}], "line 2.*has no id")])
def test_what_is_no_run_is_an_error(records, cause):
    with pytest.raises(InputError, match=cause):
        read(open_records(records, Reporter()))
