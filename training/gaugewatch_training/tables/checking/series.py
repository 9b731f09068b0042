"""Doubt a sensor whose readings look like something else: a code, a date, or two series in one."""

import re
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from gaugewatch_edge.arrays import Floats, Ints
from gaugewatch_edge.sensors.quantities import guess_quantity

from ..options import ReadOptions
from ..table import Table, plain

# A larger table is tested on stretches of its rows, and only a doubted sensor on them all.
_MOST_CELLS, _STRETCHES, _LEAST_STRETCH = 2_000_000, 10, 200
_LEAST_READINGS = 6
_LISTED = 8
# Set on the real records that the benchmarks use, where they doubt little but true codes.
_ZIGZAG = 4  # times as large as the steps between every second, third or fourth reading
_FAR = 3  # times the range of the other readings
_FEW_CODES = 5
_WINDOW = 200  # readings, in each of which a zigzag is looked for
_LIKE_A_CODE = re.compile(r"-?([1-9])\1{2,}(\.\1*)?|-([1-9])\3\.\3+")

# Given a sensor's readings and their times, what is doubtful about them, if anything is.
_Test = Callable[[Floats, Ints], str | None]


def series_notes(table: Table, options: ReadOptions) -> Iterator[str]:
    """One note for each kind of doubt, which lists the sensors."""
    wanted, sample = set(map(plain, options.wanted)), _sample_rows(table)
    doubted: dict[_Test, list[str]] = {}
    for place, name in enumerate(table.sensors):
        tests: list[_Test] = [_zigzag]
        # In a sensor that a bundle or site.yaml names, an odd value is the detector's to flag.
        if plain(name) not in wanted:
            has_unit = table.units.get(name) or re.search(r"[(\[]", name)
            is_measure = has_unit or guess_quantity(name) != "unknown"
            tests += [_far_value, _constant, *(() if is_measure else (_codes, _part_of_date))]
        some = _readings(table, place, sample, options)
        for test in tests:
            found = test(*some)
            if found and not isinstance(sample, slice):
                found = test(*_readings(table, place, slice(None), options))
            if found:
                doubted.setdefault(test, []).append(f"{name} ({found})")
    for test, names in doubted.items():
        more = f" and {len(names) - _LISTED:,} more" if names[_LISTED:] else ""
        yield _ADVICE[test].format(", ".join(names[:_LISTED]) + more)


def _sample_rows(table: Table) -> Ints | slice:
    length = max(_MOST_CELLS // len(table.sensors) // _STRETCHES, _LEAST_STRETCH)
    if len(table.times) <= length * _STRETCHES:
        return slice(None)
    starts = np.linspace(0, len(table.times) - length, _STRETCHES).astype(np.int64)
    return (starts[:, None] + np.arange(length)).ravel()


def _readings(
    table: Table, place: int, rows: Ints | slice, options: ReadOptions
) -> tuple[Floats, Ints]:
    values, times = table.values[rows, place], table.times[rows]
    read = np.flatnonzero(np.isfinite(values) & ~np.isin(values, options.missing_values))
    read = read[np.argsort(times[read], kind="stable")]
    return values[read].clip(-1e100, 1e100), times[read]


def _zigzag(values: Floats, _: Ints) -> str | None:
    if len(values) < _LEAST_READINGS:
        return None
    length = min(len(values), _WINDOW)
    windows = values[: len(values) // length * length].reshape(-1, length)
    step, *longer = (
        np.abs(windows[:, lag:] - windows[:, :-lag]).mean(axis=1)
        for lag in range(1, min(4, length // 3) + 1)
    )
    # A steady reading may flicker between two neighbouring steps of the instrument.
    levels = 1 + np.count_nonzero(np.diff(np.sort(windows)), axis=1)
    flickers = (levels <= _FEW_CODES) & (
        _ZIGZAG * np.ptp(windows, axis=1) < np.abs(windows).max(axis=1)
    )
    if not (found := (step > _ZIGZAG * np.min(longer, axis=0)) & ~flickers).any():
        return None
    window = windows[found.argmax()]
    at = int(np.abs(np.diff(window)).argmax())
    return f"{window[at]:g} and {window[at + 1]:g}"


def _far_value(values: Floats, _: Ints) -> str | None:
    """Zero is left alone, as a dead probe gives it and the detector must see that."""
    for end in (values.min(), values.max()) if len(values) else ():
        rest = values[values != end]
        count, is_code = len(values) - len(rest), _LIKE_A_CODE.fullmatch(f"{end:.10g}")
        far = not len(rest) or np.abs(rest - end).min() > _FAR * np.ptp(rest)
        if end and far and (is_code or (count > 1 and len(rest) > 2 and np.ptp(rest))):
            return f"{end:.10g} in {count:,} of {len(values):,}"
    return None


def _constant(values: Floats, _: Ints) -> str | None:
    return f"{values[0]:g}" if len(values) >= _LEAST_READINGS and not np.ptp(values) else None


def _codes(values: Floats, _: Ints) -> str | None:
    distinct = np.unique(values) if (values == np.rint(values)).all() else values
    few = 1 < len(distinct) <= min(_FEW_CODES, len(values) // 3)
    return "only " + ", ".join(f"{code:g}" for code in distinct) if few else None


def _part_of_date(values: Floats, times: Ints) -> str | None:
    """The times are in UTC and the column may not be, so its hours may lead or lag."""
    if (values != np.rint(values)).any() or len(np.unique(values)) <= 2:
        return None
    moments = pd.DatetimeIndex(times.astype("datetime64[us]"))
    for part in ("year", "month", "day", "day_of_year", "minute"):
        if (values == getattr(moments, part)).mean() > 0.5:
            return f"the {part.replace('_', ' ')}"
    leads = np.unique((values - moments.hour.to_numpy()) % 24)
    wraps = values.min() <= 1 and 23 <= values.max() <= 24
    return "the hour" if wraps and len(leads) <= 2 else None


_LEAVE_OUT = "; if so, list it under `ignore` in site.yaml"
_ADVICE: dict[_Test, str] = {
    _zigzag: "zigzags between two levels, as two merged series do: {}; if so, name the column "
    "that tells them apart in `layout.station_columns` in site.yaml, or split the file",
    _far_value: "has a value far from the rest, as a missing-value code is: {}; if so, add it to "
    "`missing_values` in site.yaml",
    _constant: "never changes, so may be no sensor: {}" + _LEAVE_OUT,
    _codes: "may be a code, and not a sensor: {}" + _LEAVE_OUT,
    _part_of_date: "may be part of the date, and not a sensor: {}" + _LEAVE_OUT,
}
