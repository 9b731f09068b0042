"""What the formats share: their result, their limits, and reading JSON, times and numbers."""

import json
import math
import re
from datetime import tzinfo
from itertools import accumulate
from typing import Any, NamedTuple

import msgspec

from ...times import SECOND, parse_time

MAX_BYTES = 256 * 1024
MAX_DEPTH = 32
MAX_READINGS = 10_000

_STRINGS = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_NOT_BRACKETS = bytes(byte for byte in range(256) if byte not in b"[]{}")
_MISSING = frozenset(("", "nan", "none", "null", "na", "n/a", "unavailable", "unknown"))
_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_YEAR_1, _YEAR_9999 = parse_time("0001-01-02"), parse_time("9999-12-30")


class BadMessageError(ValueError):
    """A message that holds no usable reading. The text says why."""


class Sample(NamedTuple):
    """One value as a message gives it. `time` is None where the message has none."""

    device: str
    field: str
    time: object
    value: object


class Ago(NamedTuple):
    """A time given as seconds before arrival."""

    seconds: float


def read_json(payload: bytes) -> Any:
    """Parse JSON that is not nested too deeply. NaN is allowed, because loggers send it."""
    if payload.count(b"[") + payload.count(b"{") > MAX_DEPTH:
        brackets = _STRINGS.sub(b"", payload).translate(None, _NOT_BRACKETS)
        if any(
            depth > MAX_DEPTH for depth in accumulate(1 if b in b"[{" else -1 for b in brackets)
        ):
            raise BadMessageError(f"it is nested more than {MAX_DEPTH} deep")
    try:
        return msgspec.json.decode(payload)
    except (msgspec.DecodeError, UnicodeError):
        try:
            return json.loads(payload.decode("utf-8-sig"))
        except ValueError as error:
            raise BadMessageError(f"it is not JSON ({error})") from None


def follow(tree: Any, path: str) -> Any:
    """The part of `tree` at a path such as `data.0.level`; `.` is the whole. KeyError if absent."""
    if isinstance(tree, dict) and path in tree:
        return tree[path]
    try:
        for step in filter(None, path.split(".")):
            tree = tree[int(step)] if isinstance(tree, list) else tree[step]
    except (LookupError, TypeError, ValueError):
        raise KeyError(path) from None
    return tree


def maybe(tree: Any, *paths: str) -> Any:
    """The first of the paths that is there and not null, or None."""
    for path in paths:
        try:
            if (found := follow(tree, path)) is not None:
                return found
        except KeyError:
            continue
    return None


def leaves(tree: dict[str, Any], prefix: str = "") -> list[tuple[str, object]]:
    """An object's values by dotted name."""
    found: list[tuple[str, object]] = []
    for name, value in tree.items():
        found += (
            leaves(value, f"{prefix}{name}.")
            if isinstance(value, dict)
            else [(prefix + name, value)]
        )
    return found


def to_time(given: object, unit: str, zone: tzinfo) -> int:
    """An ISO 8601 or epoch time. With the unit `auto`, its size tells the unit."""
    try:
        if isinstance(given, str) and re.fullmatch(r"\d+(\.\d+)?", given):
            given = float(given) if "." in given else int(given)
        if isinstance(given, str):
            time = parse_time(given, zone)
        elif isinstance(given, int | float) and not isinstance(given, bool):
            sizes = (size for size in _PER_SECOND.values() if abs(given) < 10**11 * size)
            per_second = next(sizes, 10**9) if unit == "auto" else _PER_SECOND[unit]
            exact = isinstance(given, int)
            time = (
                int(given) * SECOND // per_second if exact else round(given / per_second * SECOND)
            )
        else:
            raise ValueError
        if _YEAR_1 <= time <= _YEAR_9999:
            return time
    except (ValueError, OverflowError):
        pass
    raise BadMessageError(f"{repr(given)[:40]} is not a time")


def to_number(given: object) -> float | None:
    """A number, or None for the usual ways of saying that there is none."""
    if given is None or (isinstance(given, str) and given.strip().lower() in _MISSING):
        return None
    try:
        if isinstance(given, bool) or not isinstance(given, int | float | str) or "_" in str(given):
            raise ValueError
        number = float(given)
    except (ValueError, OverflowError):
        raise BadMessageError(f"{repr(given)[:40]} is not a number") from None
    return number if math.isfinite(number) else None
