"""Tell a flood or storm from a fault, so that no draft advises throwing one away.

In doubt it says storm: training screens spikes anyway, but cannot learn a flood that it never sees.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gaugewatch_edge.arrays import Floats, Ints
from gaugewatch_edge.sensors.quantities import Quantity
from gaugewatch_edge.times import DAY

# Which way a storm moves each quantity. Rain dilutes a river, and runoff from roads salts it.
_DIRECTIONS: dict[Quantity, tuple[int, ...]] = {
    "level": (1,),
    "flow": (1,),
    "turbidity": (1,),
    "conductance": (1, -1),
    "unknown": (1, -1),
}
# Those whose rise speaks for the sensors around them.
GAUGES: tuple[Quantity, ...] = ("level", "flow", "turbidity")

_AROUND = 7 * DAY
# These two were chosen on the accuracy benchmark's real records, by their storms and their noise.
_CLEAR_STEPS = 1.5  # a storm stands this many of its own steps clear of the usual water
_COHERENT = 0.6  # or its readings correlate this well with the next, as noise does not
_ONE_STEP = 1.5  # times the smallest


@dataclass(frozen=True)
class Trace:
    """One sensor's readings, without the missing ones."""

    quantity: Quantity
    times: Ints
    values: Floats

    def during(self, start: int, end: int) -> Floats:
        """The readings from one time to another, both included."""
        return self.values[self.times.searchsorted(start) : self.times.searchsorted(end, "right")]

    @cached_property
    def quartiles(self) -> Floats:
        """Of the whole record."""
        return _quartiles(self.values)

    @cached_property
    def smallest_step(self) -> float:
        """The step that readings are rounded to, where they are."""
        steps = np.abs(np.diff(self.values))
        return float(steps[steps > 0].min(initial=np.inf))

    def in_storm(self, start: int, end: int) -> bool:
        """Whether it then stands clear of the usual water, in a direction that a storm takes it.

        Usual is by the weeks around, for a storm in a dry season, or else by the whole record, for
        a flood that lasts for weeks.
        """
        if len(own := self.during(start, end)) == 0:
            return False
        step = np.median(np.abs(np.diff(own))) if len(own) > 1 else 0.0
        reached, around = _quartiles(own), _quartiles(self.during(start - _AROUND, end + _AROUND))
        return any(
            way * (reached[1 + way] - middle) > max(high - low, _CLEAR_STEPS * step)
            for low, middle, high in (around, self.quartiles)
            for way in _DIRECTIONS.get(self.quantity, ())
        )


def is_rough_water(trace: Trace, rows: slice, gauges: Sequence[Trace]) -> bool:
    """Whether a spiky stretch may be the water's own. `gauges` are the GAUGES near it."""
    own, (start, end) = trace.values[rows], _span(trace, rows)
    if trace.in_storm(start, end):
        return True
    if trace.quantity in _DIRECTIONS:
        off = own - own.mean()
        if off[1:] @ off[:-1] > _COHERENT * (off @ off):
            return True
    high = [gauge.in_storm(start, end) for gauge in gauges if len(gauge.during(start, end))]
    return any(high) and 2 * sum(high) >= len(high)


def is_crest(trace: Trace, rows: slice) -> bool:
    """Whether an unchanging stretch is the top of a slow flood.

    Water comes to rest and leaves it by one step of the rounding. A sensor that sticks, or meets
    the end of its range, does not.
    """
    if rows.start == 0 or rows.stop == len(trace.values):
        return False
    steps = np.abs(np.diff(trace.values[rows.start - 1 : rows.stop + 1]))
    return bool(steps.max() <= _ONE_STEP * trace.smallest_step) and trace.in_storm(
        *_span(trace, rows)
    )


def _span(trace: Trace, rows: slice) -> tuple[int, int]:
    return int(trace.times[rows.start]), int(trace.times[rows.stop - 1])


def _quartiles(values: Floats) -> Floats:
    return np.percentile(values, [25, 50, 75])
