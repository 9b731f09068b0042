"""Lay a wide or a long sheet out as a table, with a column for each series."""

from dataclasses import replace
from functools import reduce

import numpy as np
import pandas as pd

from gaugewatch_edge.arrays import Ints
from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.flags_csv import from_cell

from ..joining import join
from ..naming import compound_names
from ..options import ReadOptions
from ..sheet import Sheet
from ..size.limits import check_size
from ..table import Table, plain
from .columns import Columns, NoSensorsError, value_column
from .keys import CHIEF_KEYS, station_columns

_APART = "\x1f"  # between the cells of a row's keys


def _labels(sheet: Sheet, keys: list[int]) -> tuple[Ints, list[str]]:
    """Each row's series, and their names. Spellings that differ in case or spaces are one."""
    parts = [sheet.text(key).str.replace(r"^(\d+)\.0$", r"\1", regex=True) for key in keys]
    codes, keyed = pd.factorize(reduce(lambda one, other: one + _APART + other, parts))
    distinct = compound_names([key.split(_APART, len(keys) - 1) for key in keyed])
    text = pd.Series(np.array(distinct, dtype=object)[codes], index=parts[0].index)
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


def from_wide(sheet: Sheet, times: Ints, keys: list[int], columns: Columns) -> Table:
    """A sensor for each column; with `keys`, for each column and station."""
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
    return _by_station(table, rows, stations)


def _by_station(table: Table, rows: Ints, stations: list[str]) -> Table:
    """`rows` has each row's place among the `stations`."""
    times, values = table.times, table.values
    check_size(table.source, rows=len(np.unique(times)), columns=len(stations) * len(table.sensors))
    whole = iter(compound_names([(at, name) for at in stations for name in table.sensors]))
    parts = [
        replace(table, times=times[rows == place], values=values[rows == place]).renamed(
            {name: next(whole) for name in table.sensors}
        )
        for place in range(len(stations))
    ]
    return replace(join(parts, apart=True), sources=table.sources)


def from_long(
    sheet: Sheet, times: Ints, keys: list[int], value: int, others: list[int], options: ReadOptions
) -> Table:
    """A sensor for each series that the `keys` name."""
    series, names = _labels(sheet, keys)
    numbers = value_column(sheet, value).sensors[value]
    ignored = set(map(plain, options.ignore))
    wanted = np.array([plain(name) not in ignored for name in names])[series]
    if not wanted.any():
        raise NoSensorsError(f"{sheet.source}: `ignore` in site.yaml leaves out all its sensors")
    rows = pd.DataFrame({"time": times, "sensor": series, "value": numbers})[wanted]
    check_size(sheet.source, rows=rows["time"].nunique(), columns=len(names))
    rows["repeat"] = rows.groupby(["time", "sensor"]).cumcount()
    wide = rows.pivot(index=["time", "repeat"], columns="sensor", values="value")
    firsts = np.unique(series, return_index=True)[1]
    unit = next((c for c in others if plain(sheet.names[c]) in ("unit", "units")), None)
    units = {} if unit is None else dict(zip(names, sheet.text(unit).iloc[firsts], strict=True))
    former = [key for key in keys if plain(sheet.names[key]) in CHIEF_KEYS]
    codes, shorter = _labels(sheet, former) if former else (0 * series, [sheet.names[value]])
    unread = [sheet.names[c] for c in others if c not in (value, unit, *keys) and sheet.names[c]]
    note = f"{sheet.source}: read {sheet.names[value]}, and left out: {', '.join(unread)}"
    return Table(
        wide.index.get_level_values("time").to_numpy(np.int64),
        tuple(names[int(place)] for place in wide.columns),
        wide.to_numpy(float),
        (sheet.source,),
        {name: unit for name, unit in units.items() if unit and plain(name) not in ignored},
        (note,) if unread and "flag" not in unread else (),
        aliases={
            name: (shorter[codes[row]], *sheet.other_names.get(value, ()))
            for name, row in zip(names, firsts, strict=True)
            if plain(name) not in ignored
        },
    )
