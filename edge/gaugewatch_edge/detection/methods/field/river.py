"""Mark the readings that are part of a river event: fast movement that neighbours share."""

import numpy as np

from gaugewatch_edge.arrays import Bools, Floats, places
from gaugewatch_edge.records import Reason

from ...state import Stateful
from .findings import Findings
from .traits import Traits

_FAST = 10.0  # daily ranges a day. A daily cycle alone reaches about three
_LINGERS = 18  # ticks for which a sensor still counts as moving, since floods take time to travel


class RiverWatch(Stateful):
    """A healthy sensor is in an event while it moves fast and a neighbour lately has too."""

    def __init__(self, traits: Traits) -> None:
        self._neighbours = traits.neighbours
        self._fast = np.maximum(
            _FAST * traits.daily_range * traits.period / max(traits.day, 24), 2 * traits.error
        )
        self.lingering = np.zeros(len(traits.limit))

    def update(self, rate: Floats, shared: Bools, healthy: Bools, found: Findings) -> None:
        """`shared` marks the surprises that the neighbours' own surprise has excused."""
        moving = healthy & (shared | (np.abs(rate) > self._fast))
        self.lingering = np.where(moving, _LINGERS, np.maximum(self.lingering - 1, 0))
        if moving.any():
            together = moving & (shared | (self._neighbours.apply(self.lingering) > 0))
            for sensor in places(together):
                found.remarks.setdefault(sensor, Reason.EVENT)
