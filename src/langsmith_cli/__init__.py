"""Read LangSmith traces. `docs/python-api.md` lists what is public; the rest is internal."""

__version__ = "0.4.0"
