"""Keep the plainest unlabelled faults in a training record from shaping the model."""

import numpy as np

from gaugewatch_edge.arrays import Bools, Floats, Ints
from gaugewatch_training.tables.stretches import widened

from .history import History, columns
from .scaling import typical

# Wiggles this many times the usual are spikes or noise.
_WILD = 12.0
_LEAST_RUN = 2.5


def still_runs(values: Floats, still: float) -> Ints:
    """For each run of unchanged readings, how many follow its first."""
    return np.diff(np.flatnonzero(np.r_[True, np.abs(np.diff(values)) > still, True])) - 1


def longest_natural_run(runs: Ints) -> float:
    """The run that a healthy sensor passes about once in 100,000.

    Counted by run and not by reading, a month stuck at one value is a single outlier. The tail is
    extended from two percentiles: by their difference, or, for a coarse sensor that rests for
    hours, by their ratio.
    """
    if len(runs) < 10:
        return 1e9  # it has hardly ever moved, so staying still is no fault
    likely, rare = np.percentile(runs, [90, 99])
    steady = rare + 2.5 * max(rare - likely, 2 * min(rare, 1))
    return float(max(steady, (rare + 1) ** 2 / (likely + 1) - 1, _LEAST_RUN))


def screen(history: History) -> History:
    """Blank flatlines, spikes and spells of noise."""
    return history.without(doubtful_readings(history))


def doubtful_readings(history: History) -> Bools:
    """What `screen` blanks, rows x sensors."""
    marked = np.zeros(history.values.shape[::-1], dtype=bool)
    for marks, column in zip(marked, columns(history.values), strict=True):
        rows = np.flatnonzero(~np.isnan(column))
        if len(rows) > 10:
            doubtful = flat_readings(column[rows]) | wild_readings(column[rows])
            if doubtful.mean() < 0.5:
                marks[rows[doubtful]] = True
    return np.ascontiguousarray(marked.T)


def flat_readings(values: Floats) -> Bools:
    """Which of a sensor's readings lie in a run too long to be natural."""
    runs = still_runs(values, 0.0)
    return np.repeat(runs > longest_natural_run(runs), runs + 1)


def wild_readings(values: Floats) -> Bools:
    """Which of a sensor's readings are spikes or noise, or next to them."""
    sticking_out = np.abs(values - _median_of_five(values))
    usual = max(typical(sticking_out), 0.5 * typical(np.abs(np.diff(values))))
    return widened(sticking_out > _WILD * usual, 1)


def _median_of_five(values: Floats) -> Floats:
    """Of each value and the two on either side. scipy has this, but is slow to import."""
    padded = np.pad(values, 2, mode="edge")
    lower, upper = np.minimum(padded[1:], padded[:-1]), np.maximum(padded[1:], padded[:-1])
    # The middle two of the four others, in either order.
    one, other = np.maximum(lower[:-3], lower[3:]), np.minimum(upper[:-3], upper[3:])
    return values.clip(np.minimum(one, other), np.maximum(one, other))
