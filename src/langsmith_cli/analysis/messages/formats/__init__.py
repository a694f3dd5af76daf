"""A file for each library's messages."""
