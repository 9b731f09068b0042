"""Read a sheet's times as microseconds since 1970 UTC."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gaugewatch_edge.arrays import Ints
from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.times import DAY

from ..options import ReadOptions
from ..sheet import Sheet
from .columns import TimeColumns, find_time_columns, joined_text
from .wall import read_wall
from .zones import FIRST_TIME, LAST_TIME, from_local, is_fixed, repeated_hour, stated_zone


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
    wall = read_wall(sheet, text, options)
    if options.layout.midnight_ends_day:
        ended = (wall.times % DAY == 0) & ~text.str.contains(r"[T ]24:?00").to_numpy()
        wall = replace(wall, times=wall.times + DAY * ended)
    zones = wall.zones
    if isinstance(zones, str) and not zones:
        zones = _column_zones(sheet, columns)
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


def _column_zones(sheet: Sheet, columns: TimeColumns) -> "pd.Series[str] | str":
    if columns.chosen_as_utc:
        return "UTC"
    return "" if columns.zones is None else sheet.text(columns.zones)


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


def _header_zone(sheet: Sheet, columns: TimeColumns) -> tuple[str | None, str]:
    """The zone in the times' headings or the preamble, and why any other was not understood."""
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
    return stated, unclear


def _file_zone(
    sheet: Sheet, columns: TimeColumns, options: ReadOptions, goes_back: bool
) -> tuple[str | None, str, bool, tuple[str, ...]]:
    """The zone of rows that give none, why it is that, whether the file states one, and notes."""
    stated, unclear = _header_zone(sheet, columns)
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
