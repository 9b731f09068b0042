"""What a record holds: its sensors, interval, gaps and suspicious stretches."""

from dataclasses import dataclass

import numpy as np

from gaugewatch_edge.arrays import Bools, Floats, Ints
from gaugewatch_edge.detection.rules import RuleSet
from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.times import SECOND

from ..evaluation.metrics import stretches
from ..fitting.history import infer_grid, spacings
from ..fitting.identity import identify_sensor
from ..fitting.screening import flat_readings, wild_readings
from ..quantities import Quantity
from ..site import DEFAULT_MISSING_VALUES, SensorConfig
from ..tables.table import Table

_GAP_PERIODS = 3
_LEAST_STRETCH = 12  # readings
_CODES = (*DEFAULT_MISSING_VALUES, -7999.0, -999.0)


@dataclass(frozen=True)
class Stretch:
    """A part of one sensor's record that looks wrong."""

    what: str
    start: int
    end: int
    readings: int


@dataclass(frozen=True)
class SensorSurvey:
    """One sensor. `low` and `high` are None if it has no readings."""

    name: str
    unit: str
    quantity: Quantity
    station: str | None
    limits: tuple[float | None, float | None]  # those that its quantity brings
    readings: int
    spacing_seconds: float
    low: float | None
    high: float | None
    gaps: int
    longest_gap_seconds: float
    suspicious: tuple[Stretch, ...]  # the longest first


@dataclass(frozen=True)
class Survey:
    """A whole record."""

    table: Table
    interval_seconds: float
    missing_values: tuple[float, ...]
    sensors: tuple[SensorSurvey, ...]


def survey(table: Table) -> Survey:
    """Look over a record."""
    spacing = spacings(table)
    if np.isnan(spacing).all():
        raise GaugewatchError(f"{table.source}: too little data: no sensor has two readings")
    codes = tuple(
        code for code in _CODES if code in DEFAULT_MISSING_VALUES or (table.values == code).any()
    )
    sensors = []
    for place, name in enumerate(table.sensors):
        column = table.values[:, place]
        real = ~np.isnan(column) & ~np.isin(column, codes)
        period = float(np.nan_to_num(spacing[place])) / SECOND
        sensors.append(
            _sensor(name, table.units.get(name, ""), table.times[real], column[real], period)
        )
    return Survey(table, infer_grid(table).interval / SECOND, codes, tuple(sensors))


def _sensor(name: str, unit: str, times: Ints, values: Floats, spacing: float) -> SensorSurvey:
    known, gaps = identify_sensor(name, unit, values, SensorConfig()), np.diff(times) / SECOND
    beyond = RuleSet([known.rules()]).beyond_limits(values)
    marks: dict[str, Bools] = {"beyond its limits": beyond}
    if len(values) > _LEAST_STRETCH:
        marks |= {"unchanging": flat_readings(values), "spiky": wild_readings(values)}
    found = [
        Stretch(what, int(times[rows][0]), int(times[rows][-1]), len(times[rows]))
        for what, marked in marks.items()
        for rows in stretches(marked)
        if rows.stop - rows.start >= _LEAST_STRETCH
    ]
    return SensorSurvey(
        name,
        unit,
        known.quantity or "unknown",
        known.station,
        (known.min, known.max),
        len(values),
        spacing,
        float(values.min()) if len(values) else None,
        float(values.max()) if len(values) else None,
        int((gaps > _GAP_PERIODS * spacing).sum()),
        float(gaps.max(initial=0)),
        tuple(sorted(found, key=lambda stretch: -stretch.readings)),
    )
