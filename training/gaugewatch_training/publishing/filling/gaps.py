"""Find the gaps in a record that may be filled, and fill them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gaugewatch_edge.arrays import Bools, Floats, Ints
from gaugewatch_edge.bundle.spec import BundleSpec
from gaugewatch_edge.detection.precision import Precision
from gaugewatch_edge.sensors.quantities import AUXILIARY, guess_quantity
from gaugewatch_training.tables.table import Table

from .estimate import Sound, estimate_gap

_MOST_NEIGHBOURS = 14
_LOCAL_READINGS = 21  # a sensor's interval at a time is the median of so many around it
_STRAGGLERS = 3  # the most readings that may pass between two removed ones, and be part of a fault
_APART = 0.1  # widths of the plausible range, that such readings lie from the water around them
_HOLE = 1.5  # intervals between two readings, beyond which one is absent
# Chosen on the `learn` records: a sensor whose highs reach so many times as far from its median as
# its lows is estimated at this power of its readings.
_SKEWED, _ROOT = 3.0, 0.3


@dataclass(frozen=True)
class Estimates:
    """The values for one gap of one sensor."""

    sensor: str
    times: Ints
    values: Floats


@dataclass(frozen=True)
class _Scale:
    """Floods multiply a flow or a turbidity more than they add to it, so those go by a root."""

    origin: float = 0.0
    power: float = 1.0

    @classmethod
    def of(cls, readings: Floats) -> "_Scale":
        low, middle, high = np.quantile(readings, [0.01, 0.5, 0.99]).tolist()
        if high - middle <= _SKEWED * (middle - low):
            return cls()
        return cls(float(readings.min()) - (middle - low) / 4, _ROOT)

    def even(self, values: Floats) -> Floats:
        return (values - self.origin) ** self.power

    def restore(self, values: Floats) -> Floats:
        return values if self.power == 1 else values.clip(0) ** (1 / self.power) + self.origin


def quantity_of(spec: BundleSpec, name: str) -> str:
    """What one of a bundle's sensors measures."""
    return (
        spec.judge.sensors[name].quantity if spec.judge else guess_quantity(name, spec.units[name])
    )


def fill_gaps(spec: BundleSpec, trusted: Table, logged: Bools, longest: int) -> Iterator[Estimates]:
    """Estimates for each gap of up to `longest` between two of a sensor's `trusted` readings.

    They are at the times at which it `logged` (rows x sensors) something, and at its usual
    interval where it did not. They stay within the range of its trusted readings. Rain, and what
    a logger says of itself, are never estimated.
    """
    names = [
        name
        for name in spec.sensors
        if name in trusted.sensors and quantity_of(spec, name) not in AUXILIARY
    ]
    read = {name: own for name in names if (own := _sound(trusted, name))}
    scales = {name: _Scale.of(own.values) for name, own in read.items()}
    evened = {
        name: replace(own, values=scales[name].even(own.values)) for name, own in read.items()
    }
    precision = Precision(spec)
    for name, own in evened.items():
        neighbours = [evened[other] for other in _neighbours(spec, name, list(read))]
        times = np.unique(trusted.times[logged[:, trusted.sensors.index(name)]])
        low, high = read[name].values.min(), read[name].values.max()
        doubtful = _stragglers(spec, name, read[name], times)
        for before, step, slots in _gaps(own.times, times, longest):
            if doubtful[before : before + 2].any():
                continue
            values = estimate_gap(replace(own, step=step), before, neighbours, slots)
            rounded = precision.round(scales[name].restore(values)[:, None])
            yield Estimates(name, slots, rounded[:, spec.sensors.index(name)].clip(low, high))


def _sound(table: Table, name: str) -> Sound | None:
    column = table.values[:, table.sensors.index(name)]
    times, values = table.times[~np.isnan(column)], column[~np.isnan(column)]
    return Sound(times, values, int(np.median(np.diff(times)))) if len(times) > 1 else None


def _stragglers(spec: BundleSpec, name: str, own: Sound, logged: Ints) -> Bools:
    """The implausible readings that passed in the midst of a fault. No estimate starts from one.

    A season may leave the plausible range too, so they must also lie apart from the longer runs of
    readings around them.
    """
    low, high = spec.judge.sensors[name].plausible if spec.judge else (-np.inf, np.inf)
    runs = np.cumsum(np.diff(logged.searchsorted(own.times), prepend=0) > 1)
    firm = np.bincount(runs)[runs] > _STRAGGLERS
    stray = ~firm & ((own.values < low) | (own.values > high))
    if firm.any():
        around = np.interp(own.times, own.times[firm], own.values[firm])
        stray &= np.abs(own.values - around) > _APART * (high - low)
    return stray


def _neighbours(spec: BundleSpec, name: str, names: Sequence[str]) -> list[str]:
    """Those in the learned graph first, then those of its quantity, then its station's."""

    def remoteness(other: str) -> tuple[bool, ...]:
        return (
            other not in spec.graph[name],
            quantity_of(spec, other) != quantity_of(spec, name),
            spec.station(other) != spec.station(name),
        )

    return sorted((other for other in names if other != name), key=remoteness)[:_MOST_NEIGHBOURS]


def _gaps(trusted: Ints, logged: Ints, longest: int) -> Iterator[tuple[int, int, Ints]]:
    """Each gap's place in `trusted`, the sensor's interval there, and the times to fill."""
    spacings = np.diff(logged)
    around = pd.Series(spacings).rolling(_LOCAL_READINGS, min_periods=1, center=True)
    steps = around.quantile(0.5, "lower").to_numpy().astype(np.int64)
    places = logged.searchsorted(trusted)
    firsts, lasts = places[:-1], places[1:]
    holed = (lasts - firsts > 1) | (spacings[firsts] > _HOLE * steps[firsts])
    # Clocks jitter, so the length is that of the readings which fit into it.
    lengths = (np.rint(np.diff(trusted) / steps[firsts]) - 1) * steps[firsts]
    for before in np.flatnonzero(holed & (lengths <= longest)).tolist():
        known, step = logged[firsts[before] : lasts[before] + 1], int(steps[firsts[before]])
        slots = [known[1:-1]]
        for hole in np.flatnonzero(np.diff(known) > _HOLE * step):
            count = round((known[hole + 1] - known[hole]) / step)
            slots.append(known[hole] + step * np.arange(1, count))
        yield before, step, np.sort(np.concatenate(slots))
