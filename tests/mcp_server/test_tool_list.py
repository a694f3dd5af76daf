"""The list of tools as a client receives it."""

import asyncio
import json

import pytest
from jsonschema import Draft202012Validator
from mcp import Client

from langsmith_cli.mcp_server.replies import ToolRunner
from langsmith_cli.mcp_server.tools import make_server
from tests.conftest import FIXTURES


@pytest.fixture(scope="module")
def tools():
    async def list_tools():
        async with Client(make_server(ToolRunner(None, 0))) as client:
            return (await client.list_tools()).tools

    return {
        one.name: one.model_dump(mode="json", by_alias=True, exclude_none=True) for one in asyncio.run(list_tools())
    }


def test_it_is_short_enough_to_send_with_every_prompt(tools):
    assert len(json.dumps({"tools": list(tools.values())}, separators=(",", ":"))) < 18_000


def test_it_has_every_argument_on_record_with_its_default(tools):
    listed = set()
    for name, tool in tools.items():
        for argument, schema in tool["inputSchema"]["properties"].items():
            default = f" = {schema['default']!r}" if "default" in schema else ""
            listed.add(f"mcp {name}: {argument}{default}")
    lines = (FIXTURES / "interface.txt").read_text("utf-8").splitlines()
    recorded = {line for line in lines if line.startswith("mcp ")}
    assert recorded and recorded <= listed


def test_every_argument_has_a_type_and_every_array_has_items(tools):
    for tool in tools.values():
        Draft202012Validator.check_schema(tool["inputSchema"])
        for schema in tool["inputSchema"]["properties"].values():
            assert ("array" in schema["type"]) == ("items" in schema)


def test_a_tool_that_leaves_the_filters_undescribed_says_where_they_are(tools):
    assert "eq(" in tools["fetch_runs"]["inputSchema"]["properties"]["filter"]["description"]
    others = [tool for name, tool in tools.items() if name != "fetch_runs"]
    filtering = [tool for tool in others if "filter" in tool["inputSchema"]["properties"]]
    assert filtering and all("Filters as fetch_runs" in tool["description"] for tool in filtering)


@pytest.mark.parametrize(
    ("arguments", "is_valid"),
    [
        ({"source": "demo", "status": "error,pending", "since": "7d", "limit": 5, "roots": True}, True),
        ({"source": ["a.jsonl", "b.jsonl"], "tags": ["a", "b"], "metadata": {"attempt": 1}}, True),
        ({"limit": "many"}, False),
        ({"roots": "yes please"}, False),
    ],
)
def test_a_client_that_validates_its_calls_can_make_the_usual_ones(tools, arguments, is_valid):
    assert Draft202012Validator(tools["fetch_runs"]["inputSchema"]).is_valid(arguments) == is_valid
