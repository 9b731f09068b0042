"""Find the columns that hold a sheet's times."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce
from itertools import compress

import pandas as pd

from gaugewatch_edge.errors import GaugewatchError

from ..options import Layout
from ..sheet import Sheet
from .stamps import STAMP, is_clock, is_count, is_stamp, mentions_time, rewritten
from .zones import ZONE_WORDS

# In the order in which they are looked for: the first `mm` is the month, and the second the minute.
_PARTS = {
    "year": r"y{2,4}|yr|year|jahr|a[nñ]n?o|année|jaar|år|rok|vuosi",
    "month": r"mm?|mo|mon|month|monat|m[eê]s|mese|mois|maand|m[åa]n[ae]d|kk",
    "day": r"dd?|dy|day|tag|d[ií]a|jour|giorno|dag|pv",
    "day of year": r"doy|j(ulian)?[ _]?day|day[ _]of[ _]year",
    "hour": r"hh?|hh24|hr|hour|stunde|klo|"
    r"heure|h?ora|uur|time|(uhr)?zeit|hh:?mm(:?ss)?|hour[ _/]minute",
    "minute": r"mm|mn|mi|min|minu(tes?|to|ut)",
    "second": r"ss?|se[ck]|se[ck][ou]nd[seo]?|segundo",
}
_CLOCK_PARTS = ["hour", "minute", "second"]
_AFTER_PART = re.compile(
    r"[ _]*([(\[].*|(?<=[ _])(in[ _])?(utc|gmt|local|lst|[a-z]{1,2}[sde][tz])\b.*)"
)
_ZONE_COLUMN = re.compile(
    rf"(?i)tz(_?cd)?|time_? ?zone(_? ?code)?|(utc|gmt|tz)[_ ]?offset|zone|{ZONE_WORDS}"
)
_AS_FINE = 0.6  # of the most distinct times that any column has
_DATE_DIGITS = len("20240501")
_UTC = re.compile(r"(UTC|GMT)(?! ?[+-]| ?_?off)", re.IGNORECASE)


@dataclass(frozen=True)
class TimeColumns:
    """Where a sheet's times are."""

    read: list[int]  # joined, these give a time
    spare: list[int]  # others that say the same or another time
    zones: int | None = None  # a column that gives each row's zone
    parts: tuple[str, ...] = ()  # what each of `read` is, where they are a year, a month and so on
    chosen_as_utc: bool = False  # over a column of local times


def part_columns(names: list[str]) -> dict[str, int]:
    """The columns of a time that is given as its year, its day, and perhaps more, by part."""
    parts = _named_parts(names, list(_PARTS))
    by_month = parts.keys() >= {"year", "month", "day"}
    unused = {"day of year"} if by_month else {"month", "day"}
    if not (by_month or parts.keys() >= {"year", "day of year"}):
        return {}
    return {part: column for part, column in parts.items() if part not in unused}


def _named_parts(names: list[str], wanted: list[str]) -> dict[str, int]:
    """A heading may go on to give a zone or a form, as `Hour (GMT)` does."""
    folded = (unicodedata.normalize("NFKC", name[:80]).lower().strip("# ") for name in names[:50])
    bare = [_AFTER_PART.sub("", name) for name in folded]
    parts: dict[str, int] = {}
    for part in wanted:
        if {"minute": "hour", "second": "minute"}.get(part, "") not in ("", *parts):
            break
        fitting = [c for c, name in enumerate(bare) if re.fullmatch(_PARTS[part], name)]
        if columns := [column for column in fitting if column not in parts.values()]:
            parts[part] = columns[0]
    return parts


def find_time_columns(sheet: Sheet, layout: Layout) -> TimeColumns:
    """Those that `layout` gives, or else a date or a count of seconds, or else a time's parts."""
    names, firsts = sheet.names, sheet.firsts
    zones = _where(names, _ZONE_COLUMN.fullmatch)[:1]
    dated, named = _where(firsts, is_stamp), _where(names, mentions_time)
    clocks = _where(firsts, lambda cell: ":" in cell and is_clock(cell))
    counted = [c for c in named if c not in dated and is_count(firsts[c].removesuffix(".0"))]
    found = TimeColumns([], [*dated, *clocks, *counted, *zones], zones[0] if zones else None)
    if layout.time_columns:
        return replace(found, read=[sheet.column(n, "time_columns") for n in layout.time_columns])
    if layout.time_format and not dated:
        return replace(found, read=named[: layout.time_format.count(" ") + 1] or [0])
    dated.sort(key=lambda column: column not in named)
    if choices := [_with_clock(sheet, column, clocks, named) for column in dated + counted]:
        return _best_of(sheet, choices, found)
    if parts := part_columns(names):
        return replace(found, read=list(parts.values()), parts=tuple(parts))
    raise GaugewatchError(
        f"{sheet.source}: no column holds times such as 2024-05-01 10:00; give "
        "`layout.time_columns` and `layout.time_format` in site.yaml"
    )


def _where(cells: list[str], test: Callable[[str], object]) -> list[int]:
    return [column for column, cell in enumerate(cells) if test(cell)]


def _best_of(sheet: Sheet, choices: list[list[int]], found: TimeColumns) -> TimeColumns:
    """UTC times beat local ones, and else the first choice wins."""
    if len(choices) > 1:  # a column of dates alone, or of the download's time, has fewer values
        sizes = [len(sheet.cells[columns].drop_duplicates()) for columns in choices]
        choices = list(compress(choices, (size >= _AS_FINE * max(sizes) for size in sizes)))
    if len(choices) > 1 and (in_utc := [own for own in choices if _is_utc(sheet, own)]):
        return replace(found, read=in_utc[0], zones=None, chosen_as_utc=True)
    return replace(found, read=choices[0])


def joined_text(sheet: Sheet, columns: TimeColumns, layout: Layout) -> "pd.Series[str]":
    """Each row's time as one text."""
    texts = [sheet.text(column) for column in columns.read]
    if len(texts) > 1:
        texts = [
            text.str.removesuffix(".0") if text.str.fullmatch(r"[\d.]*").all() else text
            for text in texts
        ]
    if layout.time_format:
        if layout.time_format.endswith(" %H%M") and len(texts) > 1:
            texts[-1] = texts[-1].str.zfill(4)
    elif columns.parts:
        parts = dict(zip(columns.parts, texts, strict=True))
        clock = [parts[part] for part in _CLOCK_PARTS if part in parts]
        texts = [_date_of(parts), *([_clock_of(*clock)] if clock else [])]
    elif len(texts) > 1 and (len(texts) == 2 or not layout.time_columns):
        dates, *clock = texts[::-1] if is_clock(texts[0].iloc[0]) else texts
        dates = dates.str.replace(r"[T ]00:00(:00)?$", "", regex=True)
        dates = dates.str.replace(r"^((?:19|20)\d\d)(\d\d)(\d\d)$", r"\1-\2-\3", regex=True)
        texts = [dates, _clock_of(*clock)]
    return reduce(lambda one, other: one + " " + other, texts)


def _date_of(parts: "dict[str, pd.Series[str]]") -> "pd.Series[str]":
    year = parts["year"]
    year = year.mask(
        year.str.len() == 2, year.str.match("[7-9]").map({True: "19", False: "20"}) + year
    )
    if "day" in parts:
        return year + "-" + parts["month"] + "-" + parts["day"]
    written = year + " day " + parts["day of year"]
    dates = pd.to_datetime(written, format="%Y day %j", errors="coerce").dt.strftime("%Y-%m-%d")
    return dates.where(dates.str[:4] == year, written)


def _clock_of(first: "pd.Series[str]", *others: "pd.Series[str]") -> "pd.Series[str]":
    """From hours, minutes and seconds, or from one column, which may lack its colons."""
    if not first.str.fullmatch(r"\d{1,6}").all():
        return first
    width = int(first.str.len().max())
    digits = first.str.zfill(max(width + width % 2, 2))
    if others and width <= 2:
        return reduce(lambda clock, part: clock + ":" + part.str.zfill(2), others, digits)
    digits = digits.str.ljust(6, "0")
    return digits.str[:2] + ":" + digits.str[2:4] + ":" + digits.str[4:]


def _with_clock(sheet: Sheet, column: int, clocks: list[int], named: list[int]) -> list[int]:
    """A column of dates, and the nearest of times of day if it has none of its own."""
    first = sheet.firsts[column]
    parts = STAMP.fullmatch(rewritten(first))
    if parts and parts["hour"]:
        if not (clocks and sheet.text(column).str.contains(r"[T ]00:00(?::00)?$").all()):
            return [column]
    elif not parts and len(first) != _DATE_DIGITS:
        return [column]
    if clocks:
        return [column, min(clocks, key=lambda c: (c not in named, abs(c - column), c < column))]
    # Beside a date, a heading of one letter is more likely a stage, H, than an hour.
    numbered = [
        name if re.fullmatch(r"\d{1,6}(\.0)?", first) and c != column and name[1:] else ""
        for c, (name, first) in enumerate(zip(sheet.names, sheet.firsts, strict=False))
    ]
    return [column, *_named_parts(numbered, _CLOCK_PARTS).values()]


def _is_utc(sheet: Sheet, columns: list[int]) -> bool:
    first = " ".join(sheet.firsts[column] for column in columns)
    parts = STAMP.fullmatch(rewritten(first))
    if not parts:
        return len(first.partition(".")[0]) > _DATE_DIGITS
    return bool(parts["offset"] or _UTC.search(" ".join(sheet.names[c] for c in columns)))
