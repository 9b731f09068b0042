"""A limit in site.yaml that may differ by month."""

import math

Monthly = float | tuple[float | None, ...] | dict[str, float]

_NAMES = (
    *("january", "february", "march", "april", "may", "june", "july", "august"),
    *("september", "october", "november", "december"),
)


def by_month(limit: Monthly | None) -> tuple[float | None, ...] | None:
    """Twelve limits, from one number, a list of twelve, or a mapping such as `{nov-mar: 4}`."""
    if limit is None:
        return None
    if isinstance(limit, dict):
        named = [(month, value) for key, value in limit.items() for month in _months(key)]
        if len(dict(named)) < len(named):
            raise ValueError("a month has two limits")
        limit = tuple(dict(named).get(month) for month in range(12))
    months = limit if isinstance(limit, tuple) else (limit,) * 12
    if len(months) != 12:
        raise ValueError(f"a list of limits needs one for each month, and has {len(months)}")
    if not all(math.isfinite(value) for value in months if value is not None):
        raise ValueError("suspect_min and suspect_max must be finite numbers")
    return months


def _months(key: str) -> list[int]:
    first, _, last = key.lower().partition("-")
    start, end = _month(first.strip()), _month((last or first).strip())
    return [(start + step) % 12 for step in range((end - start) % 12 + 1)]


def _month(word: str) -> int:
    for place, name in enumerate(_NAMES):
        if word.lstrip("0") == str(place + 1) or (len(word) >= 3 and name.startswith(word)):
            return place
    raise ValueError(f"{word!r} is not a month; write it like jul, 7 or nov-mar")
