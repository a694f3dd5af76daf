"""A file for each agent framework."""
