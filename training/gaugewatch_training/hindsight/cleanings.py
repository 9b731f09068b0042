"""Find the fouling that a cleaning reveals.

Fouling shows only near its end, but the step at which it is wiped off tells how large it had grown.
The readings before that step are taken as fouled for as long as they were displaced in that way.
The sizes were chosen on groups held out of `learn`.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from gaugewatch_edge.arrays import Floats

from .series import around, compress, shifted

_HOURS = (6, 25)  # over which a level is taken: for a brief fault, and to see through a tide
_FEWEST = 5  # readings in such a window, and in the one that a spike is taken out with
_USUAL_READINGS = 1500  # over which the level's usual change is taken
_SLIGHT, _PLAIN = 5.0, 20.0  # usual changes: the least step, and one that counts in full
_SUDDEN = 0.4  # the share of the step that must come at one reading
_DISPLACED = 0.25  # the share of the step from which a reading is part of the fault
# A level that had lasted longer is as likely to be the right one, and the step a recalibration.
_LONGEST_DAYS = 45


def revealed(values: Floats, doubt: Floats, per_day: float) -> Floats:
    """From 0 to 1 for each of one sensor's readings: how far a later step shows it to be wrong.

    A step counts only as far as the `doubt` falls across it, since the water steps too.
    """
    offsets = values - np.median(values)
    # Compressed, or the bursts of a fouled turbidity probe would dwarf the days that led to them.
    tamed = compress(offsets / (np.quantile(np.abs(offsets), 0.75) or np.abs(offsets).max() or 1))
    windows = [max(int(per_day * hours / 24) | 1, _FEWEST) for hours in _HOURS]
    longest = int(_LONGEST_DAYS * per_day)
    return np.mean([_before_steps(tamed, doubt, window, longest) for window in windows], axis=0)


def _before_steps(values: Floats, doubt: Floats, window: int, longest: int) -> Floats:
    level, half = median_filter(values, window, mode="nearest"), window // 2
    after = shifted(level, half)
    falls = shifted(level, -half - 1) - after
    sizes, shares = _step_sizes(values, falls), np.zeros(len(values))
    largest = (sizes > _SLIGHT) & (sizes == maximum_filter1d(sizes, 2 * window))
    for step in np.flatnonzero(largest).tolist():
        rows = np.arange(max(step - longest, 0), step - half - 1)
        sound = rows[(level[rows] - after[step]) / falls[step] < _DISPLACED]
        if not len(sound):
            continue
        fault = slice(sound[-1] + 1, step)
        relief = doubt[fault][-window:].mean() - doubt[step : step + window].mean()
        share = np.sqrt(max(relief, 0)) * min(sizes[step] / _PLAIN, 1)
        shares[fault] = np.maximum(shares[fault], share)
    return shares


def _step_sizes(values: Floats, falls: Floats) -> Floats:
    """The part of the level's fall that comes at each reading, in usual changes; 0 if gradual."""
    sizes = np.abs(falls)
    usual = np.exp(around(np.log(sizes + 0.05 * sizes.mean() + 1e-9), _USUAL_READINGS))
    despiked = median_filter(values, _FEWEST, mode="nearest")
    jumps = (shifted(despiked, -1) - despiked) * np.sign(falls)
    return np.where(jumps > _SUDDEN * sizes, np.minimum(sizes, jumps) / usual, 0)
