"""Remember the steps that were let stand, so that undoing one is not taken for a new fault."""

import numpy as np

from ...state import Stateful

_SLOTS = 4
NEAR = 0.3  # a jump lands on a level if it misses by less than this share of itself


class WaysBack(Stateful):
    """For each sensor, a few recent steps and the levels that they left."""

    def __init__(self, sensors: int) -> None:
        self.step = np.zeros((sensors, _SLOTS))
        self.home = np.zeros((sensors, _SLOTS))
        self.until = np.zeros((sensors, _SLOTS))  # in the sensor's own count of readings

    def remember(self, sensor: int, step: float, home: float, until: float) -> None:
        """Keep a step in place of the one that would be forgotten soonest."""
        slot = self.until[sensor].argmin()
        self.step[sensor, slot], self.home[sensor, slot], self.until[sensor, slot] = (
            step,
            home,
            until,
        )

    def take(self, sensor: int, jump: float, value: float, now: float, span: float) -> bool:
        """Whether a jump to `value` undoes a step or returns home. If so, that one is forgotten."""
        steps = self.step[sensor]
        miss = np.minimum(np.abs(jump + steps), np.abs(value - self.home[sensor]))
        fits = (
            (self.until[sensor] > now)
            & (miss < NEAR * abs(jump))
            & (abs(jump) < 2 * np.abs(steps))
            & (miss < np.maximum(NEAR * np.abs(steps), np.minimum(span, np.abs(steps))))
        )
        self.until[sensor, fits] = 0
        return bool(fits.any())
