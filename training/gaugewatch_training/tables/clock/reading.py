"""Read a sheet's times as microseconds since 1970 UTC."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gaugewatch_edge.arrays import Floats, Ints
from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.times import DAY, SECOND

from ..options import ReadOptions
from ..sheet import Sheet
from .columns import TimeColumns, find_time_columns, joined_text
from .date_orders import read_dates
from .stamps import is_stamp, stamp_parts
from .zones import FIRST_TIME, LAST_TIME, from_local, is_fixed, repeated_hour, stated_zone

_SPREADSHEET_1970 = 25_569  # spreadsheets count days from the end of 1899
_PLAIN_ISO = r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d)?"
_NOT_A_TIME = (
    "is not a time; write it like 2024-05-01 10:00, or give `layout.time_format` in site.yaml"
)


@dataclass(frozen=True)
class Times:
    """Each row's time, and what was decided."""

    utc: Ints
    wall: Ints  # as the logger's clock showed them
    columns: TimeColumns
    zone: str  # for a person
    order: str
    zoned: bool  # the file states its zone
    notes: tuple[str, ...] = ()
    repeats_an_hour: bool = False


@dataclass(frozen=True)
class _ClockTimes:
    """Times as the clock showed them, and the zone that each row gives, or an empty text."""

    times: Ints
    zones: "pd.Series[str] | str"
    order: str


def read_times(sheet: Sheet, options: ReadOptions) -> Times:
    """A zone in a row beats `layout.zone`, which beats one in a header, which beats `zone`."""
    columns = find_time_columns(sheet, options.layout)
    text = joined_text(sheet, columns, options.layout)
    times = _in_utc(sheet, columns, text, options)
    if (outside := (times.utc < FIRST_TIME) | (times.utc > LAST_TIME)).any():
        row = int(outside.argmax())
        raise sheet.damage(
            text.index[row],
            f"{text.iloc[row][:60]!r} is outside the years 1 to 9999 in UTC; correct the time, or "
            "remove the row",
        )
    return times


def _in_utc(
    sheet: Sheet, columns: TimeColumns, text: "pd.Series[str]", options: ReadOptions
) -> Times:
    wall = _read_wall(sheet, text, options)
    if options.layout.midnight_ends_day:
        ended = (wall.times % DAY == 0) & ~text.str.contains(r"[T ]24:?00").to_numpy()
        wall = replace(wall, times=wall.times + DAY * ended)
    zones = wall.zones
    if isinstance(zones, str) and not zones:
        zones = (
            "UTC"
            if columns.chosen_as_utc
            else ""
            if columns.zones is None
            else sheet.text(columns.zones)
        )
    own = _by_row(sheet, text, zones, options)
    utc, local = wall.times.copy(), np.ones(len(text), dtype=bool)
    for name, rows in own.items():
        utc[rows], local[rows] = from_local(sheet, text[rows], wall.times[rows], name), False
    if not local.any():
        forced = options.layout.zone
        note = f"{sheet.source}: each row gives its own zone, so {forced} is not used"
        said = f"{' and '.join(sorted(own))}, as each row says"
        return Times(utc, wall.times, columns, said, wall.order, True, (note,) if forced else ())
    back = repeated_hour(wall.times[local])
    if back is not None and not _differs(sheet, wall.times[local], local, back, columns):
        back = None
    zone, why, zoned, notes = _file_zone(sheet, columns, options, back is not None)
    if back is not None and (zone is None or is_fixed(zone)):
        line = text.index[local][back]
        problem = (
            f"the clock goes back an hour at {text[line]!r}, as it does when daylight saving ends"
        )
        advice = "pass the place's zone, as in --zone America/Denver, or set `zone` in site.yaml"
        if zone is not None:
            raise sheet.error(line, f"{problem}, which the fixed offset {zone} cannot; {advice}")
        notes += (f"{sheet.source}, line {line}: {problem}, so these are not UTC; {advice}",)
    if zone:
        utc[local] = from_local(sheet, text[local], wall.times[local], zone)
    said = f"{zone or 'UTC'}, {why}"
    return Times(utc, wall.times, columns, said, wall.order, zoned, notes, back is not None)


def _differs(sheet: Sheet, wall: Ints, local: np.ndarray, row: int, columns: TimeColumns) -> bool:
    """Whether a row is new, and not part of an hour that was downloaded twice."""
    earlier = np.flatnonzero(wall[:row] == wall[row])
    if not len(earlier):
        return True
    rows = np.flatnonzero(local)[[earlier[0], row]]
    numbers = sheet.cells.iloc[rows].drop(columns=columns.read).select_dtypes("float")
    one, other = (
        (numbers if numbers.size else sheet.cells.iloc[rows]).astype(str).fillna("").to_numpy()
    )
    return bool((one != other).any())


def _file_zone(
    sheet: Sheet, columns: TimeColumns, options: ReadOptions, goes_back: bool
) -> tuple[str | None, str, bool, tuple[str, ...]]:
    """The zone of rows that give none, why it is that, whether the file states one, and notes."""
    headings = [
        name for c in columns.read for name in (sheet.names[c], *sheet.other_names.get(c, ()))
    ]
    stated, unclear = None, ""
    for text in filter(None, [*headings, sheet.zone]):
        try:
            stated = stated_zone(text)
        except LookupError as error:
            unclear = str(error)
        if text is sheet.zone and not (stated or unclear):
            unclear = f"the zone {text[:80]!r} is not known"
        if stated:
            break
    given = options.layout.zone or options.zone
    contradicted = goes_back and stated and given and is_fixed(stated) and not is_fixed(given)
    if stated and (options.layout.zone or contradicted):
        note = f"{sheet.source}: states the zone {stated}, but {given} is used, as given"
        return given, "as given", True, (note,) if given != stated else ()
    if stated:
        return stated, "as the file states", True, ()
    if unclear and not given:
        raise GaugewatchError(
            f"{sheet.source}: {unclear}; pass --zone, such as -06:00 or America/Chicago, or set "
            "`zone` in site.yaml"
        )
    return (
        given,
        "as given" if given else "as the file states none; pass --zone if it is local",
        False,
        (),
    )


def _by_row(
    sheet: Sheet, text: "pd.Series[str]", zones: "pd.Series[str] | str", options: ReadOptions
) -> dict[str, np.ndarray]:
    """Which rows are in each zone that rows give."""
    if isinstance(zones, str):
        return {zones: np.ones(len(text), dtype=bool)} if zones else {}
    written = {zone.upper() for zone in zones.unique()}
    american = sheet.format.startswith("USGS") or bool(
        written & {"CDT", "ADT", "EST", "MST", "PST"}
    )
    found: dict[str, np.ndarray] = {}
    for each in filter(None, zones.unique()):
        rows, zone = (zones == each).to_numpy(), None
        with suppress(LookupError):
            signed = f"+{each}" if each[0].isdigit() else each
            zone = stated_zone(signed if "/" in each else signed.upper(), american)
        if zone is None and not options.zone:
            raise sheet.error(
                (zones == each).idxmax(),
                f"the zone {each.upper()!r} is not known, or is that of more than one place; pass "
                "--zone, or set `zone` in site.yaml",
            )
        if zone:
            found[zone] = found.get(zone, False) | rows
    return found


def _read_wall(sheet: Sheet, text: "pd.Series[str]", options: ReadOptions) -> _ClockTimes:
    if layout := options.layout.time_format:
        return _laid_out(sheet, text, layout)
    for mark in ("", "Z"):
        if (
            re.fullmatch(_PLAIN_ISO + mark, text.iloc[0])
            and text.str.fullmatch(_PLAIN_ISO + mark).all()
        ):
            with suppress(ValueError):  # a date that does not exist is named below
                moments = text.str.removesuffix("Z").to_numpy(object).astype("datetime64[us]")
                return _ClockTimes(moments.astype(np.int64), mark and "UTC", "year-first")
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
        return _ClockTimes(times[codes], "", order)
    return _ClockTimes(
        times[codes], parts["offset"].fillna("").iloc[codes].set_axis(text.index), order
    )


def _laid_out(sheet: Sheet, text: "pd.Series[str]", layout: str) -> _ClockTimes:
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
    return _ClockTimes(times + DAY * midnight.to_numpy(), "UTC" if "%z" in layout else "", layout)


def _from_numbers(sheet: Sheet, text: "pd.Series[str]") -> _ClockTimes:
    numbers = text.to_numpy(dtype=object).astype(float)
    if (numbers > 20_000).all() and (numbers < 80_000).all():
        seconds = np.rint((numbers - _SPREADSHEET_1970) * 86_400)
        return _ClockTimes(seconds.astype(np.int64) * SECOND, "", "a spreadsheet's day numbers")
    if text.str.fullmatch(r"20[0-3]\d(0[1-9]|1[0-2])[0-3]\d([01]\d|2[0-4])").all():
        return _laid_out(sheet, text, "%Y%m%d%H")
    for per_second in (1, 1e3, 1e6, 1e9):
        if (numbers > 1e8 * per_second).all() and (numbers < 1e10 * per_second).all():
            times = np.rint(numbers * (SECOND / per_second)).astype(np.int64)
            return _ClockTimes(times, "UTC", "counted from 1970")
    raise sheet.error(text.index[0], f"{text.iloc[0]!r} {_NOT_A_TIME}")


def _seconds(parts: pd.DataFrame) -> Floats:
    hour, minute = (parts[name].astype(float).fillna(0) for name in ("hour", "minute"))
    second = parts["second"].fillna("0").astype(str).str.replace(",", ".").astype(float)
    halved = parts["half"].notna()
    valid = (minute < 60) & (second < 61) & ~(halved & (hour > 12))
    hour = hour.where(~halved, hour % 12 + 12 * (parts["half"] == "p"))
    seconds = hour * 3600 + minute * 60 + second
    return np.where(valid & (seconds <= 86_400), seconds, np.nan)
