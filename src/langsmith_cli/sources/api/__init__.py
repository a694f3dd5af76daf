"""A LangSmith server, through either version of its API."""
