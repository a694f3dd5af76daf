"""Warnings that need the turns of a thread side by side."""
