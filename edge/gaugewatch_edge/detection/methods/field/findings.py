"""What the watches report at one tick."""

from dataclasses import dataclass, field

import numpy as np

from gaugewatch_edge.arrays import Bools, Floats, places
from gaugewatch_edge.records import Reason

# A spike is large from this many times the threshold.
_LARGE = 2.0


@dataclass(slots=True)
class Findings:
    """Everything is by sensor. A later watch's fault replaces an earlier one's."""

    kinds: dict[int, str] = field(default_factory=dict)
    excess: dict[int, float] = field(default_factory=dict)  # in multiples of the threshold
    remarks: dict[int, str] = field(default_factory=dict)
    jumps: dict[int, float] = field(default_factory=dict)  # to be kept from the forecaster

    def fault(self, sensor: int, kind: str, excess: float) -> None:
        """Mark a reading as suspect."""
        self.kinds[sensor], self.excess[sensor] = kind, max(excess, 1.01)

    def spike(self, sensor: int, excess: float) -> None:
        """Mark a reading as suspect, when nothing more is known of the fault yet."""
        self.fault(sensor, Reason.LARGE_SPIKE if excess >= _LARGE else Reason.SMALL_SPIKE, excess)

    def mark(self, kind: str, excess: Floats) -> None:
        """Mark every reading whose excess is above 1 as suspect."""
        for sensor in places(excess > 1):
            self.fault(sensor, kind, excess[sensor])

    def suspects(self, sensors: int) -> Bools:
        """Which readings are suspect."""
        marked = np.zeros(sensors, dtype=bool)
        if self.kinds:
            marked[list(self.kinds)] = True
        return marked

    def jump_array(self, sensors: int) -> Floats:
        """`jumps`, with zero for the other sensors."""
        jumps = np.zeros(sensors)
        if self.jumps:
            jumps[list(self.jumps)] = list(self.jumps.values())
        return jumps
