"""Names, times and durations as a person reads them."""

from datetime import datetime

from ...text import counted
from ...times import parse_zone

_LONGEST_NAME = 100
_UNITS = (("day", 86_400), ("hour", 3_600), ("minute", 60), ("second", 1))


def plain(text: str, most: int = _LONGEST_NAME) -> str:
    """A stranger's text on one line, with nothing in it that steers a display."""
    line = " ".join("".join(char if char.isprintable() else " " for char in text).split())
    return line if len(line) <= most else line[: most - 3] + "..."


def local_time(time: float, zone: str | None, now: float) -> str:
    """Such as `Mon 3 Jan 14:10 AEST`, with the year if it is not the present one."""
    local, today = (datetime.fromtimestamp(t, parse_zone(zone or "UTC")) for t in (time, now))
    year = "" if local.year == today.year else f" {local.year}"
    name = local.tzname() or ""
    name = f"UTC{name}" if name.startswith(("+", "-")) else name
    return f"{local:%a} {local.day} {local:%b}{year} {local:%H:%M} {name}"


def duration(seconds: float) -> str:
    """Rounded, in the largest unit that it fills twice, or just once."""
    unit, size = next(((u, s) for u, s in _UNITS if seconds >= 2 * s or seconds == s), _UNITS[-1])
    return counted(round(max(seconds, 0) / size), unit)
