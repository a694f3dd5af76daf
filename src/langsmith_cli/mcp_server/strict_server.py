"""The SDK's server, made to list its tools briefly and to refuse a wrong argument in plain words."""

from typing import Any

from mcp.server.mcpserver import MCPServer
from mcp.server.mcpserver.exceptions import ToolError
from mcp.types import Tool
from pydantic import ValidationError

from langsmith_cli.mcp_server.tool_list import listed_schema
from langsmith_cli.text.phrases import shorten


class StrictServer(MCPServer):
    """An MCP server that rejects unknown arguments, and explains invalid ones in plain words.

    The SDK drops an argument that it does not know, and a guessed filter would then seem to have worked.
    """

    async def list_tools(self) -> list[Tool]:
        tools = await super().list_tools()
        for tool in tools:
            tool.input_schema = listed_schema(tool.name, tool.input_schema)
        return tools

    async def call_tool(self, name: str, arguments: dict[str, Any], *more: Any, **options: Any) -> Any:
        for tool in await self.list_tools():
            if tool.name == name:
                _refuse_unknown_arguments(tool, arguments)
        try:
            return await super().call_tool(name, arguments, *more, **options)
        except ToolError as error:
            if isinstance(error.__cause__, ValidationError):
                raise ToolError(_describe_validation_error(name, error.__cause__)) from None
            raise


def _refuse_unknown_arguments(tool: Tool, arguments: dict[str, Any]) -> None:
    known = tool.input_schema["properties"]
    unknown = [key for key in arguments if key not in known]
    if unknown:
        raise ToolError(f"{tool.name} has no argument {shorten(', '.join(unknown), 200)}. It takes {', '.join(known)}.")


def _describe_validation_error(tool: str, error: ValidationError) -> str:
    sentences: dict[object, str] = {}
    for detail in error.errors():
        name = detail["loc"][0]
        if detail["type"] == "missing":
            sentence = f"{tool} needs `{name}`."
        else:
            expected = detail["msg"].replace("Input should be", "It should be").partition(",")[0]
            sentence = f"`{name}` cannot be that. {expected}."
        # Pydantic reports each type of a union, and the first is the usual one.
        sentences.setdefault(name, sentence)
    return " ".join(sentences.values())
