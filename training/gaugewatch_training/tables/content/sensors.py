"""Turn a sheet's columns into sensors, whether it is wide, long, or has a row for each station."""

from dataclasses import replace

from gaugewatch_edge.arrays import Ints
from gaugewatch_edge.errors import GaugewatchError

from ..clock.reading import Times, read_times
from ..extract import Extract
from ..options import ReadOptions
from ..sheet import Sheet
from ..table import Decisions, Table, plain
from .columns import (
    Columns,
    NoSensorsError,
    asked_for,
    beside_value,
    find_value,
    sensor_columns,
    value_column,
)
from .events import nameless_events, without_blips, without_remarks, without_rows
from .keys import station_columns, usual_keys
from .numbers import words_notes
from .repeats import missed_keys
from .shapes import from_long, from_wide


def extract_table(sheet: Sheet, options: ReadOptions) -> Extract:
    """Read a sheet's times and sensors. The rows stay in the file's order."""
    sheet = without_remarks(sheet, options)
    times, others = _timed(sheet, options)
    layout = options.layout
    keys = usual_keys(sheet, others)
    if layout.station_columns is not None:
        keys = [sheet.column(name, "station_columns") for name in layout.station_columns]
    others = [column for column in others if column not in keys]
    value = find_value(sheet, others, layout)
    if value is not None and (keys or layout.value_column):
        columns = value_column(sheet, value)
    else:
        columns = sensor_columns(sheet, times.utc, others, options)
    if keys and (events := nameless_events(sheet, keys, columns.sensors)).any():
        return extract_table(without_rows(sheet, events), options)
    missed = []
    if layout.station_columns is None:
        missed = missed_keys(sheet, times, keys, columns.sensors, [c for c in others if c != value])
        keys = sorted(keys + missed) if missed else keys
    if keys and value is not None:
        table, identity = from_long(sheet, times.utc, keys, value, others, options), ""
    else:
        table = from_wide(sheet, times.utc, keys, beside_value(sheet, columns, value, options))
        identity = _only_station(sheet, keys or station_columns(sheet, others)[:1])
    table = _described(without_blips(table), sheet, times, columns)
    split_by = tuple(sheet.names[column] for column in missed)
    return Extract(table, timed=((sheet, times),), identity=identity, split_by=split_by)


def _only_station(sheet: Sheet, places: list[int]) -> str:
    """What these columns say, if that is the same in every row."""
    is_one = (sheet.cells[places].nunique() == 1).all()
    return "_".join(sheet.firsts[column] for column in places) if is_one else ""


def _described(table: Table, sheet: Sheet, times: Times, columns: Columns) -> Table:
    """With what was decided and noted on the way."""
    timed_by = " and ".join(sheet.names[c] or f"column {c + 1}" for c in times.columns.read)
    return replace(
        table,
        notes=(*sheet.notes, *times.notes, *words_notes(sheet, columns.sensors), *table.notes),
        formats=(sheet.format,) if sheet.format else (),
        station=sheet.station,
        zoned=times.zoned,
        decisions=(Decisions(sheet.source, sheet.format, timed_by, times.zone, times.order),),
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
    taken = {*times.columns.read, *set(times.columns.spare) - asked_for(sheet, options)}
    return times, [column for column in range(len(sheet.names)) if column not in taken]
