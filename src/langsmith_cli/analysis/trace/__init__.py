"""Questions about one trace, or two."""
