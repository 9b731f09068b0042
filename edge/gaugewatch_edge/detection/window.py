"""The forecaster's input: each sensor's recent past, scaled, one column for each tick."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Bools, Floats, Floats32, Ints
from ..bundle.spec import Scaling
from .state import Stateful

# A forecast bridges at most this many of a sensor's usual periods.
REACH = 3
# Keeps a wild reading within what float32 arithmetic can carry.
_LIMIT = 1e4
_TINY = 1e-12


class Window(Stateful):
    """A sliding window that keeps gaps at their true length.

    A tick with no reading repeats the column before it. For increments that lasts only while a
    forecast can still reach, and then the column is zero.
    """

    def __init__(self, scaling: Sequence[Scaling], length: int) -> None:
        self._by_increment = np.array([entry.basis == "increment" for entry in scaling])
        self._centre = np.array([entry.centre for entry in scaling])
        self._scale = np.array([entry.scale for entry in scaling])
        self._period = np.array([entry.period for entry in scaling], dtype=float)
        self._log = np.array([entry.log for entry in scaling])
        self._any_log = bool(self._log.any())
        self._reach = REACH * self._period
        self.columns = np.zeros((len(scaling), length), dtype=np.float32)  # oldest first
        self.last = self._centre.copy()  # the latest value, in the sensor's unit
        self.age = np.full(len(scaling), np.inf)  # ticks from that value to the coming tick

    def in_reach(self) -> Bools:
        """Which sensors have a value recent enough to forecast from."""
        return self.age <= self._reach

    def stretch(self) -> Floats:
        """How many times wider than usual an error may be, because readings were skipped."""
        return np.where(self._by_increment, np.clip(self.age / self._period, 1, REACH), 1.0)

    def transform(self, values: Floats) -> Floats:
        """Take logarithms where the scaling says so. The other methods take and give these."""
        return (
            np.where(self._log, np.log(np.maximum(values, _TINY)), values)
            if self._any_log
            else values
        )

    def untransform(self, values: Floats) -> Floats:
        """Undo `transform`."""
        return (
            np.where(self._log, np.exp(np.minimum(values, 100.0)), values)
            if self._any_log
            else values
        )

    def to_units(self, forecast: Floats32) -> Floats:
        """Turn the forecaster's output into the values expected at the coming tick."""
        change = forecast * self._scale
        ahead = self.last + change * np.minimum(self.age, self._reach)
        return np.where(self._by_increment, ahead, self._centre + change)

    def push(self, values: Floats, fault: Floats | float = 0.0) -> None:
        """Add a tick. `values` (sensors) is NaN where there is no reading.

        `fault` is the part of each value, or of its increment, to keep from the forecaster.
        """
        sound = values - fault
        present = ~np.isnan(values)
        change = np.where(self._by_increment, (sound - self.last) / self.age, sound - self._centre)
        column = np.where(present, change / self._scale, self.columns[:, -1])
        column[self._by_increment & (self.age > self._reach)] = 0.0
        self.columns[:, :-1] = self.columns[:, 1:]
        self.columns[:, -1] = np.minimum(np.maximum(column, -_LIMIT), _LIMIT)
        self.last = np.where(present, values, self.last)
        self.age = np.where(present, 1.0, self.age + 1.0)

    def skip(self, ticks: int) -> None:
        """Add ticks at which no sensor reported."""
        pushed = min(ticks, self.columns.shape[1] + int(self._reach.max()))
        for _ in range(pushed):
            self.push(np.full(len(self.last), np.nan))
        self.age = self.age + (ticks - pushed)


def window_columns(
    scaling: Scaling, ticks: Ints, values: Floats, length: int
) -> tuple[Floats, Bools]:
    """What a `Window` would hold of one sensor at each of `length` ticks, for training.

    The sensor has `values` at `ticks`, from 0 on. Also gives which of those were within reach.
    """
    values, reach = (
        np.log(np.maximum(values, _TINY)) if scaling.log else values,
        REACH * scaling.period,
    )
    ages = np.diff(ticks, prepend=-np.inf)
    latest = np.searchsorted(ticks, np.arange(length), "right")  # 0 before the first reading
    if scaling.basis == "level":
        changes = np.r_[0.0, values - scaling.centre][latest]
    else:
        rates = np.where(ages <= reach, np.diff(values, prepend=0.0) / ages, 0.0)
        waited = np.arange(length) - np.r_[0, ticks][latest]
        changes = np.where(waited <= reach, np.r_[0.0, rates][latest], 0.0)
    return np.clip(changes / scaling.scale, -_LIMIT, _LIMIT), ages <= reach
