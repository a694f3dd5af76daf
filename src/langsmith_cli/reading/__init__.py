"""What the commands, the MCP tools and the Python functions all do: open a source and ask it a question."""
