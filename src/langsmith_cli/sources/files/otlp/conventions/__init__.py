"""A file for each way to name a span's attributes.

Its `read(span, found)` takes what it knows from the span, and gives fields of a run. `found` has the fields of the
conventions with a lower `PRECEDENCE`, which stand.
"""
