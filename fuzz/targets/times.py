"""Times, durations and zones. An input is a byte that picks the zone, unit and layout, and text."""

import json
import math
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, tzinfo
from itertools import product

from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.gateway.payloads.parsing import BadMessageError
from gaugewatch_edge.gateway.payloads.times import second_time, time_key, time_like_keys, to_time
from gaugewatch_edge.times import (
    SECOND,
    format_duration,
    format_offset,
    format_time,
    parse_duration,
    parse_offset,
    parse_time,
    parse_zone,
)

_ARRIVAL = parse_time("2024-10-27T01:00Z")
_ZONES = ("UTC", "Europe/Berlin", "Australia/Lord_Howe", "+23:59", "-23:59")
_LAYOUTS = ("%d/%m/%Y %H:%M", "%y%m%d%H%M%S", "%Y-%j %I:%M %p%z", "%G-W%V-%u %H:%M:%S.%f %Z")
_WAYS = [(unit, None) for unit in ("auto", "s", "ms", "us", "ns")] + [("auto", x) for x in _LAYOUTS]
_SETTINGS = list(product(map(parse_zone, _ZONES), _WAYS))
_TEXTS = (
    *("2024-10-27T02:30:00", "2024-04-07 01:45", "2024-W43-7T02:30:00.123456789+10:00"),
    *("0001-01-01T00:00", "9999-12-31T23:59:59.999999Z", "1729990800", "1729990800123.5", "-1e18"),
    *("241027023000", "20241027023000", "27/10/2024 02:30", "2024-301 02:30 AM+0100"),
    *("2024-W43-7 02:30:00.5 UTC", "90s", "1.5 h", "-30min", "+2d", "9" * 300 + "d"),
    *("Australia/Brisbane", "America/Argentina/Salta", "+10:00", "utc", "__init__.py", "[1]"),
)


def seeds() -> Iterable[bytes]:
    """Each text, with each unit and layout in a zone whose clocks change."""
    for way, text in product(range(len(_WAYS)), _TEXTS):
        yield bytes([len(_WAYS) + way]) + text.encode()


def run(data: bytes) -> None:
    """Read the text as everything that it could be."""
    if not data:
        return
    zone, (unit, layout) = _SETTINGS[data[0] % len(_SETTINGS)]
    text = data[1:].decode(errors="surrogateescape")
    _read_time(text, zone)
    _read_duration(text)
    _read_zone(text)
    _read_in_message(text, unit, zone, layout)
    try:
        given = json.loads(text)
    except (ValueError, RecursionError):
        return
    _read_in_message(given, unit, zone, layout)
    if isinstance(given, int | float):
        _read_duration(given)


def _read_time(text: str, zone: tzinfo) -> None:
    try:
        time = parse_time(text, zone)
    except ValueError:
        return
    assert parse_time(format_time(time)) == time


def _read_duration(given: str | float) -> None:
    with suppress(GaugewatchError):
        seconds = parse_duration(given)
        assert 0 <= seconds < math.inf
        format_duration(seconds)
    try:
        whole = round(parse_offset(given))
    except GaugewatchError:
        return
    assert abs(whole) > 2**53 or parse_offset(format_offset(whole)) == whole


def _read_zone(name: str) -> None:
    try:
        zone = parse_zone(name)
    except GaugewatchError:
        return
    datetime.fromtimestamp(_ARRIVAL // SECOND, zone).tzname()


def _read_in_message(given: object, unit: str, zone: tzinfo, layout: str | None) -> None:
    time_key({"measured_at": given}, layout)
    list(time_like_keys({"date": given}))
    try:
        time = to_time(given, unit, zone, _ARRIVAL, layout)
    except BadMessageError:
        return
    assert parse_time(format_time(time)) == time
    second = second_time(time, zone, lambda fixed: to_time(given, unit, fixed, _ARRIVAL, layout))
    assert second is None or 0 < second - time <= 2 * 3600 * SECOND
