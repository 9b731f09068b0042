"""Notice a sensor that has stopped moving (Leigh's type B)."""

import numpy as np

from gaugewatch_edge.arrays import Bools, Floats

from ...state import Stateful
from .traits import Traits

_SHARE = 0.03  # of each finished run in the average of recent runs
# A run this many times the recent average, had runs a steady chance of ending, is one in 10^5.
_RUNS_PER_LIMIT = 10.0
_PARDON = 2.5  # after a long run that ended gently, this many times as long is allowed
_FEW = 12  # shorter runs say nothing about the season
_FADE = 0.9995  # of that allowance, at each reading


class FlatlineWatch(Stateful):
    """Counts unchanged readings in a row. A gap neither breaks a run nor adds to it."""

    def __init__(self, traits: Traits) -> None:
        self._traits = traits
        self.run = np.zeros(len(traits.still))
        self.recent = np.zeros(len(traits.still))
        self.allowed = np.zeros(len(traits.still))

    def excess(self) -> Floats:
        """Above 1 where the run is too long, both for training and for the present season."""
        season = np.maximum(_RUNS_PER_LIMIT * self.recent, self.allowed)
        return self.run / np.maximum(self._traits.still_readings, season)

    def update(self, change: Floats, present: Bools) -> Floats:
        """Take each sensor's change since its last reading. Gives the new `excess`."""
        size, excess = np.abs(change), self.excess()
        ended = present & (size > self._traits.still)
        # A stuck sensor comes back with a jump. A still river just moves on by a step.
        gently = ended & (excess > 0.6) & (self.run > _FEW) & (size < 4 * self._traits.error)
        self.allowed = np.where(gently, _PARDON * self.run, _FADE * self.allowed)
        self.recent += _SHARE * (self.run - self.recent) * (ended & (excess <= 1))
        self.run = (self.run + present) * ~ended
        return self.excess()

    def accept(self, sensor: int) -> None:
        """Take runs as long as the present one as normal for now."""
        if self.excess()[sensor] > 1:
            self.allowed[sensor], self.run[sensor] = _PARDON * self.run[sensor], 0
