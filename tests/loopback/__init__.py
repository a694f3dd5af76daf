"""A strict LangSmith on loopback, for both versions of the API. It shares no code with the product."""
