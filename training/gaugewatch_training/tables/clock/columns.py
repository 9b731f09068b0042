"""Find the columns that hold a sheet's times."""

import re
import unicodedata
from dataclasses import dataclass
from functools import reduce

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
        return TimeColumns(list(parts.values()), spare, zones, tuple(parts))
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
    elif not parts and len(first) != 8:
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
        return len(first.partition(".")[0]) > 8
    return bool(parts["offset"] or _UTC.search(" ".join(sheet.names[c] for c in columns)))
