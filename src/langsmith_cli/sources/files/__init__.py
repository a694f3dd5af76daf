"""Saved runs in JSON and JSON Lines."""
