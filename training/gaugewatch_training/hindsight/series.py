"""Sums, means and shifts along one sensor's readings. Memories are in readings."""

import numpy as np
from scipy.signal import lfilter

from gaugewatch_edge.arrays import Floats


def compress(values: Floats) -> Floats:
    """Nearly unchanged below 1, and logarithmic beyond."""
    return np.sign(values) * np.log1p(np.abs(values))


def sum_before(values: Floats, memory: float) -> Floats:
    """A fading sum of the values up to each one."""
    return lfilter([1.0], [1.0, -np.exp(-1 / memory)], values + 1e-30)


def sum_after(values: Floats, memory: float) -> Floats:
    """And of those that follow it."""
    return shifted(sum_before(values[::-1], memory)[::-1], 1, 0.0)


def shifted(values: Floats, by: int, padding: float | None = None) -> Floats:
    """The value `by` readings later. Beyond the ends it is `padding`, or else the end's own."""
    places = np.arange(len(values)) + by
    moved = values[places.clip(0, len(values) - 1)]
    return (
        moved
        if padding is None
        else np.where((places >= 0) & (places < len(values)), moved, padding)
    )


def both_means(
    values: Floats, memory: float, weights: Floats | None = None
) -> tuple[Floats, Floats]:
    """Weighted means up to each value, and from it on."""
    weights = np.ones(len(values)) if weights is None else weights
    past, future = (
        (sum_before((values * weights)[::way], memory) / sum_before(weights[::way], memory))[::way]
        for way in (1, -1)
    )
    return past, future


def around(values: Floats, memory: float) -> Floats:
    """A fading mean of the values on both sides of each one."""
    past, future = both_means(values, memory)
    return (past + future) / 2
