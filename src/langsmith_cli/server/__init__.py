"""The MCP server: the same questions as the commands, each answered within a budget."""
