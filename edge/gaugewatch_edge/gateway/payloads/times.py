"""Find and read the time in a message."""

import re
from bisect import bisect
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from datetime import UTC, datetime, timezone, tzinfo
from zoneinfo import ZoneInfo

from ...times import DAY, SECOND, parse_time
from .parsing import BadMessageError, quoted

# The first four in their order, and then any of the rest in any letter case.
_TIME_KEYS = ("time", "timestamp", "Time", "ts")
_OTHER_TIME_KEYS = re.compile(
    r"\$?(time_?(stamp)?|ts|date_?time|epoch|unix_?time|(measured|observed|sampled)_?at)(_?utc)?",
    re.IGNORECASE,
)
_WRITTEN_TIME = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}[T ,]+\d{1,2}:\d\d")
_COUNT = re.compile(r"\d+(\.\d+)?")
_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_AUTO_FROM = (10**11, 10**14, 10**17)  # a count is taken for ms, us and ns
_YEAR_1, _YEAR_9999 = parse_time("0001-01-02"), parse_time("9999-12-30")
# Loggers that write a date and time as one number, by its length.
_COMPACT = {10: ("%y%m%d%H%M",), 12: ("%y%m%d%H%M%S", "%Y%m%d%H%M"), 14: ("%Y%m%d%H%M%S",)}
_EARLIEST, _LATEST = parse_time("2002-01-01"), parse_time("2100-01-01")
_NEAR = 366 * DAY


def time_key(record: Mapping[str, object], layout: str | None = None) -> str | None:
    """The key under which a record gives its time, if it is a usual one.

    The less usual ones count only where they hold a likely time.
    """
    for key in _TIME_KEYS:
        if key in record:
            return key
    for key in filter(_OTHER_TIME_KEYS.fullmatch, record):
        with suppress(BadMessageError):
            if is_likely(to_time(record[key], "auto", UTC, _EARLIEST, layout)):
                return key
    return None


def time_like_keys(record: Mapping[str, object]) -> Iterator[str]:
    """The keys whose values look like times, whatever they are called."""
    for key, value in record.items():
        written = isinstance(value, str) and _WRITTEN_TIME.match(value)
        counted = isinstance(value, int | float) and any(
            _EARLIEST <= value * (SECOND // size) < _LATEST for size in (1, 1000)
        )
        if written or (counted and re.search(r"time|date|stamp|^t$|^dt$|_at$", key, re.IGNORECASE)):
            yield key


def is_likely(time: int) -> bool:
    """Whether a logger could have meant this time."""
    return _EARLIEST <= time < _LATEST


def to_time(given: object, unit: str, zone: tzinfo, arrival: int, layout: str | None = None) -> int:
    """A time in the `layout` of strptime; or else an ISO 8601, epoch or compact one.

    With the unit `auto`, a number's size tells its unit.
    """
    try:
        if layout and not isinstance(given, (list, dict)):
            time = _laid_out(str(given), layout, zone)
        elif isinstance(given, str) and not _COUNT.fullmatch(given):
            time = parse_time(given, zone)
        else:
            if isinstance(given, str):
                given = float(given) if "." in given else int(given)
            time = _counted(given, unit)
            if unit == "auto" and abs(time - arrival) > _NEAR:
                time = _compact(str(given), zone, arrival, time)
        if _YEAR_1 <= time <= _YEAR_9999:
            return time
    except (ValueError, OverflowError):
        pass
    advice = f"written as {layout}" if layout else "that is known; give its time_format"
    raise BadMessageError(f"{quoted(given)} is not a time {advice}")


def second_time(time: int, zone: tzinfo, read_in: Callable[[tzinfo], int]) -> int | None:
    """The later meaning of a time that was written with no offset, in an hour that repeats."""
    if not (isinstance(zone, ZoneInfo) and is_likely(time)):
        return None
    local = datetime.fromtimestamp(time // SECOND, zone)
    later = local.replace(fold=1).utcoffset()
    if later is None or later == local.utcoffset():
        return None
    second = read_in(timezone(later))
    return second if second > time else None


def _laid_out(text: str, layout: str, zone: tzinfo) -> int:
    return parse_time(datetime.strptime(text, layout).isoformat(), zone)


def _counted(given: object, unit: str) -> int:
    if not isinstance(given, (int, float)) or isinstance(given, bool):
        raise ValueError
    per_second = 1000 ** bisect(_AUTO_FROM, abs(given)) if unit == "auto" else _PER_SECOND[unit]
    if isinstance(given, int):
        return given * SECOND // per_second
    return round(given / per_second * SECOND)


def _compact(digits: str, zone: tzinfo, arrival: int, as_epoch: int) -> int:
    """Digits that are far from now as an epoch time may spell a date."""
    spelt = []
    for layout in _COMPACT.get(len(digits), ()):
        with suppress(ValueError):
            spelt.append(_laid_out(digits, layout, zone))
    better = [t for t in spelt if abs(t - arrival) <= _NEAR or is_likely(t) > is_likely(as_epoch)]
    return min(better, key=lambda time: abs(time - arrival), default=as_epoch)
