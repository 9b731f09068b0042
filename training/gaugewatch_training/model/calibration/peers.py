"""Regress each sensor on a few others, robustly and with gaps."""

from dataclasses import dataclass

import numpy as np

from gaugewatch_edge.arrays import Bools, Floats

from ..preparation.scaling import typical

_MOST_PEERS = 20
_CLIP = 4.0  # spreads
_ROUNDS = 3
_SIGMAS_PER_TYPICAL = 1.33  # for a normal variable


@dataclass(frozen=True)
class Regression:
    """Each sensor's column as a weighted sum of a few others.

    Column i is about the sum of weights[i, j] * column j.
    """

    weights: Floats  # sensors x sensors, mostly zero
    spread: Floats  # sensors: of each column
    residual: Floats  # sensors: of what the regression leaves


def robust_spread(columns: Floats) -> Floats:
    """Each column's standard deviation, were it normal; outliers and NaN do not count."""
    sizes = [typical(np.abs(column[~np.isnan(column)])) for column in columns.T]
    return _SIGMAS_PER_TYPICAL * np.array(sizes)


def regress_on_peers(
    columns: Floats,
    floor: Floats,
    allowed: Bools,
    independent_rows: float = 1.0,
    most: int = _MOST_PEERS,
) -> Regression:
    """`columns` is rows x sensors, centred on zero. `floor` is each one's least spread.

    `allowed` is sensors x sensors, as `weights` is.
    Missing and outlying cells are filled from the regression so far, and it is fitted again.
    `independent_rows` is the share of the rows that carry fresh information.
    """
    spread = np.maximum(robust_spread(columns), floor)
    scaled = columns / spread
    known = ~np.isnan(scaled)
    filled = np.clip(np.nan_to_num(scaled), -_CLIP, _CLIP)
    for _ in range(_ROUNDS):
        weights = _fit(filled, known, allowed, independent_rows, most)
        estimate = filled @ weights.T
        left = np.clip(robust_spread(scaled - estimate), floor / spread, 1.0)
        outlying = np.abs(scaled - estimate) > _CLIP * left
        filled = np.where(known & ~outlying, np.clip(scaled, -_CLIP, _CLIP), estimate)
    return Regression(weights * spread[:, None] / spread, spread, left * spread)


def _fit(
    filled: Floats, known: Bools, allowed: Bools, independent_rows: float, most: int
) -> Floats:
    sensors = filled.shape[1]
    covariance = filled.T @ filled / len(filled)
    deviation = np.sqrt(np.maximum(np.diag(covariance), 1e-12))
    strength = allowed * np.abs(covariance) / np.outer(deviation, deviation)
    np.fill_diagonal(strength, 0.0)
    rows = np.maximum(known.sum(axis=0) * independent_rows, 1.0)
    weights = np.zeros((sensors, sensors))
    for sensor in range(sensors):
        peers = np.argsort(-strength[sensor], kind="stable")[: min(most, int(rows[sensor] / 20))]
        # Correlations that chance could give are no reason for a link.
        peers = peers[strength[sensor, peers] > 3 / np.sqrt(rows[sensor])]
        ridge = (0.002 + len(peers) / rows[sensor]) * np.eye(len(peers))
        weights[sensor, peers] = np.linalg.solve(
            covariance[np.ix_(peers, peers)] + ridge, covariance[peers, sensor]
        )
    return weights
