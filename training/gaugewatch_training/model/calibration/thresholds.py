"""The published normalisation and thresholds (Buchhorn et al. 2023), from validation errors."""

from collections.abc import Sequence

import numpy as np

from gaugewatch_edge.arrays import Floats
from gaugewatch_edge.bundle.spec import ErrorStats

# With fewer validation errors than this, a sensor's statistics are those of its scale.
_MIN_ERRORS = 5
# The tail is read where these shares of the scores lie beyond: 16%, 4% and 1%.
_ANCHOR, _RATIO = 0.01, 4.0
_GROWTH = (0.85, 1.4)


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


def neighbourhood_tail(
    scores: Floats, neighbours: Sequence[Sequence[int]], chance: Floats, include_self: bool
) -> Floats:
    """GDN+ far out in the tail: the score that each neighbourhood passes with the given chance.

    Validation has too few readings to show such a percentile, and its largest scores may be
    unlabelled faults. So the tail is extended from three percentiles as a generalised Pareto
    distribution, whose shape lies between that of a normal tail and a fairly heavy one.
    """
    near, middle, far = (
        neighbourhood_percentile(scores, neighbours, 100 * (1 - share), include_self)
        for share in (_ANCHOR * _RATIO**2, _ANCHOR * _RATIO, _ANCHOR)
    )
    step = np.maximum(middle - near, 0.3)
    growth = np.clip((far - middle) / step, *_GROWTH)
    steps = np.log(_ANCHOR * _RATIO**2 / np.maximum(chance, 1e-12)) / np.log(_RATIO)
    growth = np.where(np.isclose(growth, 1), 1.001, growth)
    return near + step * (growth**steps - 1) / (growth - 1)
