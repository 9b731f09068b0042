"""What a sensor should have read, from the trusted readings on both sides."""

import numpy as np

from gaugewatch_edge.arrays import Bools, Floats, Ints
from gaugewatch_edge.bundle.findings import KINDS
from gaugewatch_training.tables.stretches import stretches

# Under these the water's own movement still shows.
_SHAPE_KEEPING = (KINDS.index("offset"), KINDS.index("drift"))


def expect(
    ticks: Ints,
    values: Floats,
    faulty: Bools,
    kinds: Ints,
    views: tuple[Floats, Floats],
    doubted: Bools,
    plausible: tuple[float, float],
) -> Floats:
    """Arrays have one sensor's readings. `views` are the judge's expected values from each end.

    A sound reading gets the nearer of those, since the other view may have taken it for a fault. If
    both `doubted` it, it gets the line between the sound readings on either side.

    A fault is bridged from the reading before it to the one after: along its own shape if it is an
    offset or a drift, and otherwise straight. At the record's end there is only one view to go by.
    """
    forwards, backwards = views
    expected = np.where(
        np.abs(forwards - values) <= np.abs(backwards - values), forwards, backwards
    )
    if len(sound := np.flatnonzero(~faulty)) > 1:
        cleared = doubted[sound]
        expected[sound[cleared]] = _from_either_side(ticks[sound], values[sound])[cleared]
    low, high = np.minimum(values, plausible[0]), np.maximum(values, plausible[1])
    for rows in stretches(faulty):
        ends = [row for row in (rows.start - 1, rows.stop) if 0 <= row < len(values)]
        low[rows], high[rows] = (
            min([*values[ends], plausible[0]]),
            max([*values[ends], plausible[1]]),
        )
        own = [rows.start, rows.stop - 1]
        if len(ends) < 2:
            expected[rows] = (forwards if rows.start else backwards)[rows]
        elif rows.stop - rows.start > 2 and np.bincount(kinds[rows]).argmax() in _SHAPE_KEEPING:
            errors = values[own] - values[ends]
            expected[rows] = values[rows] - np.interp(ticks[rows], ticks[own], errors)
        else:
            expected[rows] = np.interp(ticks[rows], ticks[ends], values[ends])
    return expected.clip(low, high)


def _from_either_side(ticks: Ints, values: Floats) -> Floats:
    """Each of two or more readings, by the ones next to it. The first and last have only one."""
    share = (ticks[1:-1] - ticks[:-2]) / (ticks[2:] - ticks[:-2])
    return np.r_[values[1], values[:-2] + share * (values[2:] - values[:-2]), values[-2]]
