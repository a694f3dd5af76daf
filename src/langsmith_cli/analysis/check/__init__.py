"""How a trace ended and what went wrong in it, by rules."""
