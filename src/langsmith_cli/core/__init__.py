"""The run model and the pure helpers that every layer shares."""
