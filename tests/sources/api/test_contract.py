"""The loopback server is held to the real SDK, so that the other tests are not held to a mock of our own."""

import asyncio
from datetime import timedelta

import pytest
import requests
from langsmith import Client
from langsmith.types import Run

from tests.conftest import cli
from tests.loopback.server import KEY
from tests.loopback.workspace import NOW

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")

SELECTS = ["NAME", "START_TIME", "PARENT_RUN_IDS", "TOTAL_TOKENS", "ERROR"]


def ours(server, trace):
    records = cli("tree", server.link(trace), "--format", "jsonl").records
    return {one["id"]: (one["name"], one["parent_run_id"], one["error"]) for one in records}


def test_the_sdk_reads_the_same_trace_on_v1(serve, traces):
    server, trace = serve("v1"), traces["failed"]
    client = Client(server.url, api_key=KEY)
    runs = list(client.list_runs(trace_id=trace.id))
    theirs = {str(run.id): (run.name, run.parent_run_id and str(run.parent_run_id), run.error) for run in runs}
    assert theirs == ours(server, trace)
    assert client.read_run(trace.id).total_tokens == 1100
    assert {str(run.id) for run in client.list_shared_runs(trace.token)} == set(theirs)
    assert str(client.read_project(project_name="prd/research").id) == trace.project_id


def test_the_sdk_reads_the_same_trace_on_v2(server, traces):
    trace, client = traces["failed"], Client(server.url, api_key=KEY)

    async def read():
        listed = await client.traces.list_runs(trace.id, project_id=trace.project_id, selects=SELECTS)
        queried = client.runs.query_v2(
            project_ids=[trace.project_id],
            trace_id=trace.id,
            min_start_time=NOW - timedelta(days=60),
            selects=SELECTS,
            page_size=3,
        )
        shared = await client.public.runs.query(trace.token, selects=SELECTS)
        return listed.items, [run async for run in queried], shared.items

    for runs in asyncio.run(read()):
        theirs = {run.id: (run.name, (run.parent_run_ids or [None])[-1], run.error) for run in runs}
        assert theirs == ours(server, trace)
        assert sum(run.total_tokens or 0 for run in runs) == 1100


def test_a_v2_record_has_only_the_sdks_fields(server, traces):
    record = cli("run", server.link(traces["failed"]), "--format", "raw").json
    assert len(record) > 10
    assert set(record) <= set(Run.model_fields)


@pytest.mark.parametrize(
    "change",
    [
        {"order": "desc"},
        {"selects": ["PARENT_RUN_ID"]},
        {"page_size": 1001},
        {"min_start_time": "2020-01-01T00:00:00Z"},
    ],
)
def test_the_server_refuses_what_the_sdks_types_or_the_limits_forbid(server, traces, change):
    def status(body):
        return requests.post(f"{server.url}/api/v2/runs/query", json=body, headers={"X-API-Key": KEY}).status_code

    body = {"project_ids": [traces["small"].project_id]}
    assert (status(body), status(body | change) in (400, 422)) == (200, True)
