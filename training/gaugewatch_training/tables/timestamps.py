"""Find a sheet's time column and read it. What is ambiguous is an error, never a guess."""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from gaugewatch_edge.arrays import Ints
from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.times import SECOND, parse_zone

from .sheet import ReadOptions, Sheet, first_line

_SPREADSHEET_1970 = 25_569  # spreadsheets count days from the end of 1899
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = (
    r"(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?\s*(?P<offset>z|utc|gmt|[+-]\d\d(?::?\d\d)?)?"
)
_STAMP = re.compile(
    r"(?P<a>\d{1,4}|[a-z]{3,9})[-/. ]+(?P<b>\d{1,2}|[a-z]{3,9})[-/., ]+(?P<c>\d{4}|\d{1,2})"
    rf"(?:[t,\s]+{_CLOCK})?"
)
_PLAIN_ISO = r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d)?Z?"
_TIME_NAME = re.compile(
    r"(iso 8601|date|time|date[ _/-]?time|time[ _]?stamp|datum|fecha|zeit)(\b|_).*"
)


def is_time_name(name: str) -> bool:
    """Whether a column's name says that it holds dates or times."""
    return _TIME_NAME.fullmatch(name.lower()) is not None


def looks_like_time(cell: str, numbers_too: bool = False) -> bool:
    """Whether a cell holds a date. Under a time's name, a number may be an epoch time."""
    if numbers_too and re.fullmatch(r"\d+([.,]\d*)?", cell):
        return True
    return _STAMP.fullmatch(cell.lower()) is not None


def time_columns(sheet: Sheet) -> list[int]:
    """The column of dates, then the column of clock times if they are apart."""
    firsts = {c: _first_cell(sheet, c) for c in range(len(sheet.names))}
    named = [c for c in firsts if is_time_name(sheet.names[c])]
    dates = [c for c in [*named, *firsts] if looks_like_time(firsts[c])]
    dates = dates or [c for c in named if looks_like_time(firsts[c], numbers_too=True)]
    if not dates:
        raise GaugewatchError(f"{sheet.source}: no column holds times such as 2024-05-01 10:00")
    clocks = [c for c in [*named, *firsts] if re.fullmatch(_CLOCK, firsts[c].lower())]
    return dates[:1] if ":" in firsts[dates[0]] else dates[:1] + clocks[:1]


def states_zone(sheet: Sheet, columns: list[int]) -> bool:
    """Whether the times need no zone from the user."""
    first = " ".join(_first_cell(sheet, column) for column in columns).lower()
    parts = _STAMP.fullmatch(first)
    return bool(sheet.zone or (parts["offset"] if parts else len(first.partition(".")[0]) > 6))


def _first_cell(sheet: Sheet, column: int) -> str:
    line = sheet.cells[column].first_valid_index()
    return "" if line is None else str(sheet.cells[column].loc[line]).strip()


def read_times(sheet: Sheet, columns: list[int], options: ReadOptions) -> Ints:
    """Microseconds since 1970 UTC for each row."""
    options = replace(
        options, zone=sheet.zone or options.zone, date_order=sheet.date_order or options.date_order
    )
    text = sheet.text(columns[0])
    for column in columns[1:]:
        text = text + " " + sheet.text(column)
    if not options.zone and text.str.fullmatch(_PLAIN_ISO).all():
        with suppress(ValueError):  # a date that does not exist is named below
            return text.str.rstrip("Z").to_numpy(object).astype("datetime64[us]").astype(np.int64)
    if text.str.fullmatch(r"\d+([.,]\d*)?").all():
        text = text.str.replace(",", ".")
        times = _from_numbers(sheet, text)
        in_days = float(text.iloc[0]) < 1e6
        return _from_local(sheet, text, times, options.zone) if in_days and options.zone else times
    codes, distinct = pd.factorize(text)
    lines = text.index[np.unique(codes, return_index=True)[1]]
    stamps = pd.Series(distinct, index=lines)
    parts = stamps.str.lower().str.extract(f"^{_STAMP.pattern}$")
    dates = _dates(sheet, stamps, parts, options)
    wall = dates + _clock(parts)
    if wall.isna().any():
        line = first_line(wall.isna())
        raise sheet.error(line, f"{stamps[line]!r} is not a time; write it like 2024-05-01 10:00")
    offsets = parts["offset"].map(_offset_seconds, na_action="ignore").to_numpy(float)[codes]
    times = wall.to_numpy("datetime64[us]").astype(np.int64)[codes]
    local = np.isnan(offsets)
    times[~local] -= (offsets[~local] * SECOND).astype(np.int64)
    if options.zone and local.any():
        times[local] = _from_local(sheet, text[local], times[local], options.zone)
    return times


def _from_numbers(sheet: Sheet, text: "pd.Series[str]") -> Ints:
    numbers = text.to_numpy(dtype=object).astype(float)
    if (numbers > 20_000).all() and (numbers < 80_000).all():
        return np.rint((numbers - _SPREADSHEET_1970) * 86_400).astype(np.int64) * SECOND
    for per_second in (1, 1e3, 1e6, 1e9):
        if (numbers > 1e8 * per_second).all() and (numbers < 1e10 * per_second).all():
            return np.rint(numbers * (SECOND / per_second)).astype(np.int64)
    raise sheet.error(
        text.index[0], f"{text.iloc[0]!r} is not a time; write it like 2024-05-01 10:00"
    )


def _dates(
    sheet: Sheet, stamps: "pd.Series[str]", parts: pd.DataFrame, options: ReadOptions
) -> "pd.Series[pd.Timestamp]":
    a, b, c = (parts[name].map(_date_part, na_action="ignore").astype(float) for name in "abc")
    year_first = parts["a"].str.fullmatch(r"\d{4}", na=False)
    year = a.where(year_first, c.where(c >= 100, c + np.where(c < 69, 2000, 1900)))

    def assemble(day_first: bool) -> "pd.Series[pd.Timestamp]":
        in_words = {name: parts[name].str.fullmatch("[a-z]+", na=False) for name in "ab"}
        month_leads = ~year_first & (in_words["a"] | (~in_words["b"] & (not day_first)))
        day = c.where(year_first, b.where(month_leads, a))
        fields = pd.DataFrame({"year": year, "month": a.where(month_leads, b), "day": day})
        return pd.to_datetime(fields, errors="coerce").dt.as_unit("us")

    if options.date_order:
        return assemble(options.date_order == "day-first")
    day_first, month_first = assemble(True), assemble(False)
    failures = day_first.isna().sum() - month_first.isna().sum()
    if failures == 0 and not day_first.equals(month_first):
        line = first_line((day_first != month_first) & (day_first.notna() | month_first.notna()))
        raise sheet.error(
            line,
            f"cannot tell whether {stamps[line]!r} has the day or the month first; "
            "pass --date-order day-first or --date-order month-first",
        )
    return month_first if failures > 0 else day_first


def _date_part(part: str) -> float:
    if part.isdigit():
        return float(part)
    return _MONTHS.index(part[:3]) + 1 if part[:3] in _MONTHS else np.nan


def _clock(parts: pd.DataFrame) -> "pd.Series[pd.Timedelta]":
    hour, minute = (parts[name].astype(float).fillna(0) for name in ("hour", "minute"))
    second = parts["second"].fillna("0").astype(str).str.replace(",", ".").astype(float)
    halved = parts["half"].notna()
    valid = (minute < 60) & (second < 61) & ~(halved & (hour > 12))
    hour = hour.where(~halved, hour % 12 + 12 * (parts["half"] == "p"))
    seconds = hour * 3600 + minute * 60 + second
    return pd.to_timedelta((seconds.where(valid & (seconds <= 86_400)) * SECOND).round(), unit="us")


def _offset_seconds(offset: str) -> float:
    if offset[0] not in "+-":
        return 0.0
    digits = offset[1:].replace(":", "").ljust(4, "0")
    return (int(digits[:2]) * 3600 + int(digits[2:]) * 60) * (-1 if offset[0] == "-" else 1)


def _from_local(sheet: Sheet, text: "pd.Series[str]", wall: Ints, zone: str) -> Ints:
    """Apply a zone. In the hour that a clock repeats, the order of the rows tells which it is."""
    naive = pd.DatetimeIndex(wall.astype("datetime64[us]"))
    earlier, later = (
        naive.tz_localize(parse_zone(zone), ambiguous=np.full(len(wall), first), nonexistent="NaT")
        for first in (True, False)
    )
    if earlier.isna().any():
        line = text.index[int(earlier.isna().argmax())]
        raise sheet.error(
            line,
            f"{text[line]!r} does not exist in {zone}, whose clocks skipped it; if the logger "
            "keeps standard time all year, give the zone as a fixed offset such as +10:00",
        )
    first, second = (side.tz_convert(None).to_numpy().astype(np.int64) for side in (earlier, later))
    newest_first = wall[0] > wall[-1]
    times = (second if newest_first else first).copy()
    turned = False
    for row in np.flatnonzero(first != second):
        follows = row > 0 and first[row - 1] != second[row - 1]
        step = (wall[row] - wall[row - 1]) * (-1 if newest_first else 1)
        # An hourly record repeats the very same time; a long table repeats it for each sensor.
        again = step == 0 and (row < 2 or wall[row - 2] != wall[row]) and len(set(wall[:4])) > 3
        turned = bool(follows and (turned or step < 0 or again))
        if turned:
            times[row] = (first if newest_first else second)[row]
    return times
