"""A file per command: read the options, ask `reading`, hand the result to a view."""
