"""Find the columns that hold a sheet's times."""

import re
from dataclasses import dataclass
from functools import reduce

import pandas as pd

from gaugewatch_edge.errors import GaugewatchError

from ..options import Layout
from ..sheet import Sheet
from .stamps import STAMP, is_clock, is_count, is_stamp, mentions_time, rewritten

_PARTS = (
    r"y{2,4}|yr|year|jahr|a[nñ]o",
    r"mm?|mo|mon|month|monat|mes",
    r"dd?|dy|day|tag|d[ií]a",
    r"hh?|hr|hour|stunde",
    r"mm|mn|mi|min|minutes?",
    r"ss?|sec|seconds?",
)
_ZONE_COLUMN = re.compile(r"tz(_?cd)?|time_? ?zone(_? ?code)?|(utc|gmt|tz)[_ ]?offset|zone", re.I)
_UTC = re.compile(r"(UTC|GMT)(?! ?[+-]| ?_?off)", re.IGNORECASE)


@dataclass(frozen=True)
class TimeColumns:
    """Where a sheet's times are."""

    read: list[int]  # joined, these give a time
    spare: list[int]  # others that say the same or another time
    zones: int | None = None  # a column that gives each row's zone
    in_parts: bool = False  # `read` are the year, the month, the day and so on
    chosen_as_utc: bool = False  # over a column of local times


def part_columns(names: list[str]) -> list[int]:
    """The columns of a time that is given as its year, month, day, and perhaps more."""
    folded, columns = [name.lower().lstrip("#").strip() for name in names[:50]], []
    for pattern in _PARTS:
        fitting = (
            c for c, name in enumerate(folded) if c not in columns and re.fullmatch(pattern, name)
        )
        if (column := next(fitting, None)) is None:
            break
        columns.append(column)
    return columns if len(columns) >= 3 else []


def find_time_columns(sheet: Sheet, layout: Layout) -> TimeColumns:
    """A column of UTC times beats a local one, and a column with a time's name beats another."""
    names, firsts = sheet.names, sheet.firsts
    zones = next((c for c, name in enumerate(names) if _ZONE_COLUMN.fullmatch(name)), None)
    dated = [c for c, cell in enumerate(firsts) if is_stamp(cell)]
    clocks = [c for c, cell in enumerate(firsts) if ":" in cell and is_clock(cell)]
    named = [c for c, name in enumerate(names) if mentions_time(name)]
    counted = [c for c in named if c not in dated and is_count(firsts[c].removesuffix(".0"))]
    spare = [*dated, *clocks, *counted, *([] if zones is None else [zones])]
    if layout.time_columns:
        return TimeColumns(
            [sheet.column(n, "time_columns") for n in layout.time_columns], spare, zones
        )
    if layout.time_format and not dated:
        return TimeColumns(
            named[: layout.time_format.count(" ") + 1 if len(named) > 1 else 1] or [0], spare, zones
        )
    dated.sort(key=lambda column: column not in named)
    choices = [_with_clock(sheet, column, clocks, named) for column in dated + counted]
    if not choices and (parts := part_columns(names)):
        return TimeColumns(parts, spare, zones, in_parts=True)
    if not choices:
        raise GaugewatchError(
            f"{sheet.source}: no column holds times such as 2024-05-01 10:00; give "
            "`layout.time_columns` and `layout.time_format` in site.yaml"
        )
    if len(choices) == 1:
        return TimeColumns(choices[0], spare, zones)
    # A column of dates alone, or of the time of the download, has fewer values.
    sizes = [len(sheet.cells[columns].drop_duplicates()) for columns in choices]
    choices = [
        columns for columns, size in zip(choices, sizes, strict=True) if size >= 0.6 * max(sizes)
    ]
    in_utc = [columns for columns in choices if _is_utc(sheet, columns)]
    if in_utc and len(choices) > 1:
        return TimeColumns(in_utc[0], spare, chosen_as_utc=True)
    return TimeColumns(choices[0], spare, zones)


def joined_text(sheet: Sheet, columns: TimeColumns, layout: Layout) -> "pd.Series[str]":
    """Each row's time as one text."""
    texts = [sheet.text(column) for column in columns.read]
    if len(texts) > 1:
        texts = [
            text.str.removesuffix(".0") if text.str.fullmatch(r"[\d.]*").all() else text
            for text in texts
        ]
    if columns.in_parts:
        year, month, day, *clock = texts
        year = year.where(
            year.str.len() != 2, year.str.match("[7-9]").map({True: "19", False: "20"}) + year
        )
        hour, minute, second = (part.str.zfill(2) for part in [*clock, *[year.str[:0]] * 3][:3])
        return year + "-" + month + "-" + day + " " + hour + ":" + minute + ":" + second
    if layout.time_format and layout.time_format.endswith(" %H%M") and len(texts) > 1:
        texts[-1] = texts[-1].str.zfill(4)
    if len(texts) == 2 and not layout.time_format:
        texts = _as_date_and_clock(sheet, columns.read[1], *texts)
    return reduce(lambda one, other: one + " " + other, texts)


def _as_date_and_clock(
    sheet: Sheet, column: int, dates: "pd.Series[str]", clocks: "pd.Series[str]"
) -> "list[pd.Series[str]]":
    if is_clock(dates.iloc[0]):
        dates, clocks = clocks, dates
    dates = dates.str.replace(r"[T ]00:00(:00)?$", "", regex=True)
    dates = dates.str.replace(r"^((?:19|20)\d\d)(\d\d)(\d\d)$", r"\1-\2-\3", regex=True)
    if clocks.str.fullmatch(r"\d{1,6}").all():  # hours, or hours and minutes with no colon
        width = int(clocks.str.len().max())
        digits = clocks.str.zfill(max(width + width % 2, 2)).str.ljust(6, "0")
        clocks = digits.str[:2] + ":" + digits.str[2:4] + ":" + digits.str[4:]
    return [dates, clocks]


def _with_clock(sheet: Sheet, column: int, clocks: list[int], named: list[int]) -> list[int]:
    """A column of dates, and the nearest of times of day if it has none of its own."""
    first = sheet.firsts[column]
    parts = STAMP.fullmatch(rewritten(first))
    if parts and parts["hour"]:
        if not (clocks and sheet.text(column).str.contains(r"[T ]00:00(?::00)?$").all()):
            return [column]
    elif not parts and len(first) != 8:
        return [column]
    plain = r"time|hhmm(ss)?|hour|hr|time \(hhmm(ss)?\)"
    numbered = [
        c
        for c, name in enumerate(sheet.names)
        if re.fullmatch(plain, name.lower()) and re.fullmatch(r"\d{1,6}(\.0)?", sheet.firsts[c])
    ]
    others = sorted(clocks or numbered, key=lambda c: (c not in named, abs(c - column - 0.1)))
    return [column, *others[:1]]


def _is_utc(sheet: Sheet, columns: list[int]) -> bool:
    first = " ".join(sheet.firsts[column] for column in columns)
    parts = STAMP.fullmatch(rewritten(first))
    if not parts:
        return len(first.partition(".")[0]) > 8
    return bool(parts["offset"] or _UTC.search(" ".join(sheet.names[c] for c in columns)))
