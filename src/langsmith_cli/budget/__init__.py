"""Fitting an answer into a number of characters. Every cut says how to get the rest."""
