"""Decide which of a sheet's columns are sensors, in a wide table or a long one."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from gaugewatch_edge.arrays import Ints
from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.flags_csv import from_cell

from .joining import join
from .limits import check_size
from .numbers import read_numbers
from .sheet import ReadOptions, Sheet
from .table import Table, plain
from .timestamps import is_time_name, read_times, states_zone, time_columns

_NOT_A_SENSOR = re.compile(
    r"#|(record|rec|recno|row|index|id|unnamed: \d+)"
    r"|(label|anom|anomaly|type|flag|qc|qual|quality)([\W_].*|\d*)"
    r"|.*[\W_](label|anom|anomaly|flag|qc|qual|quality|qualifier|cd|grade)"
)
_LONG_KEYS = ("sensor", "sensorid", "sensorname", "station", "site", "variable", "parameter")
_LONG_VALUES = ("value", "reading", "result")


def to_table(sheet: Sheet, options: ReadOptions) -> Table:
    """Read a sheet's times and sensors. The rows stay in the file's order."""
    sheet, times, others = _timed(sheet, options)
    keys = [c for c in others if plain(sheet.names[c]) in _LONG_KEYS]
    value = next((c for c in others if plain(sheet.names[c]) in _LONG_VALUES), None)
    if keys and value is not None:
        table = _from_long(sheet, times, keys, value, options)
    elif len(keys) == 1 and keys[0] not in sheet.not_sensors:
        table = _by_station(sheet, times, keys[0], [c for c in others if c not in keys], options)
    else:
        table = _from_wide(sheet, times, others, options)
    zoned = states_zone(sheet, time_columns(sheet))
    return replace(
        table, formats=(sheet.format,) if sheet.format else (), station=sheet.station, zoned=zoned
    )


def named_columns(
    sheet: Sheet, required: tuple[str, ...], options: ReadOptions
) -> tuple[Sheet, Ints, dict[str, int]]:
    """A sheet's rows, their times, and its other columns by their plain names."""
    sheet, times, others = _timed(sheet, options)
    columns = {plain(sheet.names[column]): column for column in reversed(others)}
    for name in required:
        if name not in columns:
            found = ", ".join(filter(None, sheet.names[:12]))
            raise GaugewatchError(f"{sheet.source}: needs a column called {name}; found {found}")
    return sheet, times, columns


def _timed(sheet: Sheet, options: ReadOptions) -> tuple[Sheet, Ints, list[int]]:
    sheet = replace(sheet, cells=_data_rows(sheet))
    if sheet.cells.empty:
        raise GaugewatchError(f"{sheet.source}: too little data: there are no rows of readings")
    when = time_columns(sheet)
    others = [column for column in range(len(sheet.names)) if column not in when]
    return sheet, read_times(sheet, when, options), others


def _data_rows(sheet: Sheet) -> pd.DataFrame:
    """Drop empty rows, comments, totals, and headers repeated where files were joined."""
    cells, first = sheet.cells, sheet.text(0)
    empty = (first == "") & cells.iloc[:, 1:].isna().all(axis=1)
    empty |= first.str.strip("\x1a\0").eq("") & first.ne("")  # DOS's end-of-file mark
    empty |= first.str.fullmatch(
        r"(?i)(total|sum|average|mean|min(imum)?|max(imum)?):?"
    ) & is_time_name(sheet.names[0])
    header = (first.str.lstrip("\ufeff") == sheet.names[0]) & (first != "")
    return cells[~(empty | header | first.str.startswith("#"))]


def _from_wide(sheet: Sheet, times: Ints, columns: list[int], options: ReadOptions) -> Table:
    ignored = {plain(name) for name in options.ignore}
    sensors, units, left_out = {}, {}, []
    for column in columns:
        name = from_cell(" ".join(sheet.names[column].split()))
        if not name:
            stray = sheet.text(column) != ""
            if stray.any() and column > 0:
                raise sheet.error(stray.idxmax(), f"column {column + 1} has a value but no name")
            continue
        # An edited copy of a sensor, such as temp_cor beside temp, is no second sensor.
        copy = (
            name.lower().endswith(("_cor", "_corrected")) and name.rpartition("_")[0] in sheet.names
        )
        by_name = (
            _NOT_A_SENSOR.fullmatch(name.lower()) or is_time_name(name) or plain(name) in ignored
        )
        skip = by_name or copy or column in sheet.not_sensors
        numbers = None if skip else read_numbers(sheet, column)
        if numbers is None:
            left_out.append(name)
        elif name in sensors:
            raise GaugewatchError(f"{sheet.source}: two columns are called {name!r}; rename one")
        else:
            sensors[name] = numbers
            if sheet.units.get(column):
                units[name] = sheet.units[column]
    if not sensors:
        raise GaugewatchError(f"{sheet.source}: no column holds a sensor's readings as numbers")
    notes = (
        (f"{sheet.source}: left out, as not sensors: {', '.join(left_out)}",) if left_out else ()
    )
    values = np.column_stack(list(sensors.values()))
    return Table(times, tuple(sensors), values, (sheet.source,), units, notes)


def _by_station(
    sheet: Sheet, times: Ints, key: int, columns: list[int], options: ReadOptions
) -> Table:
    """A wide table with a row for each station and time."""
    table, stations = _from_wide(sheet, times, columns, options), sheet.text(key).to_numpy(object)
    if len(set(stations)) == 1:
        return table
    parts = []
    for station in dict.fromkeys(stations):
        rows, names = stations == station, {name: f"{station}_{name}" for name in table.sensors}
        units = {names[name]: unit for name, unit in table.units.items()}
        parts.append(
            replace(
                table,
                times=times[rows],
                sensors=tuple(names.values()),
                values=table.values[rows],
                units=units,
            )
        )
    return replace(join(parts), sources=table.sources)


def _from_long(
    sheet: Sheet, times: Ints, keys: list[int], value: int, options: ReadOptions
) -> Table:
    names = sheet.text(keys[0]).map(from_cell)
    for key in keys[1:]:
        names = names + "_" + sheet.text(key)
    if (names == "").any():
        raise sheet.error((names == "").idxmax(), "the row names no sensor")
    numbers = read_numbers(sheet, value)
    if numbers is None:
        raise GaugewatchError(f"{sheet.source}: the column {sheet.names[value]!r} holds no numbers")
    wanted = ~names.map(plain).isin([plain(name) for name in options.ignore]).to_numpy()
    rows = pd.DataFrame({"time": times, "sensor": names.to_numpy(), "value": numbers})[wanted]
    check_size(sheet.source, rows=rows["time"].nunique(), columns=rows["sensor"].nunique())
    rows["repeat"] = rows.groupby(["time", "sensor"]).cumcount()
    wide = rows.pivot(index=["time", "repeat"], columns="sensor", values="value")
    stamps = wide.index.get_level_values("time").to_numpy(np.int64)
    return Table(stamps, tuple(wide.columns), wide.to_numpy(float), (sheet.source,))
