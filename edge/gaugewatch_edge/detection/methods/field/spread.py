"""How large a healthy sensor's error may be just now: wider in floods and in noisier seasons."""

import numpy as np

from gaugewatch_edge.arrays import Bools, Floats

from ...state import Stateful
from .traits import Traits

_FAST = 0.15  # the share of each new error in the average over the last few readings
_SLOW = 0.005  # and in the average over the last few hundred
_MOVEMENT = 0.25  # a forecast of a large change is uncertain by this share of it
# The mean absolute value of a normal variable, in standard deviations.
_MEAN_SIZE = 0.8


class Spread(Stateful):
    """Tracks recent errors as multiples of those seen in training."""

    def __init__(self, traits: Traits) -> None:
        self._usual = traits.residual
        # A sensor that keeps to one level has steady errors, so a few of them are only chance.
        self._fast_share = np.where(traits.wanders, 0.5, 0.0)
        self._movement = np.where(traits.wanders, _MOVEMENT, 0.0)
        self.fast = np.ones(len(traits.residual))
        self.slow = np.ones(len(traits.residual))

    def widening(self, movement: Floats) -> Floats:
        """How many times the training spread to allow, given the change that is forecast."""
        season = np.maximum(self.slow, 0.5 + 0.5 * self.slow)
        recent = season + self._fast_share * (self.fast - season)
        return np.hypot(np.maximum(recent, 0.8 * season), self._movement * movement / self._usual)

    def widen(self, sensor: int, residual: float) -> None:
        """Expect more of the same, now that a jump has turned out to be the river."""
        self.fast[sensor] = max(self.fast[sensor], abs(residual) / self._usual[sensor])

    def learn(self, residual: Floats, healthy: Bools) -> None:
        """Take in the residuals of the healthy sensors."""
        size = np.abs(residual) / (_MEAN_SIZE * self._usual)
        self.fast = np.where(healthy, self.fast + _FAST * (size - self.fast), self.fast)
        # Capped, so that one flood does not dull the sensor for days.
        capped = np.minimum(size, 4 * self.slow + 0.1)
        self.slow = np.where(healthy, self.slow + _SLOW * (capped - self.slow), self.slow)


def collapse(values: Floats, forecast: Floats, traits: Traits) -> Floats:
    """How much larger a fall is as a ratio than as a difference; 1 for a rise.

    Turbidity or conductivity that drops to a twentieth has gone wrong even in a flood, when a rise
    of the same size would be ordinary. Only for sensors that stayed above zero in training.
    """
    falling = (values < 0.8 * forecast) & (forecast > 0.25 * traits.low) & (traits.low > 0)
    if not falling.any():
        return np.ones(len(values))
    share = np.where(falling, np.maximum(values / np.where(falling, forecast, 1.0), 0.01), 0.5)
    return np.where(falling, (np.log(share) / (share - 1)) ** 1.5, 1.0)
