"""JSON, paths into it, and pieces of sentences."""
