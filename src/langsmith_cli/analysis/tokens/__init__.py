"""Tell where the prompt tokens of a trace or of a project went, and why the provider's cache missed."""
