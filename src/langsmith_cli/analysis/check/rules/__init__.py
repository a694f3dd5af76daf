"""A file for each kind of problem. Its name is the kind, and its `RULE` finds it.

The manual's table is made of its docstring's three paragraphs: what it finds, why that matters, and an example.
"""
