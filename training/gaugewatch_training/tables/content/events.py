"""Leave out the rows that tell of an event, and hold no reading."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from gaugewatch_edge.arrays import Bools, Floats

from ..clock.stamps import is_time_name
from ..options import ReadOptions
from ..sheet import Sheet
from ..table import Table, plain
from .numbers import is_number
from .roles import is_event, is_no_sensor


def without_remarks(sheet: Sheet, options: ReadOptions) -> Sheet:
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
    dropped = cells.isna().all(axis=1).to_numpy().copy()
    if events or not sheet.keeps_blank_rows:
        worded = [c for c in measured if sheet.firsts[c] and not is_number(sheet.firsts[c])]
        worded += [c for c in measured if not sheet.firsts[c] and cells[c].dtype.kind in "OT"]
        worded = [c for c in worded if not sheet.text(c).str.contains(r"\d").any()]
        blank = cells[measured].drop(columns=worded).isna().all(axis=1).to_numpy()
        marked = np.array([sheet.text(column) != "" for column in events]).any(axis=0)
        dropped |= blank & (marked | (not sheet.keeps_blank_rows))
    return without_rows(sheet, dropped) if dropped.any() else sheet


def nameless_events(sheet: Sheet, keys: list[int], columns: Mapping[int, Floats]) -> Bools:
    """The rows that name no station or sensor, and have no reading."""
    events = sheet.cells[keys].isna().all(axis=1).to_numpy().copy()
    for numbers in columns.values():
        events &= np.isnan(numbers)
    return events


def without_rows(sheet: Sheet, dropped: Bools) -> Sheet:
    """With a note on the events that are dropped."""
    cells = sheet.cells
    line = cells.index[int(dropped.argmax())]
    note = f"{sheet.source}: rows left out, as events: {dropped.sum():,}, from line {line} on"
    return replace(sheet, cells=cells[~dropped], notes=(*sheet.notes, note))


def without_blips(table: Table) -> Table:
    """Drop rows with no reading that lie between a regular record's times, as an event's does."""
    blank = np.isnan(table.values).all(axis=1)
    steps = np.diff(read := np.unique(table.times[~blank]))
    if (
        not blank.any()
        or len(steps) < 3
        or (steps % (usual := int(np.median(steps))) == 0).mean() < 0.95
    ):
        return table
    before = read[np.maximum(np.searchsorted(read, table.times) - 1, 0)]
    if not (odd := blank & ((table.times - before) % usual != 0)).any():
        return table
    note = f"{table.source}: rows left out, as empty and between the usual times: {odd.sum():,}"
    return replace(
        table, times=table.times[~odd], values=table.values[~odd], notes=(*table.notes, note)
    )
