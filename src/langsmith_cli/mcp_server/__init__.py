"""The questions as MCP tools."""
