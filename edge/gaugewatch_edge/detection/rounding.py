"""Learn the rounding of a sensor that an operator has accepted, and keep it from the judge."""

import math

import numpy as np

from ..arrays import Bools, Floats, places
from ..bundle.spec import BundleSpec
from ..records import Reason
from .assessment import Assessment, Judge
from .staleness import usual_errors
from .state import Stateful
from .stuck import StuckWatch

# These were chosen on the Herbert and Logan records, rounded 5 to 50 times more coarsely.
_COARSE = 1.1  # usual forecast errors. A finer step is lost among them, and needs no help
_RIPPLE = 0.5  # usual forecast errors
_EASING = 0.5  # usual movements in a reading: the pace at which the judge is shown a lone step
_LAG = 2.0  # steps: the most that the judge is kept behind
_SLACK = 2.5  # steps. A change or an error within this may be rounding alone
_SETTLING = 4  # readings of a freed sensor, in which the judge finds the water's level and slope
_GUESS = 50.0  # usual movements: a sensor's step until that is known

_GOLDEN = (math.sqrt(5) - 1) / 2
_SAME = 1e-9  # of a value: a smaller change is the arithmetic's


class RoundingFilter(Stateful):
    """A judge that stands before another, and passes on untouched every sensor never accepted.

    An accepted sensor's step is its least change since. While that is coarse, the inner judge is
    shown a likeness of the water: each step is spread over the readings that follow, and a faint
    ripple fills the runs. So the inner judge cannot see it stick, and `StuckWatch` looks for that.
    """

    def __init__(self, spec: BundleSpec, judge: Judge) -> None:
        count, scaling = len(spec.sensors), [spec.scaling[name] for name in spec.sensors]
        self._judge = judge
        self._error = usual_errors(spec)
        self._movement = np.array([entry.scale * entry.period for entry in scaling])
        self._stuck = StuckWatch(spec, self._movement)
        self.active = np.zeros(count, dtype=bool)  # accepted, and not known to round finely
        self.step = np.zeros(count)
        self.changes = np.zeros(count, dtype=np.int64)  # since it was accepted
        self.readings = np.zeros(count, dtype=np.int64)  # while it was active
        self.last = np.full(count, np.nan)  # the latest of them
        self.heading = np.zeros(count)  # the latest change
        self.changed = np.zeros(count, dtype=np.int64)  # `readings` at that change
        self.settled = np.zeros(count, dtype=np.int64)  # `readings` when it may be doubted again
        self.lag = np.zeros(count)  # the part of its steps that the judge is yet to be shown
        self.pace = np.zeros(count)  # how much of that it is shown at each reading

    def assess(self, values: Floats, skipped: int, warm: Bools) -> Assessment:
        if not np.count_nonzero(self.active):
            return self._judge.assess(values, skipped, warm)
        self._stuck.hear(values)
        unbound = [s for s in self._present(values) if self._learn(s, float(values[s]))]
        shown = values.copy()
        for sensor in self._present(values):
            shown[sensor] = self._advance(sensor, float(values[sensor]))
        found = self._judge.assess(shown, skipped, warm)
        for sensor in unbound:
            if sensor in found.suspect:
                self._judge.accept(sensor)
                found.clear(sensor)
        return self._revise(values, warm, found)

    def glance(self, values: Floats, warm: Bools) -> Assessment:
        shown = values.copy()
        for sensor in self._present(values):
            shown[sensor] = self._likeness(sensor, float(values[sensor]))[0]
        return self._revise(values, warm, self._judge.glance(shown, warm))

    def accept(self, sensor: int) -> None:
        self._judge.accept(sensor)
        self._stuck.accept(sensor)
        if not self.active[sensor]:
            self.step[sensor], self.lag[sensor] = _GUESS * self._movement[sensor], 0.0
        self.active[sensor], self.changes[sensor], self.last[sensor] = True, 0, np.nan

    def steps(self) -> dict[str, Stateful]:
        return {**self._judge.steps(), "rounding": self, "stuck": self._stuck}

    def _present(self, values: Floats) -> list[int]:
        return places(self.active & ~np.isnan(values))

    def _change(self, sensor: int, value: float) -> float:
        change = value - float(self.last[sensor])
        return change if abs(change) > _SAME * abs(value) else 0.0

    def _stuck_excess(self, sensor: int, value: float) -> float:
        return 0.0 if self._change(sensor, value) else self._stuck.excess(sensor, self.step[sensor])

    def _learn(self, sensor: int, value: float) -> bool:
        """Take a reading. True where it may lie anywhere, as the sensor is new or just freed."""
        size = abs(self._change(sensor, value))
        if not size:
            self._stuck.repeat(sensor)
            return False
        if self._stuck.excess(sensor, self.step[sensor]) > 1:
            self.settled[sensor] = self.readings[sensor] + _SETTLING
        self.changes[sensor] += 1
        # The first change may be from the old sensor to the new, and so says nothing of the step.
        first = self.changes[sensor] == 1
        if not first:
            self.step[sensor] = size if self.changes[sensor] == 2 else min(self.step[sensor], size)
            self.active[sensor] = self.step[sensor] >= _COARSE * self._error[sensor]
        self._stuck.move(sensor, gently=size < _SLACK * self.step[sensor])
        return bool(first or self.readings[sensor] < self.settled[sensor])

    def _advance(self, sensor: int, value: float) -> float:
        """Give the likeness of a reading, and remember the reading."""
        shown, self.lag[sensor], self.pace[sensor] = self._likeness(sensor, value)
        if change := self._change(sensor, value):
            self.heading[sensor], self.changed[sensor] = change, self.readings[sensor]
        self.last[sensor] = value
        self.readings[sensor] += 1
        return shown

    def _likeness(self, sensor: int, value: float) -> tuple[float, float, float]:
        """What the judge is shown of a reading, and the lag and pace after it."""
        step, change = self.step[sensor], self._change(sensor, value)
        lag, pace = self.lag[sensor], self.pace[sensor]
        if self._stuck_excess(sensor, value) > 1:  # withheld, so that it misleads no neighbour
            return math.nan, 0.0, 0.0
        if self.changes[sensor] >= 2 and 0 < abs(change) < _SLACK * step:
            lag = min(max(lag + change, -_LAG * step), _LAG * step)
            pace = min(_EASING * self._movement[sensor], step / 2)
            # Two steps the same way give the water's pace. A step back is only a flicker.
            if change * self.heading[sensor] > 0:
                pace = abs(lag) / (self.readings[sensor] - self.changed[sensor] + 1)
        lag -= min(max(lag, -pace), pace)
        # As even and patternless as noise, but the same at every run.
        ripple = 2 * (int(self.readings[sensor]) ** 2 * _GOLDEN % 1) - 1
        return value - lag + _RIPPLE * self._error[sensor] * ripple, lag, pace

    def _revise(self, values: Floats, warm: Bools, found: Assessment) -> Assessment:
        """Pass what rounding explains, and add the sensors that are stuck."""
        for sensor in self._present(values):
            value, step = float(values[sensor]), self.step[sensor]
            if sensor in found.suspect and abs(value - found.expected[sensor]) < _SLACK * step:
                found.clear(sensor)
            if (excess := self._stuck_excess(sensor, value)) > 1 and warm[sensor]:
                found.suspect[sensor] = Reason.FLATLINE
                found.disagreeing[sensor] = self._stuck.witnesses(sensor, step)
                found.score[sensor] = found.threshold[sensor] + excess
                found.remarks.pop(sensor, None)
        return found
