"""Leave out the rows that tell of an event, and hold no reading."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from gaugewatch_edge.arrays import Bools, Floats

from ..options import ReadOptions
from ..sheet import Sheet
from ..table import Table, plain
from .numbers import is_number
from .roles import is_event, may_be_sensor

_LEAST_STEPS, _REGULAR = 3, 0.95  # a record is regular if this share of its steps are whole ones


def without_remarks(sheet: Sheet, options: ReadOptions) -> Sheet:
    """Drop the rows that only tell of an event, and those that are wholly empty."""
    events = [column for column, name in enumerate(sheet.names) if is_event(name)]
    dropped = sheet.cells.isna().all(axis=1).to_numpy()
    if events or not sheet.keeps_blank_rows:
        blank = sheet.cells[_measured(sheet, options)].isna().all(axis=1).to_numpy()
        marked = np.array([sheet.text(column) != "" for column in events]).any(axis=0)
        dropped = dropped | (blank & (marked | (not sheet.keeps_blank_rows)))
    return without_rows(sheet, dropped) if dropped.any() else sheet


def _measured(sheet: Sheet, options: ReadOptions) -> list[int]:
    """The columns that seem to hold readings, before any is read."""
    ignored = set(map(plain, options.ignore))
    return [
        column
        for column, name in enumerate(sheet.names)
        if may_be_sensor(name)
        and column not in sheet.not_sensors
        and plain(name) not in ignored
        and not _has_only_words(sheet, column)
    ]


def _has_only_words(sheet: Sheet, column: int) -> bool:
    first = sheet.firsts[column]
    is_text = not is_number(first) if first else sheet.cells[column].dtype.kind in "OT"
    return is_text and not sheet.text(column).str.contains(r"\d").any()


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
        or len(steps) < _LEAST_STEPS
        or (steps % (usual := int(np.median(steps))) == 0).mean() < _REGULAR
    ):
        return table
    before = read[np.maximum(np.searchsorted(read, table.times) - 1, 0)]
    if not (odd := blank & ((table.times - before) % usual != 0)).any():
        return table
    note = f"{table.source}: rows left out, as empty and between the usual times: {odd.sum():,}"
    return replace(
        table, times=table.times[~odd], values=table.values[~odd], notes=(*table.notes, note)
    )
