"""Notice a wandering sensor that is creeping away from the others (Leigh's type H).

The forecaster follows a steady slope, so drift leaves no error. This watch instead takes each
sensor's recent rate of change less what its companions' rates explain, such as a daily cycle.
Rivers do much the same as drift, so the conditions are strict: the rest must be slow, even,
unshared, and not a recession. Drift during a flood goes unseen.
"""

import numpy as np

from gaugewatch_edge.arrays import Bools, Floats, places
from gaugewatch_edge.records import Reason

from ...state import Stateful
from .findings import Findings
from .traits import Traits

RATE = 0.15  # the share of each change in the recent rate

_SEASON = 0.002  # and of each unexplained rate in the usual one
_LEAK = 0.01  # the share of past movement that is forgotten at each reading
_REST = 2.7  # rates within this many usual ones are rest
_FASTEST = 11.0  # daily ranges a day; anything faster is the river
_FAR = 0.8  # daily ranges, before it counts
_READINGS = (36, 100)  # a run may open a fault between these lengths
_CLOSES_AFTER = 24  # readings at rest


class DriftWatch(Stateful):
    """Follows each run of unexplained movement in one direction."""

    def __init__(self, traits: Traits) -> None:
        self._traits = traits
        self._fastest = _FASTEST * traits.daily_range * traits.period / max(traits.day, 24)
        self._far = _FAR * traits.daily_range
        sensors = len(traits.limit)
        self.rate = np.zeros(sensors)  # per reading
        self.unexplained = np.zeros(sensors)
        self.usual = traits.creep.copy()
        self.past = np.zeros(sensors)  # unexplained movement lately
        self.owed = np.zeros(sensors)  # `past` when the run began
        self.run = np.zeros((4, sensors))  # readings; sums of unexplained, its square, and rate
        self.resting = np.zeros(sensors)  # readings since the run last moved
        self.hurried = np.zeros(sensors)  # the run's highest speed
        self.open = np.zeros(sensors, dtype=bool)

    def update(self, change: Floats, usable: Bools, hidden: Bools, found: Findings) -> None:
        """`change` is per reading, with jumps taken out. It is ignored where not `usable`.

        `hidden` marks the sensors that are flat or noisy. Their last known rate fades away.
        """
        rate = self._explain(change, usable, hidden)
        speed = np.abs(rate)
        readings, moved = self.run[:2]
        moving = (speed > _REST * self.usual) & (rate * moved >= 0)
        self.resting = (self.resting + usable) * ~moving
        going = self.resting <= np.where(self.open, _CLOSES_AFTER, 0.1 * readings)
        self.owed = np.where(readings == 0, self.past, self.owed)
        self.past += usable * (rate - _LEAK * self.past)
        self.run = (self.run + np.array([usable, rate, rate * rate, self.rate]) * usable) * going
        self.hurried = np.maximum(self.hurried, speed) * going
        self.open &= going
        drawn = 1.4 * np.minimum(speed, 2 * self.usual) - self.usual
        self.usual = np.maximum(
            self.usual + _SEASON * drawn * (usable & ~self.open), self._traits.creep
        )
        long_enough = (
            usable & (self.run[0] >= _READINGS[0]) & (self.open | (self.run[0] < _READINGS[1]))
        )
        far = (np.abs(self.run[1]) > self._far) & (self.hurried < self._fastest)
        for sensor in places(long_enough & (self.open | far)):
            self._judge(sensor, found)

    def rates(self) -> Floats:
        """The unexplained rates and the whole rates, 2 x sensors."""
        return np.array([self.unexplained, self.rate])

    def bias(self) -> Floats:
        """How far each open drift has gone."""
        return self.run[1] * self.open

    def ends(self, sensor: int, jump: float) -> bool:
        """Whether a jump undoes an open drift, which it then closes."""
        undone = bool(
            self.open[sensor] and jump * self.run[1, sensor] < -0.4 * self.run[1, sensor] ** 2
        )
        if undone:
            self.rate[sensor] -= self.unexplained[sensor]
            self.past[sensor] = 0.0
            self.accept(sensor)
        return undone

    def accept(self, sensor: int) -> None:
        """Take the movement so far as the river's."""
        self.open[sensor], self.run[:, sensor], self.hurried[sensor] = False, 0.0, 0.0

    def _explain(self, change: Floats, usable: Bools, hidden: Bools) -> Floats:
        companions = self._traits.companions
        self.rate = self.rate + RATE * (np.where(usable, change, self.rate * ~hidden) - self.rate)
        calm = (
            usable
            & (np.abs(self.unexplained) < 8 * self.usual)
            & (np.abs(self.rate) < 0.7 * self._fastest)
        )
        guess = companions.apply(np.where(calm, self.rate, companions.apply(self.rate * calm)))
        self.unexplained = np.where(usable, self.rate - guess, self.unexplained)
        return self.unexplained

    def _judge(self, sensor: int, found: Findings) -> None:
        traits, (readings, moved) = self._traits, self.run[:2, sensor]
        excess = abs(moved) / self._far[sensor]
        if self.open[sensor]:
            self.open[sensor] = self.hurried[sensor] < 2 * self._fastest[sensor]
        else:
            self.open[sensor] = self._looks_like_drift(sensor)
        if not self.open[sensor]:
            return
        if readings > _READINGS[1] + 2 * traits.accept_after[sensor]:
            self.open[sensor] = False
            found.remarks[sensor] = Reason.ACCEPTED
        elif sensor not in found.kinds:
            found.fault(sensor, Reason.DRIFT, excess)

    def _looks_like_drift(self, sensor: int) -> bool:
        readings, moved, squares, own = self.run[:, sensor]
        way, graph = np.sign(moved), self._traits.neighbours
        from_rest = -0.4 < self.owed[sensor] / moved < 1.5
        unevenness = np.sqrt(max(squares * readings / moved**2 - 1, 0.0))
        if not (from_rest and own / moved > 0.6):
            return False
        # A river does not leave its rest against the way that its floods go.
        if way == -self._traits.surge[sensor]:
            return bool(unevenness < 0.5)
        others = graph.others[sensor]
        company = (
            graph.weights[sensor] * way * self.unexplained[others] > 0.25 * self._fastest[others]
        )
        return bool(unevenness < 0.3 and not company.any())
