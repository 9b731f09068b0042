"""What a record holds: its sensors, interval, gaps and suspicious stretches."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from gaugewatch_edge.arrays import Bools
from gaugewatch_edge.detection.rules import RuleSet
from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.sensors.physics import DEFAULT_MISSING_VALUES, codes_among
from gaugewatch_edge.sensors.quantities import Quantity
from gaugewatch_edge.stream.alerting.wording import check_sensor_name
from gaugewatch_edge.times import SECOND
from gaugewatch_training.tables.site.config import SensorConfig
from gaugewatch_training.tables.size.limits import check_sensors
from gaugewatch_training.tables.stretches import stretches
from gaugewatch_training.tables.table import Table

from ..preparation.history import columns, infer_grid, spacings
from ..preparation.identity import identify_sensor
from ..preparation.screening import flat_readings, wild_readings
from .storms import GAUGES, Trace, is_crest, is_rough_water

_GAP_PERIODS = 3
_LEAST_STRETCH = 12  # readings
_MOST_GAUGES = 8  # that are asked whether the river is high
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
    """What `init` found of one sensor. `low` and `high` are None if it has no readings."""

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
    codes: tuple[float, ...] = ()  # loggers' codes that it gave, besides the whole record's


@dataclass(frozen=True)
class Survey:
    """What `init` found of a whole record, from which it drafts the settings."""

    table: Table
    interval_seconds: float
    missing_values: tuple[float, ...]
    sensors: tuple[SensorSurvey, ...]


def survey(table: Table) -> Survey:
    """Look over a record."""
    check_sensors(table.source, len(table.sensors), len(table.times))
    for name in table.sensors:
        check_sensor_name(name)
    spacing = spacings(table)
    if np.isnan(spacing).all():
        raise GaugewatchError(f"{table.source}: too little data: no sensor has two readings")
    codes = tuple(
        code for code in _CODES if code in DEFAULT_MISSING_VALUES or (table.values == code).any()
    )
    own_codes = [
        tuple(code for code in codes_among(column[~np.isnan(column)]) if code not in codes)
        for column in columns(table.values)
    ]
    units = [table.units.get(name, "") for name in table.sensors]
    known = [
        identify_sensor(name, unit, column, SensorConfig(missing_values=codes + own))
        for name, unit, column, own in zip(
            table.sensors, units, columns(table.values), own_codes, strict=True
        )
    ]

    @lru_cache(_MOST_GAUGES + 1)
    def trace(place: int) -> Trace:
        column = table.values[:, place].copy()
        real = ~np.isnan(column) & ~np.isin(column, codes + own_codes[place])
        return Trace(known[place].quantity or "unknown", table.times[real], column[real])

    sensors = []
    for place, name in enumerate(table.sensors):
        own, period = trace(place), float(np.nan_to_num(spacing[place])) / SECOND
        found = _suspicious(own, known[place], map(trace, _gauges_near(place, known)))
        sensor = _sensor(name, units[place], known[place], own, period, found)
        sensors.append(replace(sensor, codes=own_codes[place]))
    return Survey(table, infer_grid(table).interval / SECOND, codes, tuple(sensors))


def _gauges_near(place: int, known: Sequence[SensorConfig]) -> Iterator[int]:
    """The other GAUGES at a sensor's station, or with none there, some from elsewhere."""
    gauges = [n for n, other in enumerate(known) if other.quantity in GAUGES and n != place]
    here = [n for n in gauges if known[n].station == known[place].station]
    yield from (here or gauges)[:_MOST_GAUGES]


def _suspicious(trace: Trace, known: SensorConfig, gauges: Iterable[Trace]) -> list[Stretch]:
    def long(marked: Bools) -> list[slice]:
        return [rows for rows in stretches(marked) if rows.stop - rows.start >= _LEAST_STRETCH]

    times, values = trace.times, trace.values
    found = {"beyond its limits": long(RuleSet([known.rules()]).beyond_limits(values))}
    if len(values) > _LEAST_STRETCH:
        found["unchanging"] = [r for r in long(flat_readings(values)) if not is_crest(trace, r)]
        if spiky := long(wild_readings(values)):
            near = list(gauges)
            found["spiky"] = [rows for rows in spiky if not is_rough_water(trace, rows, near)]
    return [
        Stretch(what, int(times[rows][0]), int(times[rows][-1]), len(times[rows]))
        for what, parts in found.items()
        for rows in parts
    ]


def _sensor(
    name: str, unit: str, known: SensorConfig, trace: Trace, spacing: float, found: list[Stretch]
) -> SensorSurvey:
    values, gaps = trace.values, np.diff(trace.times) / SECOND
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
