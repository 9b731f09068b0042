"""Follow a sensor that keeps to one level. Its forecast does not follow a fault, so each reading
is judged afresh, against a threshold that is lower while a fault is likely.
"""

import numpy as np

from gaugewatch_edge.arrays import Bools, Floats, places
from gaugewatch_edge.records import Reason

from ...state import Stateful
from .attribution import Residuals
from .findings import Findings
from .traits import Traits

_WIDER = 4.0  # a faulty reading's spread, in healthy spreads
_GAIN = 0.5 * (1 - _WIDER**-2)
_STAYS = 0.82  # the chance that a fault goes on for another reading
_TELLING = 2.0  # spreads. A smaller error is suspect only for following a fault, and has no kind
_LEAST_LIMIT = 0.1
_LEAN = 0.75  # the share of the running sum of signed sizes that carries over
_SEASON = 0.002  # the share of each healthy error by which the level follows


class LevelWatch(Stateful):
    """A two-state hidden Markov filter: healthy, or faulty with much larger errors."""

    def __init__(self, traits: Traits) -> None:
        self._traits = traits
        # The chance of a new fault at which a reading on the threshold is as likely faulty as not.
        self._onset = 1 / (1 + np.exp(np.minimum(_GAIN * traits.limit**2, 600)) / _WIDER)
        sensors = len(traits.limit)
        self.chance = self._onset.copy()  # that the coming reading is faulty
        self.lean = np.zeros(sensors)
        self.shift = np.zeros(sensors)  # from the training level to the present one
        self.readings = np.zeros(sensors)  # in the open fault
        self.mean = np.zeros(sensors)  # of its residuals
        self.early = np.zeros(sensors)  # of the first half or so of them
        self.magnitude = np.zeros(sensors)  # their mean absolute value

    def limits(self) -> Floats:
        """The threshold for the coming reading, in spreads."""
        even = np.log(_WIDER * (1 - self.chance) / self.chance) / _GAIN
        lowered = np.sqrt(np.maximum(even, _LEAST_LIMIT**2))
        return np.where(self._traits.wanders, self._traits.limit, lowered)

    def update(self, residuals: Residuals, limits: Floats, judged: Bools, found: Findings) -> None:
        """`limits` are those that `limits` gave for this tick."""
        size = np.where(judged, residuals.size, 0.0)
        # A few middling errors in a row on one side are as telling as one large one.
        signed = np.copysign(size, residuals.value)
        lean = _LEAN * self.lean + signed
        leaning = np.abs(lean) * np.sqrt(1 - _LEAN**2)
        size = np.where(
            (leaning > self._traits.limit) & (self.readings == 0), np.maximum(size, leaning), size
        )
        faulty = size > limits
        self.lean = np.where(judged, lean * ~faulty, self.lean)
        self.readings = np.where(judged, (self.readings + 1) * faulty, self.readings)
        against = (1 / self.chance - 1) * _WIDER * np.exp(-_GAIN * np.minimum(size, 30.0) ** 2)
        self.chance = np.where(judged, np.maximum(_STAYS / (1 + against), self._onset), self.chance)
        self.shift += _SEASON * np.where(judged & ~faulty, residuals.value, 0.0)
        for sensor in places(faulty):
            found.jumps[sensor] = residual = float(residuals.value[sensor])
            kind = self._diagnose(sensor, residual)
            if self.readings[sensor] > self._traits.accept_after[sensor]:
                self.accept(sensor)
                found.remarks[sensor] = Reason.ACCEPTED
            elif self.readings[sensor] == 1:
                found.spike(sensor, size[sensor] / self._traits.limit[sensor])
            else:
                kind = kind if size[sensor] > _TELLING else Reason.OTHER
                found.fault(sensor, kind, size[sensor] / limits[sensor])

    def accept(self, sensor: int) -> None:
        """Take the present level as the true one."""
        if self.readings[sensor]:
            self.shift[sensor] += self.mean[sensor]
            self.readings[sensor], self.chance[sensor] = 0, self._onset[sensor]

    def _diagnose(self, sensor: int, residual: float) -> str:
        count = self.readings[sensor]
        # These weights make `mean` lean to the late readings and `early` stay with the first.
        for average, latest, weight in (
            (self.mean, residual, 2 / (count + 1)),
            (self.magnitude, abs(residual), 2 / (count + 1)),
            (self.early, residual, 1 / count**1.5),
        ):
            average[sensor] += weight * (latest - average[sensor])
        if abs(self.mean[sensor]) < 0.9 * self.magnitude[sensor]:
            return Reason.HIGH_VARIABILITY
        return (
            Reason.DRIFT
            if abs(self.mean[sensor]) > 1.15 * abs(self.early[sensor])
            else Reason.OFFSET
        )
