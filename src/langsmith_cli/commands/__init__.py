"""A file per command: read the options, call one fetcher, and hand its result to one formatter."""
