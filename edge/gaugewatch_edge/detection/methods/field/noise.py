"""Notice a wandering sensor that has become noisy (Leigh's type E).

A flood moves a sensor far, but one way. Noise moves it up and down, so the measure is the zigzag:
the smaller of two changes in a row that have opposite signs.
"""

import numpy as np

from gaugewatch_edge.arrays import Bools, Floats

from ...state import Stateful
from .traits import Traits

_SEASON = 0.003  # the share of each reading in the usual zigzag
_NOW = 0.25  # and in the present one
_CALM = 3.0  # wind and cloud make a healthy sensor zigzag this many times its usual
_NOISY = 5.0  # and noise is at least this many times that
_MOST_PER_READING = 2.5  # of evidence, so that one spike is not enough
_OPENS = 9.0
_MOST_WHILE_OPEN = 7.0  # so that the fault closes soon after the noise stops


def zigzag(before: Floats, after: Floats) -> Floats:
    """How far the reading between two changes sticks out."""
    return np.minimum(np.abs(before), np.abs(after)) * (before * after < 0)


def roughness(values: Floats, traits: Traits) -> Floats:
    """How many times its usual zigzag a sensor may show at this level.

    Where the zigzag is a sizeable share of the value itself, as for turbidity, it grows with it.
    """
    return np.maximum(values * traits.proportion, 1.0)


class NoiseWatch(Stateful):
    """A cumulative sum of the log likelihood ratio between noisy and calm zigzags."""

    def __init__(self, traits: Traits) -> None:
        self._traits = traits
        sensors = len(traits.zigzag)
        self.change = np.zeros(sensors)
        self.last = np.zeros(sensors)
        self.usual = traits.zigzag.copy()
        self.now = traits.zigzag.copy()
        self.evidence = np.zeros(sensors)
        self.open = np.zeros(sensors, dtype=bool)

    def update(self, change: Floats, present: Bools) -> Floats:
        """Take each sensor's change since its last reading. Gives the new `excess`."""
        change = np.where(present, change, self.change)
        latest = zigzag(self.change, change)
        # Even pure noise runs one way at a third of its readings, but seldom at two in a row.
        size = np.maximum(latest, self.last)
        # Ripples that most neighbours share are weather.
        calm = self.usual * np.maximum(
            _CALM, 2 * self._traits.neighbours.median(self.now / self.usual)
        )
        noisy = np.maximum(self.now, _NOISY * calm)
        # Between two exponential distributions.
        ratio = np.minimum(np.log(calm / noisy) + size * (1 / calm - 1 / noisy), _MOST_PER_READING)
        evidence = np.maximum(self.evidence + ratio * present, 0.0)
        self.open = np.where(self.open, evidence > 0, evidence >= _OPENS)
        self.evidence = np.minimum(evidence, np.where(self.open, _MOST_WHILE_OPEN, _OPENS))
        self.change, self.last = change, np.where(present, latest, self.last)
        self.now += _NOW * (size - self.now) * (present & ((ratio > 0) | ~self.open))
        # Noise that never ends is taken as usual, but over weeks.
        drawn = (np.minimum(size, 4 * self.usual) - self.usual) * np.where(self.open, 0.1, 1.0)
        self.usual = np.maximum(self.usual + _SEASON * drawn * present, self._traits.zigzag)
        return self.excess()

    def excess(self) -> Floats:
        """Above 1 where a fault is open."""
        return self.open * np.maximum(self.now / (_CALM * _NOISY * self.usual), 1.01)

    def accept(self, sensor: int) -> None:
        """Take the present noise as usual."""
        if self.open[sensor]:
            self.usual[sensor] = max(self.now[sensor], self.usual[sensor])
            self.evidence[sensor], self.open[sensor] = 0.0, False
