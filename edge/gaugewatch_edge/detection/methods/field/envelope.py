"""Where each sensor's healthy readings have lately been."""

import numpy as np

from gaugewatch_edge.arrays import Floats

from ...state import Stateful
from .traits import Traits

_BLOCKS = 6
_DAYS = 2
_LEAST_TICKS = 48


class Envelope(Stateful):
    """The lowest and highest value over about two days, kept for each of a few blocks of time."""

    def __init__(self, traits: Traits) -> None:
        self._block_ticks = round(max(_DAYS * traits.day, _LEAST_TICKS) / (_BLOCKS - 1))
        self.low = np.full((_BLOCKS, len(traits.low)), np.inf, dtype=np.float32)
        self.high = np.full((_BLOCKS, len(traits.low)), -np.inf, dtype=np.float32)
        self.ticks = np.zeros(1, dtype=np.int64)

    def update(self, values: Floats) -> None:
        """Add a tick. NaN is left out."""
        turn, place = divmod(int(self.ticks[0]), self._block_ticks)
        block = turn % _BLOCKS
        if place == 0:
            self.low[block], self.high[block] = np.inf, -np.inf
        self.low[block] = np.fmin(self.low[block], values)
        self.high[block] = np.fmax(self.high[block], values)
        self.ticks += 1

    def distance(self, sensor: int, value: float) -> float:
        """How far outside the envelope a value lies; zero within it, infinite if there is none."""
        low, high = self._bounds(sensor)
        return max(low - value, value - high, 0.0)

    def width(self, sensor: int) -> float:
        """From its lowest value to its highest; negative if there is none."""
        low, high = self._bounds(sensor)
        return high - low

    def _bounds(self, sensor: int) -> tuple[float, float]:
        return float(self.low[:, sensor].min()), float(self.high[:, sensor].max())
