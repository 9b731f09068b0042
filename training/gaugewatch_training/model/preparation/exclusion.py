"""Blank the training readings that the user knows to be bad."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gaugewatch_edge.times import DAY, parse_time, parse_zone
from gaugewatch_training.tables.labels import Labels
from gaugewatch_training.tables.site.config import Exclusion, known_sensor
from gaugewatch_training.tables.table import Table


def leave_out(
    table: Table, ranges: Sequence[Exclusion], zone: str | None, labels: Labels | None
) -> Table:
    """The table without the labelled readings and those in the date ranges."""
    if not ranges and labels is None:
        return table
    values = table.values.copy()
    if labels is not None:
        values[labels.on(table.times, table.sensors) != ""] = np.nan
    for entry in ranges:
        start, end = (
            parse_time(text, parse_zone(zone or "UTC")) for text in (entry.start, entry.end)
        )
        # A bare date as the end means all of that day.
        end += DAY - 1 if ":" not in entry.end else 0
        names = [known_sensor(name, table.sensors, "exclude") for name in entry.sensors]
        rows = np.flatnonzero((table.times >= start) & (table.times <= end))
        values[rows[:, None], [table.sensors.index(name) for name in names or table.sensors]] = (
            np.nan
        )
    return replace(table, values=values)
