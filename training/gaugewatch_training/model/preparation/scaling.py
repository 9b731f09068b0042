"""Choose one sensor's scaling from its training readings and the ticks that they fall on."""

import numpy as np

from gaugewatch_edge.arrays import Floats, Ints
from gaugewatch_edge.bundle.spec import Scaling
from gaugewatch_edge.detection.window import REACH

# A sensor whose values stray from their centre by less than this many typical steps has no season.
_STATIONARY_STEPS = 2.0
# Smaller sizes are misread bits, and a gateway refuses a scale that is much smaller.
_AS_ZERO = 1e-48


def standardise(ticks: Ints, values: Floats, period: int) -> Scaling:
    """As published: levels, by their mean and standard deviation."""
    return Scaling("level", float(values.mean()), _usable(values.std(), values), period)


def scale_increments(ticks: Ints, values: Floats, period: int) -> Scaling:
    """Increments, which mean the same in any season; levels only where those never wander."""
    centre = float(np.median(values))
    centre = 0.0 if 0 < abs(centre) < _AS_ZERO else centre
    gaps = np.diff(ticks)
    steps = np.abs(np.diff(values))[gaps <= REACH * period]
    if len(steps) == 0:
        return Scaling("increment", centre, _usable(0.0, values), period)
    wander, step = typical(np.abs(values - centre)), typical(steps)
    if wander < _STATIONARY_STEPS * np.median(steps):
        return Scaling("level", centre, _usable(wander, values), period)
    return Scaling("increment", centre, _usable(step / period, values), period)


def typical(sizes: Floats) -> float:
    """A mean that outliers cannot move, and that is not zero when most sizes are."""
    moved = sizes[sizes > 0]
    return float(np.minimum(sizes, np.percentile(moved, 90)).mean()) if len(moved) else 0.0


def _usable(scale: float, values: Floats) -> float:
    """A sensor that never moved still needs a scale: a thousandth of its level."""
    level = float(np.median(np.abs(values)))
    if scale > max(1e-12 * level, _AS_ZERO):
        return float(scale)
    return 1e-3 * (level if level > _AS_ZERO else 1.0)
