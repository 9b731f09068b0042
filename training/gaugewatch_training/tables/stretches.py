"""Unbroken runs of marked readings, such as a labelled fault."""

import numpy as np

from gaugewatch_edge.arrays import Bools

# The jump back at a fault's end is itself a jump, so this many readings count neither way.
GRACE = 2


def stretches(marked: Bools) -> list[slice]:
    """The unbroken runs of True in a vector."""
    padded = np.concatenate([[False], marked, [False]])
    starts, stops = (
        np.flatnonzero(padded[1:] > padded[:-1]),
        np.flatnonzero(padded[1:] < padded[:-1]),
    )
    return [slice(start, stop) for start, stop in zip(starts.tolist(), stops.tolist(), strict=True)]


def widened(marked: Bools, reach: int) -> Bools:
    """The marked rows, and those within `reach` of one."""
    wider = marked.copy()
    for lag in range(1, reach + 1):
        wider[lag:] |= marked[:-lag]
        wider[:-lag] |= marked[lag:]
    return wider
