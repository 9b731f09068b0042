"""Read written times as the logger's clock showed them, before any zone is applied."""

import re
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gaugewatch_edge.arrays import Floats, Ints
from gaugewatch_edge.times import DAY, SECOND

from ..options import ReadOptions
from ..sheet import Sheet
from .date_orders import read_dates
from .stamps import is_stamp, stamp_parts

_SPREADSHEET_1970 = 25_569  # spreadsheets count days from the end of 1899
_SPREADSHEET_DAYS = (20_000, 80_000)  # the years 1954 to 2119
_EPOCH_SECONDS = (1e8, 1e10)  # 1973 to 2286
_PLAIN_ISO = r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d)?"
_NOT_A_TIME = (
    "is not a time; write it like 2024-05-01 10:00, or give `layout.time_format` in site.yaml"
)


@dataclass(frozen=True)
class WallTimes:
    """Times as the clock showed them, and the zone that each row gives, or an empty text."""

    times: Ints
    zones: "pd.Series[str] | str"
    order: str


def read_wall(sheet: Sheet, text: "pd.Series[str]", options: ReadOptions) -> WallTimes:
    """By `layout.time_format`, or else as ISO 8601, as numbers, or as any other date."""
    if layout := options.layout.time_format:
        return _laid_out(sheet, text, layout)
    for mark in ("", "Z"):
        if (
            re.fullmatch(_PLAIN_ISO + mark, text.iloc[0])
            and text.str.fullmatch(_PLAIN_ISO + mark).all()
        ):
            with suppress(ValueError):  # a date that does not exist is named below
                moments = text.str.removesuffix("Z").to_numpy(object).astype("datetime64[us]")
                return WallTimes(moments.astype(np.int64), mark and "UTC", "year-first")
    if text.str.fullmatch(r"(19|20)\d{6}").all():
        text = text.str[:4] + "-" + text.str[4:6] + "-" + text.str[6:]
    elif not is_stamp(text.iloc[0]) and text.str.fullmatch(r"\d+([.,]\d*)?([eE]\+?\d+)?").all():
        return _from_numbers(sheet, text.str.replace(",", "."))
    codes, distinct = pd.factorize(text)
    stamps = pd.Series(distinct, index=text.index[np.unique(codes, return_index=True)[1]])
    parts = stamp_parts(stamps)
    seconds = _seconds(parts)
    days, order = read_dates(sheet, stamps, parts, seconds, sheet.date_order or options.date_order)
    if (bad := np.isnan(days + seconds)).any():
        line = stamps.index[int(bad.argmax())]
        raise sheet.damage(line, f"{stamps[line][:60]!r} {_NOT_A_TIME}")
    times = days.astype(np.int64) * DAY + np.rint(seconds * SECOND).astype(np.int64)
    if parts["offset"].isna().all():
        return WallTimes(times[codes], "", order)
    return WallTimes(
        times[codes], parts["offset"].fillna("").iloc[codes].set_axis(text.index), order
    )


def _laid_out(sheet: Sheet, text: "pd.Series[str]", layout: str) -> WallTimes:
    midnight = text.str.contains(r" 24:?00(?::?00)?$")
    moments = pd.to_datetime(
        text.str.replace(r" 24(:?00(?::?00)?)$", r" 00\1", regex=True),
        format=layout,
        errors="coerce",
        utc=True,
    )
    if moments.isna().any():
        line = text.index[int(moments.isna().argmax())]
        raise sheet.damage(
            line, f"{text[line][:60]!r} is not written as `layout.time_format` says: {layout}"
        )
    times = moments.dt.tz_convert(None).to_numpy("datetime64[us]").astype(np.int64)
    return WallTimes(times + DAY * midnight.to_numpy(), "UTC" if "%z" in layout else "", layout)


def _from_numbers(sheet: Sheet, text: "pd.Series[str]") -> WallTimes:
    numbers = text.to_numpy(dtype=object).astype(float)
    if _all_within(numbers, _SPREADSHEET_DAYS):
        seconds = np.rint((numbers - _SPREADSHEET_1970) * 86_400)
        return WallTimes(seconds.astype(np.int64) * SECOND, "", "a spreadsheet's day numbers")
    if text.str.fullmatch(r"20[0-3]\d(0[1-9]|1[0-2])[0-3]\d([01]\d|2[0-4])").all():
        return _laid_out(sheet, text, "%Y%m%d%H")
    for per_second in (1, 1e3, 1e6, 1e9):
        if _all_within(numbers / per_second, _EPOCH_SECONDS):
            times = np.rint(numbers * (SECOND / per_second)).astype(np.int64)
            return WallTimes(times, "UTC", "counted from 1970")
    raise sheet.error(text.index[0], f"{text.iloc[0]!r} {_NOT_A_TIME}")


def _all_within(numbers: Floats, ends: tuple[float, float]) -> bool:
    return bool(((numbers > ends[0]) & (numbers < ends[1])).all())


def _seconds(parts: pd.DataFrame) -> Floats:
    hour, minute = (parts[name].astype(float).fillna(0) for name in ("hour", "minute"))
    second = parts["second"].fillna("0").astype(str).str.replace(",", ".").astype(float)
    halved = parts["half"].notna()
    valid = (minute < 60) & (second < 61) & ~(halved & (hour > 12))
    hour = hour.where(~halved, hour % 12 + 12 * (parts["half"] == "p"))
    seconds = hour * 3600 + minute * 60 + second
    return np.where(valid & (seconds <= 86_400), seconds, np.nan)
