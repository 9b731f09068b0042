"""Outliers among the derivatives of a whole record (Leigh et al. 2019, 2.5.3). Not causal."""

from collections.abc import Callable

import numpy as np
from scipy.spatial import KDTree

from gaugewatch_edge.arrays import Bools, Floats, Ints

_ALPHA = 0.05
_NEIGHBOURS = 10


def derivatives(times: Ints, values: Floats, one_sided: bool) -> Floats:
    """Each reading's rate of change, of its logarithm where the sensor is always positive.

    One-sided keeps only the changes against the way that a sensor's large ones usually go, as
    falls are for turbidity: rivers seldom make those.
    """
    rates = np.zeros(values.shape)
    for sensor, column in enumerate(values.T):
        rows = np.flatnonzero(~np.isnan(column))
        if len(rows) < 3:
            continue
        series = np.log(column[rows]) if (column[rows] > 0).all() else column[rows]
        rate = np.diff(series) / np.maximum(np.diff(times[rows]), 1)
        if one_sided:
            surges_up = np.percentile(rate, [1, 99]).sum() >= 0
            rate = np.minimum(rate, 0) if surges_up else np.maximum(rate, 0)
        rates[rows[1:], sensor] = rate
    return rates


def extreme_threshold(scores: Floats) -> float:
    """The score below the first gap that is too wide for an exponential tail (Wilkinson 2018)."""
    ordered = np.sort(scores)
    gaps, count = np.diff(ordered, prepend=ordered[0]), max(min(50, len(scores) // 4), 2)
    weights = np.r_[0, np.arange(2, count + 1) / (count - 1)]
    usual = np.convolve(gaps, weights)[: len(gaps)]
    wide = (
        (gaps > np.log(1 / _ALPHA) * usual) & (usual > 0) & (np.arange(len(gaps)) >= len(gaps) // 2)
    )
    return float(ordered[wide.argmax() - 1]) if wide.any() else np.inf


def hdoutliers(points: Floats) -> Bools:
    """Cluster by the Leader algorithm, and judge each cluster by the distance to the nearest."""
    radius = 0.1 / np.log(len(points)) ** (1 / points.shape[1])
    tree, leader = KDTree(points), np.full(len(points), -1)
    for row in range(len(points)):
        if leader[row] < 0:
            near = np.array(tree.query_ball_point(points[row], radius))
            leader[near[leader[near] < 0]] = row
    leaders, cluster = np.unique(leader, return_inverse=True)
    if len(leaders) < 2:
        return np.zeros(len(points), dtype=bool)
    distances = KDTree(points[leaders]).query(points[leaders], 2)[0][:, 1]
    return (distances > extreme_threshold(distances))[cluster]


def _by_neighbours(points: Floats, weights: Floats) -> Bools:
    count = min(len(weights), len(points) - 1)
    scores = KDTree(points).query(points, count + 1)[0][:, 1:] @ weights[:count]
    return scores > extreme_threshold(scores)


def knn_sum(points: Floats) -> Bools:
    """Judge each point by the sum of its distances to the ten nearest."""
    return _by_neighbours(points, np.ones(_NEIGHBOURS))


def knn_agg(points: Floats) -> Bools:
    """The sums for k = 1 to 10 added up, so that nearer neighbours weigh more."""
    return _by_neighbours(points, np.arange(_NEIGHBOURS, 0.0, -1))


def flag_outliers(rates: Floats, outliers: Callable[[Floats], Bools]) -> Bools:
    """Rows x sensors. An outlying row is put on the sensor that lies farthest from its usual."""
    span = np.ptp(rates, axis=0)
    points = (rates - np.median(rates, axis=0)) / np.where(span > 0, span, 1)
    flagged = np.zeros(rates.shape, dtype=bool)
    if len(points) > 2:
        rows = np.flatnonzero(outliers(points))
        flagged[rows, np.abs(points[rows]).argmax(axis=1)] = True
    return flagged
