"""Tell the end of a drift that went unseen from the start of an offset. Both are one step.

Before a drift's end, the sensor has crept away by about the size of the step, and after it the
slope turns the step's way. An offset shows neither. Each sign is weighed against how much the
sensor moves and turns anyway.
"""

import numpy as np

from gaugewatch_edge.arrays import Bools, Floats

from ...state import Stateful
from .drift import RATE
from .traits import Traits

_LEAK = 0.004  # the share of past movement that is forgotten at each reading
_LENGTHS = np.array([[50], [100], [200], [400]])  # readings in the drifts that are considered
_KEPT = (1 - np.exp(-_LEAK * _LENGTHS)) / (_LEAK * _LENGTHS)  # of each one's movement, at its end
_SEASON = 0.003  # the share of each reading in the usual movement
_LATELY = 0.05  # and in the usual turn
# The two views of a sign say much the same, so neither counts in full.
_CREPT_WEIGHTS = np.array([0.8, 0.5])
_TURNED_WEIGHTS = np.array([0.7, 0.3])


class Hindsight(Stateful):
    """Arrays are 2 x sensors: for the movement that companions do not explain, and for all."""

    def __init__(self, traits: Traits) -> None:
        shape = (2, len(traits.limit))
        self.rates = np.zeros(shape)
        self.lagging = np.zeros(shape)  # `rates`, smoothed once more
        self.moved = np.zeros(shape)
        self.usual_move = np.full(shape, 0.5 * traits.daily_range)
        self.usual_turn = np.full(shape, traits.creep)
        self.at_step = np.zeros((4, *shape))  # `rates` and the three above

    def update(self, rates: Floats, usable: Bools) -> None:
        """Take the drift watch's rates of change."""
        turn = rates - self.lagging
        self.rates = rates
        self.lagging += RATE * turn
        self.moved += usable * (rates - _LEAK * self.moved)
        self.usual_move += _SEASON * (np.abs(self.moved) - self.usual_move)
        self.usual_turn += _LATELY * (np.abs(turn) - self.usual_turn) * usable

    def mark(self, sensor: int) -> None:
        """Note how things stood just before a step."""
        now = (self.rates, self.moved, self.usual_move, self.usual_turn)
        self.at_step[:, :, sensor] = [array[:, sensor] for array in now]

    def was_heading_back(self, sensor: int, step: float) -> bool:
        """Whether it was moving against the step beforehand, faster than the slowest drift."""
        return bool(self.at_step[0, 0, sensor] / step < -1 / _LENGTHS.max())

    def evidence(self, sensor: int, step: float, age: float) -> float:
        """The log odds that the step, `age` readings ago, ended a drift."""
        # Everything below is in multiples of the step.
        rates, moved, usual_move, usual_turn = self.at_step[:, :, sensor] / step
        turn = (self.rates[:, sensor] / step - rates) / (1 - (1 - RATE) ** age)
        crept = _odds(-moved, _KEPT, 0.15, np.abs(usual_move) + 0.02)
        turned = _odds(turn, 1 / _LENGTHS, 0.3 / _LENGTHS, 1.4 * np.abs(usual_turn) + 3e-4)
        each = crept @ _CREPT_WEIGHTS + turned @ _TURNED_WEIGHTS
        return float(np.logaddexp.reduce(each) - np.log(len(each)))

    def undo(self, sensor: int, step: float) -> None:
        """Forget the movement of a drift that this step has ended."""
        self.moved[:, sensor] += _KEPT.mean() * step


def _odds(seen: Floats, foretold: Floats, doubt: Floats | float, usual: Floats) -> Floats:
    """The log likelihood ratio of `foretold` to zero, with Student's t of three degrees."""
    wider = np.hypot(usual, doubt)
    return np.log(usual / wider) + 2 * np.log(
        (3 + (seen / usual) ** 2) / (3 + ((seen - foretold) / wider) ** 2)
    )
