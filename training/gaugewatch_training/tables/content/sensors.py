"""Turn a sheet's columns into sensors, whether it is wide, long, or has a row for each station."""

import re
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
import pandas as pd

from gaugewatch_edge.arrays import Floats, Ints
from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.flags_csv import from_cell

from ..clock.reading import Times, read_times
from ..clock.stamps import is_time_name
from ..joining import join
from ..limits import check_size
from ..options import Layout, ReadOptions
from ..sheet import Sheet
from ..table import Decisions, Table, plain
from .keys import first_language, missed_keys, station_columns, usual_keys
from .numbers import is_number, read_numbers, remark_rows
from .roles import is_code_or_count, is_event, is_no_sensor

_VALUES = ("value", "reading", "result", "datavalue", "resultmeasurevalue", "numeriekewaarde")
_FORMER_KEYS = ("sensor", "sensorid", "sensorname", "station", "site", "variable", "parameter")


class NoSensorsError(GaugewatchError):
    """A sheet has times but no readings, as a page of events has."""


@dataclass(frozen=True)
class _Columns:
    sensors: dict[int, Floats]
    left_out: list[int]


def to_table(sheet: Sheet, options: ReadOptions) -> Table:
    """Read a sheet's times and sensors. The rows stay in the file's order."""
    sheet = _without_remarks(sheet, options)
    times, others = _timed(sheet, options)
    layout = options.layout
    keys = usual_keys(sheet, others)
    if layout.station_columns is not None:
        keys = [sheet.column(name, "station_columns") for name in layout.station_columns]
    others = [column for column in others if column not in keys]
    value = _find_value(sheet, others, layout)
    if value is not None and (keys or layout.value_column):
        columns = _value_column(sheet, value)
    else:
        columns = _sensor_columns(sheet, times.utc, others, options)
    if layout.station_columns is None:
        rest, lenient = [column for column in others if column != value], times.repeats_an_hour
        if missed := missed_keys(sheet, times.utc, keys, columns.sensors, rest, lenient):
            keys = sorted(keys + missed)
    if keys and value is not None:
        table = _from_long(sheet, times.utc, keys, value, others, options)
    else:
        table = _from_wide(sheet, times.utc, keys, _beside_value(sheet, columns, value, options))
    timed_by = " and ".join(sheet.names[c] or f"column {c + 1}" for c in times.columns.read)
    decided = Decisions(sheet.source, sheet.format, timed_by, times.zone, times.order)
    return replace(
        table,
        notes=(*sheet.notes, *times.notes, *table.notes),
        formats=(sheet.format,) if sheet.format else (),
        station=sheet.station,
        zoned=times.zoned,
        decisions=(decided,),
    )


def named_columns(
    sheet: Sheet, required: tuple[str, ...], options: ReadOptions
) -> tuple[Sheet, Ints, dict[str, int]]:
    """A sheet's rows, their times, and its other columns by their plain names."""
    times, others = _timed(sheet, options)
    columns = {plain(sheet.names[column]): column for column in reversed(others)}
    for name in required:
        if name not in columns:
            found = ", ".join(filter(None, sheet.names[:12]))
            raise GaugewatchError(f"{sheet.source}: needs a column called {name}; found {found}")
    return sheet, times.utc, columns


def _timed(sheet: Sheet, options: ReadOptions) -> tuple[Times, list[int]]:
    if sheet.cells.empty:
        raise NoSensorsError(f"{sheet.source}: too little data: there are no rows of readings")
    times = read_times(sheet, options)
    taken = {*times.columns.read, *set(times.columns.spare) - _asked_for(sheet, options)}
    return times, [column for column in range(len(sheet.names)) if column not in taken]


def _without_remarks(sheet: Sheet, options: ReadOptions) -> Sheet:
    """Drop the rows that only tell of an event, and those that are wholly empty."""
    cells, names = sheet.cells, sheet.names
    events = [c for c, name in enumerate(names) if is_event(name)]
    ignored = set(map(plain, options.ignore))
    measured = [
        c
        for c, name in enumerate(names)
        if name
        and c not in sheet.not_sensors
        and plain(name) not in ignored
        and not (is_no_sensor(name) or is_time_name(name))
    ]
    dropped = cells.isna().all(axis=1).to_numpy() | remark_rows(sheet, measured)
    if events or not sheet.keeps_blank_rows:
        worded = [c for c in measured if sheet.firsts[c] and not is_number(sheet.firsts[c])]
        worded += [c for c in measured if not sheet.firsts[c] and cells[c].dtype.kind in "OT"]
        worded = [c for c in worded if not sheet.text(c).str.contains(r"\d").any()]
        blank = cells[measured].drop(columns=worded).isna().all(axis=1).to_numpy()
        marked = np.array([sheet.text(column) != "" for column in events]).any(axis=0)
        dropped |= blank & (marked | (not sheet.keeps_blank_rows))
    if not dropped.any():
        return sheet
    line = cells.index[int(dropped.argmax())]
    note = f"{sheet.source}: rows left out, as events: {dropped.sum():,}, from line {line} on"
    return replace(sheet, cells=cells[~dropped], notes=(*sheet.notes, note))


def _asked_for(sheet: Sheet, options: ReadOptions) -> set[int]:
    """The columns that a bundle or site.yaml names, by any header row or after a station."""
    headings = [plain(name) for name in sheet.names]
    present = set(headings)
    lacking = [name for name in options.wanted if plain(name) not in present]
    tails = {plain(name[cut.end() :]) for name in lacking for cut in re.finditer("^|_", name)}
    wanted, lacked = set(map(plain, options.wanted)) | tails, set(map(plain, lacking))
    return {
        column
        for column, heading in enumerate(headings)
        if (heading and heading in wanted)
        or lacked.intersection(map(plain, sheet.other_names.get(column, ())))
    }


def _find_value(sheet: Sheet, columns: list[int], layout: Layout) -> int | None:
    """The column that holds every series' readings, if the sheet is long."""
    if layout.value_column:
        return sheet.column(layout.value_column, "value_column")
    named = [column for column in columns if first_language(sheet.names[column]) in _VALUES]
    return max(named, key=lambda column: is_number(sheet.firsts[column]), default=None)


def _beside_value(
    sheet: Sheet, columns: _Columns, value: int | None, options: ReadOptions
) -> _Columns:
    """In an export of one series, a number that never changes describes the station."""
    if value is None or value not in columns.sensors or len(sheet.cells) < 3:
        return columns
    asked = _asked_for(sheet, options) | {value}
    readings = columns.sensors[value]
    fixed = [
        column
        for column, numbers in columns.sensors.items()
        if column not in asked
        and ((numbers == numbers[0]).all() or np.array_equal(numbers, readings, equal_nan=True))
    ]
    sensors = {c: numbers for c, numbers in columns.sensors.items() if c not in fixed}
    return _Columns(sensors, columns.left_out + fixed)


def _value_column(sheet: Sheet, value: int) -> _Columns:
    if (numbers := read_numbers(sheet, value)) is None:
        raise NoSensorsError(f"{sheet.source}: the column {sheet.names[value]!r} holds no numbers")
    return _Columns({value: numbers}, [])


def _sensor_columns(
    sheet: Sheet, times: Ints, columns: list[int], options: ReadOptions
) -> _Columns:
    ignored, headings = set(map(plain, options.ignore)), set(sheet.names)
    wanted = _asked_for(sheet, options)
    found = _Columns({}, [])
    for column in columns:
        name = sheet.names[column]
        if not name:
            stray = sheet.text(column).str.fullmatch(r"[-+.,\d]*\d")
            if stray.any() and column > 0:
                raise sheet.error(
                    stray.idxmax(),
                    f"column {column + 1} has a value but no name; name it, or give "
                    "`layout.names` in site.yaml",
                )
            continue
        # An edited copy of a sensor, such as temp_cor beside temp, is no second sensor.
        copy = name.lower().endswith(("_cor", "_corrected")) and name.rpartition("_")[0] in headings
        doubtful = is_no_sensor(name) or is_time_name(name) or copy or column in sheet.not_sensors
        asked = column in wanted
        numbers = (
            None
            if plain(name) in ignored or (doubtful and not asked)
            else read_numbers(sheet, column)
        )
        if numbers is None or not (asked or _is_measured(name, numbers, times)):
            found.left_out.append(column)
        else:
            found.sensors[column] = numbers
    if not found.sensors:
        raise NoSensorsError(
            f"{sheet.source}: no column holds a sensor's readings as numbers; if one does, name "
            "it under `sensors` in site.yaml"
        )
    return found


def _is_measured(name: str, numbers: Floats, times: Ints) -> bool:
    return not (np.isnan(numbers).all() or is_code_or_count(name, numbers, times))


def _labels(sheet: Sheet, keys: list[int]) -> tuple[Ints, list[str]]:
    """Each row's series, and their names. Spellings that differ in case or spaces are one."""
    parts = [sheet.text(key).str.replace(r"^(\d+)\.0$", r"\1", regex=True) for key in keys]
    text = reduce(lambda one, other: one + "_" + other, parts)
    codes, distinct = pd.factorize(text)
    if "" in distinct:
        raise sheet.error(
            (text == "").idxmax(), f"the row names no sensor under {sheet.names[keys[0]]!r}"
        )
    names = [" ".join(from_cell(name).split()) for name in distinct]
    for name in (name for name in distinct if "\ufffd" in name):
        if sum(other.startswith(name.partition("\ufffd")[0]) for other in distinct) > 1:
            raise sheet.error(
                (text == name).idxmax(),
                f"{name[:60]!r} has a damaged character, and may be another sensor; correct it",
            )
    same = pd.factorize(np.array([plain(name) for name in names], dtype=object))[0]
    return same[codes], [names[place] for place in np.unique(same, return_index=True)[1]]


def _from_wide(sheet: Sheet, times: Ints, keys: list[int], columns: _Columns) -> Table:
    rows, stations = _labels(sheet, keys) if keys else (times, [""])
    kept = {c: numbers for c, numbers in columns.sensors.items() if c not in keys}
    names = {column: from_cell(" ".join(sheet.names[column].split())) for column in kept}
    if len(set(names.values())) < len(names):
        twice = pd.Series(list(names.values())).mode()[0]
        raise GaugewatchError(
            f"{sheet.source}: two columns are called {twice!r}; rename one, or give "
            "`layout.names` in site.yaml"
        )
    left_out = dict.fromkeys(sheet.names[c] for c in columns.left_out if c not in keys)
    note = f"{sheet.source}: left out, as empty or not sensors: {', '.join(left_out)}"
    values = np.empty((len(times), len(kept)))
    for place, column in enumerate(list(kept)):
        values[:, place] = kept[column]
    units = {name: sheet.units[c] for c, name in names.items() if sheet.units.get(c)}
    aliases = {name: sheet.other_names.get(c, ()) for c, name in names.items()}
    table = Table(
        times,
        tuple(names.values()),
        values,
        (sheet.source,),
        units,
        (note,) * bool(left_out),
        aliases=aliases,
    )
    if len(stations) == 1:  # in a file of several stations, it would be named after its own
        own = [*stations, *(sheet.firsts[c] for c in station_columns(sheet, columns.left_out))]
        more = {n: (*others, *(f"{s}_{n}" for s in own if s)) for n, others in aliases.items()}
        return replace(table, aliases=more)
    check_size(sheet.source, rows=len(np.unique(times)), columns=len(stations) * len(kept))
    parts = [
        replace(table, times=times[rows == place], values=values[rows == place]).renamed(
            {name: f"{station}_{name}" for name in table.sensors}
        )
        for place, station in enumerate(stations)
    ]
    return replace(join(parts, apart=True), sources=table.sources)


def _from_long(
    sheet: Sheet, times: Ints, keys: list[int], value: int, others: list[int], options: ReadOptions
) -> Table:
    series, names = _labels(sheet, keys)
    numbers = _value_column(sheet, value).sensors[value]
    ignored = set(map(plain, options.ignore))
    wanted = np.array([plain(name) not in ignored for name in names])[series]
    rows = pd.DataFrame({"time": times, "sensor": series, "value": numbers})[wanted]
    check_size(sheet.source, rows=rows["time"].nunique(), columns=len(names))
    rows["repeat"] = rows.groupby(["time", "sensor"]).cumcount()
    wide = rows.pivot(index=["time", "repeat"], columns="sensor", values="value")
    firsts = np.unique(series, return_index=True)[1]
    unit = next((c for c in others if plain(sheet.names[c]) in ("unit", "units")), None)
    units = {} if unit is None else dict(zip(names, sheet.text(unit).iloc[firsts], strict=True))
    former = [key for key in keys if plain(sheet.names[key]) in _FORMER_KEYS]
    codes, shorter = _labels(sheet, former) if former else (0 * series, [sheet.names[value]])
    unread = [sheet.names[c] for c in others if c not in (value, unit, *keys) and sheet.names[c]]
    note = f"{sheet.source}: read {sheet.names[value]}, and left out: {', '.join(unread)}"
    return Table(
        wide.index.get_level_values("time").to_numpy(np.int64),
        tuple(names[int(place)] for place in wide.columns),
        wide.to_numpy(float),
        (sheet.source,),
        {name: unit for name, unit in units.items() if unit},
        (note,) if unread and "flag" not in unread else (),
        aliases={name: (shorter[codes[row]],) for name, row in zip(names, firsts, strict=True)},
    )
