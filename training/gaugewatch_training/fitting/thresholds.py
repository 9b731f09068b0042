"""The published normalisation and thresholds (Buchhorn et al. 2023), from validation errors."""

from collections.abc import Sequence

import numpy as np

from gaugewatch_edge.arrays import Floats
from gaugewatch_edge.bundle.spec import ErrorStats

# With fewer validation errors than this, a sensor's statistics are those of its scale.
_MIN_ERRORS = 5


def error_stats(errors: Floats, scale: float) -> ErrorStats:
    """Median and IQR of one sensor's absolute errors. NaN is left out."""
    errors = errors[~np.isnan(errors)]
    if len(errors) < _MIN_ERRORS:
        return ErrorStats(scale, scale)
    low, median, high = np.percentile(errors, [25, 50, 75])
    return ErrorStats(float(median), max(float(high - low), 0.01 * scale))


def largest_score(scores: Floats) -> Floats:
    """GDN: the largest score of any sensor, for every sensor. `scores` is ticks x sensors."""
    return np.full(scores.shape[1], np.nanmax(scores))


def neighbourhood_percentile(
    scores: Floats, neighbours: Sequence[Sequence[int]], tau: float, include_self: bool
) -> Floats:
    """GDN+: for each sensor, the tau-th percentile of the scores in its neighbourhood.

    A sensor whose neighbourhood has no scores takes its own, or failing that everyone's.
    """
    thresholds = np.empty(scores.shape[1])
    for sensor, others in enumerate(neighbours):
        pools = ([sensor, *others] if include_self else list(others), [sensor], slice(None))
        pool = next(scores[:, p] for p in pools if not np.isnan(scores[:, p]).all())
        thresholds[sensor] = np.nanpercentile(pool, tau)
    return thresholds
