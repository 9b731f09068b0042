"""Times as whole microseconds since 1970 UTC, and their written forms."""

import math
import re
from datetime import UTC, datetime, timedelta, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo

from .errors import GaugewatchError

SECOND = 1_000_000
DAY = 86_400 * SECOND

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_UNITS = {"d": 86_400, "h": 3_600, "min": 60, "s": 1}
_DURATION = re.compile(r"(\d+(?:\.\d+)?)\s*(d|h|min|m|s|)")
# zoneinfo takes a name's folders for packages to import, and fails in many ways on odd ones.
_ZONE = re.compile(r"[A-Za-z][\w+-]*(/[A-Za-z][\w+-]*){0,4}", re.ASCII)


def parse_time(text: str, zone: tzinfo = UTC) -> int:
    """Read an ISO 8601 time, or raise ValueError. `zone` applies where the text has none."""
    moment = datetime.fromisoformat(text.strip().upper())
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=zone)
    try:
        return (moment.astimezone(UTC) - _EPOCH) // timedelta(microseconds=1)
    except OverflowError:
        raise GaugewatchError(f"the time {text!r} is outside the years 1 to 9999 in UTC") from None


@lru_cache(maxsize=256)
def format_time(time: int) -> str:
    """Write a time as ISO 8601 in UTC, with a fraction only where it has one."""
    return (_EPOCH + timedelta(microseconds=time)).isoformat().replace("+00:00", "Z")


def parse_duration(duration: float | str) -> float:
    """Read seconds, or a number with a unit such as `90s`, `10min`, `3h` or `2d`, as seconds."""
    match = _DURATION.fullmatch(str(duration).strip().lower())
    if match is None:
        raise GaugewatchError(f"{duration!r} is not a duration; write it like 90s, 10min, 3h or 2d")
    seconds = float(match[1]) * _UNITS.get("min" if match[2] == "m" else match[2], 1)
    if math.isinf(seconds):
        raise GaugewatchError(f"the duration {match[0][:20]}... has too many digits")
    return seconds


def format_duration(seconds: float) -> str:
    """Write a duration for a person, in the largest unit that it fills twice."""
    unit = next((unit for unit, size in _UNITS.items() if seconds >= 2 * size), "s")
    return f"{round(seconds / _UNITS[unit], 1):g} {unit}"


def parse_offset(offset: float | str) -> float:
    """Read a duration that may have a sign, such as `+1h` or `-30min`, as seconds."""
    text = str(offset).strip()
    return -parse_duration(text[1:]) if text[:1] == "-" else parse_duration(text.removeprefix("+"))


def format_offset(seconds: int) -> str:
    """Write an offset exactly, as `parse_offset` reads it."""
    unit = next(unit for unit, size in _UNITS.items() if seconds % size == 0)
    return f"{seconds // _UNITS[unit]:+}{unit}"


def parse_zone(name: str) -> tzinfo:
    """Read a zone such as `Australia/Brisbane`, or a fixed offset such as `+10:00`."""
    try:
        if name.startswith(("+", "-")):
            return datetime.strptime(name, "%z").tzinfo or UTC
        if not _ZONE.fullmatch(name):
            raise ValueError
        return UTC if name.upper() == "UTC" else ZoneInfo(name)
    except (ValueError, KeyError, OSError):
        raise GaugewatchError(
            f"{name!r} is not a time zone; write it like Australia/Brisbane or '+10:00'"
        ) from None
