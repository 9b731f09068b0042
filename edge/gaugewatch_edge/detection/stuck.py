"""Tell a coarsely rounded sensor that is stuck from one whose water has not moved by a step."""

import numpy as np

from ..arrays import Floats
from ..bundle.spec import BundleSpec
from .state import Stateful

# These were chosen on the Herbert and Logan records, rounded 5 to 50 times more coarsely.
_STEPS = 5.0  # that the water must seem to have moved
_BEYOND = 3.0  # times what the sensor's sound runs have seen
_FEWEST = 12  # readings in a run that is stuck
_WANDER = 12.0  # times the readings in which a random walk covers a step
_FADE = 0.999  # of what sound runs have seen, at each reading, so that a daily calm is remembered
_MOST_FADE = 0.98  # and in one run, so that a few long ones are too


class StuckWatch(Stateful):
    """A run of one value is stuck when most neighbours have moved far in it, or it is very long.

    Far and long are measured against the step, and against the sensor's recent sound runs.
    """

    def __init__(self, spec: BundleSpec, movement: Floats) -> None:
        """`movement` is each sensor's usual change from one reading to the next."""
        places = {name: place for place, name in enumerate(spec.sensors)}
        self._neighbours = [
            np.array([places[other] for other in spec.graph[name] if other != name], dtype=int)
            for name in spec.sensors
        ]
        self._movement = movement
        shape = len(places), max(map(len, self._neighbours))  # sensors x neighbours
        self.latest = np.full(len(places), np.nan)  # each sensor's value, in usual movements
        self.run = np.zeros(len(places))  # repeated readings
        self.longest = np.zeros(len(places))  # of the recent sound runs
        self.start = np.full(shape, np.nan)  # where the neighbours were when the run began
        self.moved = np.zeros(shape)  # the furthest that they have been from there
        self.furthest = np.zeros(shape)  # and that in the recent sound runs

    def hear(self, values: Floats) -> None:
        """Take a tick's values, before `repeat` or `move`."""
        self.latest = np.where(np.isnan(values), self.latest, values / self._movement)

    def repeat(self, sensor: int) -> None:
        """The sensor has given the same value again."""
        now = self.latest[self._neighbours[sensor]]
        start, moved = self.start[sensor, : len(now)], self.moved[sensor, : len(now)]
        np.copyto(start, now, where=np.isnan(start))
        np.fmax(moved, np.abs(now - start), out=moved)
        self.run[sensor] += 1

    def move(self, sensor: int, gently: bool) -> None:
        """End the run. A sound one ends `gently`, where a stuck sensor returns with a jump."""
        if gently:
            fade = max(_FADE ** (self.run[sensor] + 1), _MOST_FADE)
            self.longest[sensor] = max(fade * self.longest[sensor], self.run[sensor])
            self.furthest[sensor] = np.maximum(fade * self.furthest[sensor], self.moved[sensor])
        self.run[sensor], self.start[sensor], self.moved[sensor] = 0, np.nan, 0

    def accept(self, sensor: int) -> None:
        """Take the present run as a sound one."""
        self.move(sensor, gently=True)

    def excess(self, sensor: int, step: float) -> float:
        """Above 1 where the sensor, which rounds to `step`, is stuck."""
        if self.run[sensor] < _FEWEST:
            return 0.0
        walk = (1 + step / self._movement[sensor]) ** 2
        long = self.run[sensor] / max(_WANDER * walk, _BEYOND * self.longest[sensor])
        far = np.sort(self._far(sensor, step))
        return float(max(long, far[(len(far) - 1) // 2] if len(far) else 0.0))

    def witnesses(self, sensor: int, step: float) -> list[int]:
        """The neighbours that have moved far."""
        return self._neighbours[sensor][self._far(sensor, step) > 1].tolist()

    def _far(self, sensor: int, step: float) -> Floats:
        allowed = np.maximum(
            _STEPS * step / self._movement[sensor], _BEYOND * self.furthest[sensor]
        )
        return (self.moved[sensor] / allowed)[: len(self._neighbours[sensor])]
