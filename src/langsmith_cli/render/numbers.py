"""Format durations, counts, costs and times for people. An unknown value is left blank, and is never 0."""

import math
from datetime import datetime

from langsmith_cli.filters.selection import Selection
from langsmith_cli.schemas.run import Run
from langsmith_cli.schemas.usage import Usage


def format_duration(ms: float | None) -> str:
    """Format milliseconds as `850ms`, `1.25s`, `2m05s` or `1h30m`. None gives an empty string."""
    if ms is None:
        return ""
    if abs(ms) < 1000:
        return f"{ms:.0f}ms"
    if abs(ms) < 9995:  # Anything longer would round up to "10.00s".
        return f"{ms / 1000:.2f}s"
    if abs(ms) < 59_950:  # Anything longer would round up to "60.0s".
        return f"{ms / 1000:.1f}s"
    minutes, seconds = divmod(round(abs(ms) / 1000), 60)
    sign = "-" if ms < 0 else ""
    if minutes < 60:
        return f"{sign}{minutes}m{seconds:02}s"
    return f"{sign}{minutes // 60}h{minutes % 60:02}m"


def format_count(number: float | None, unit: str = "") -> str:
    """Format a number, rounded, with thousands separators and `unit` after it. None gives an empty string."""
    return "" if number is None else f"{number:,.0f}{unit}"


def format_cost(cost: float | None) -> str:
    """Format US dollars, with enough decimals that a tiny cost does not read as 0. None gives an empty string."""
    if cost is None:
        return ""
    if 0 < abs(cost) < 0.00005:
        decimals = -math.floor(math.log10(abs(cost)))
        return f"${cost:.{decimals}f}"
    if abs(cost) < 10:
        return f"${cost:,.4f}"
    return f"${cost:,.2f}"


def format_usage_cost(usage: Usage) -> str:
    """Format the total cost, marked with `≥` if some of the tokens have no price."""
    cost = format_cost(usage.total_cost)
    return f"≥{cost}" if usage.is_partly_priced else cost


def display_time(time: datetime | None) -> str:
    """Format a time to the second, without its time zone. None gives an empty string."""
    return f"{time:%Y-%m-%d %H:%M:%S}" if time else ""


def display_name(run: Run) -> str:
    """Return the run's name, or `(unnamed)` if it has none."""
    return run.name or "(unnamed)"


def usage_parts(ms: float | None, usage: Usage, *, expects_tokens: bool = True) -> list[str]:
    """Return the formatted duration, tokens and cost, leaving out those that are unknown.

    With `expects_tokens`, a missing token count reads "tokens unknown" instead.
    """
    tokens = format_count(usage.total_tokens, " tokens")
    if expects_tokens and not tokens:
        tokens = "tokens unknown"
    return [part for part in (format_duration(ms), tokens, format_usage_cost(usage)) if part]


def format_window(selection: Selection) -> str:
    """Describe the selection's time window, as in "from ... to now (UTC)"."""
    since = display_time(selection.since)
    before = display_time(selection.before)
    if not since and not before:
        return "over the whole history"
    return f"from {since or 'the beginning'} to {before or 'now'} (UTC)"


def format_measurement(name: str, value: float | None) -> str:
    """Format a trace's `latency` in seconds, its `cost`, or any count. None gives an empty string."""
    if name == "latency":
        return format_duration(value and value * 1000)
    if name == "cost":
        return format_cost(value)
    return format_count(value)
