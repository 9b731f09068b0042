"""How a forecast compares with repeating the last value."""

import numpy as np

from gaugewatch_edge.arrays import Floats, Ints


def skill(errors: Floats, naive: Floats) -> float | None:
    """A sensor's mean error over that of repeating the last value, where both are known."""
    both = ~np.isnan(errors + naive)
    total = np.abs(naive[both]).sum()
    return round(float(np.abs(errors[both]).sum() / total), 3) if total else None


def naive_errors(ticks: Ints, values: Floats, period: int) -> Floats:
    """The error of repeating the last value, for each row where that value was on time."""
    errors = np.full(len(ticks), np.nan)
    rows = np.flatnonzero(~np.isnan(values))
    on_time = np.diff(ticks[rows]) <= period
    errors[rows[1:][on_time]] = np.diff(values[rows])[on_time]
    return errors
