"""Parse and format times, durations and time windows.

A time without a zone is UTC, whatever the machine's zone.
"""

import re
from datetime import datetime, timedelta, timezone

from langsmith_cli.errors import InputError
from langsmith_cli.hints import Hint, Option
from langsmith_cli.text.phrases import quote_value

UTC = timezone.utc
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
MAX_TIME = datetime.max.replace(tzinfo=UTC)
# A machine whose clock is ahead writes runs that start in the future. Beyond this, the date is taken for wrong.
MAX_CLOCK_SKEW = timedelta(hours=12)
MILLISECOND = timedelta(milliseconds=1)

_TIME = re.compile(
    r"(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(?:(:\d\d)(?:[.,](\d+))?)?)? ?(?:Z|UTC|([+-]\d\d):?(\d\d)?)?", re.IGNORECASE
)
_V1_LENGTH = len("2026-01-10T09:30:00.000000")
_DURATION = re.compile(r"(\d+(?:\.\d+)?) ?(s|m|h|d|w)", re.IGNORECASE)
_UNIT_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86400, "w": 604800}


def parse_time(value: object) -> datetime | None:
    """Return a UTC time from ISO 8601 text, a datetime or an epoch number.

    None and empty text give None. Anything else raises `ValueError`.
    """
    if value is None:
        return None
    try:
        if isinstance(value, str):
            moment = _from_text(value)
        elif isinstance(value, datetime):
            moment = value
        elif isinstance(value, int | float) and not isinstance(value, bool):
            moment = _from_epoch(value)
        else:
            raise ValueError
        if moment is None or moment.tzinfo is UTC:
            return moment
        return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        raise ValueError(f"{quote_value(value)} is not an ISO 8601 time or an epoch number") from None


def _from_text(text: str) -> datetime | None:
    if text[4:5] == "-":
        try:
            # Reading the zone with the rest is several times as fast as adding it afterwards.
            if len(text) == _V1_LENGTH and text[-6] not in "+-":  # v1 gives UTC, and does not say so.
                return datetime.fromisoformat(text + "+00:00")
            return datetime.fromisoformat(text)
        except ValueError:
            pass  # Python 3.10 takes neither "Z" nor most lengths of fraction.
    text = text.strip()
    if text in ("", "None"):
        return None
    if re.fullmatch(r"\d{10,}(\.\d+)?", text):
        return _from_epoch(float(text))
    match = _TIME.fullmatch(text)
    if not match:
        raise ValueError
    day, minute, second, fraction, zone_hour, zone_minute = match.groups()
    clock = f"{minute or '00:00'}{second or ':00'}.{(fraction or '')[:6]:0<6}"
    return datetime.fromisoformat(f"{day}T{clock}{zone_hour or '+00'}:{zone_minute or '00'}")


def _from_epoch(number: float) -> datetime:
    """Convert an epoch number. Seconds, milliseconds, microseconds and nanoseconds are told apart by size."""
    for bound, microseconds in ((1e11, 1_000_000), (1e14, 1000), (1e17, 1)):
        if abs(number) < bound:
            return EPOCH + timedelta(microseconds=number * microseconds)
    return EPOCH + timedelta(microseconds=number // 1000)


def format_time(moment: datetime | None) -> str | None:
    """Return a time as ISO 8601 with microseconds, or None for None."""
    return moment and moment.isoformat(timespec="microseconds")


def parse_duration(text: str) -> timedelta | None:
    """Parse a duration such as `30m`, `24h` or `7d`. Return None if the text is not one."""
    match = _DURATION.fullmatch(text.strip())
    return match and timedelta(seconds=min(float(match[1]) * _UNIT_SECONDS[match[2].lower()], 1e10))


def parse_time_bound(text: str, now: datetime) -> datetime:
    """Parse one end of a time window: a date, a time, or a duration back from `now`."""
    span = parse_duration(text)
    if span is not None:
        return max(now - span, EPOCH)
    try:
        if moment := parse_time(text):
            return max(moment, EPOCH)
    except ValueError:
        pass
    raise InputError(f"{text!r} is not a time.", "Write 2026-01-10, 2026-01-10T09:30:00Z, or a span: 30m, 24h, 7d.")


def parse_window(
    since: str | None, before: str | None, last: str | None, now: datetime
) -> tuple[datetime | None, datetime | None]:
    """Return the inclusive start and exclusive end of a time window. None is an open end.

    `last` counts back from `before`, or else from `now`.
    """
    start = parse_time_bound(since, now) if since else None
    end = parse_time_bound(before, now) if before else None
    if last:
        if since:
            raise InputError(
                Hint(Option("last"), " and ", Option("since"), " exclude each other."), "Give one of them."
            )
        if parse_duration(last) is None:
            hint = Hint("Write 30m, 24h or 7d; for a date, use ", Option("since"), ".")
            raise InputError(f"{last!r} is not a span.", hint)
        start = parse_time_bound(last, end or now)
    if start and end and start > end:
        hint = Hint("Make ", Option("since"), " the earlier time, and ", Option("before"), " the later.")
        raise InputError("The window ends before it begins.", hint)
    return start, end
