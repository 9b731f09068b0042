"""Run the detector, on the exported file, over the held-out blocks."""

import numpy as np

from gaugewatch_edge.arrays import Floats
from gaugewatch_edge.bundle.loading import Bundle
from gaugewatch_edge.detection.detector import Detector
from gaugewatch_edge.errors import GaugewatchError

from ..fitting.history import History
from ..fitting.samples import validation_rows


def validate(bundle: Bundle, history: History) -> tuple[Floats, Floats]:
    """Each reading's `Assessment.error` and score: rows x sensors, NaN outside those blocks."""
    errors, scores = np.full((2, *history.values.shape), np.nan)
    rows = np.flatnonzero(validation_rows(len(history.ticks), bundle.spec.window))
    for block in np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1):
        detector = Detector(bundle)
        for row in block.tolist():
            found = detector.assess(int(history.ticks[row]), history.values[row])
            errors[row], scores[row] = found.error, found.score
    if np.isnan(errors).all():
        raise GaugewatchError("too little data: no validation reading could be forecast")
    return errors, scores


def skill(errors: Floats, naive: Floats) -> float | None:
    """A sensor's mean error over that of repeating the last value, where both are known."""
    both = ~np.isnan(errors + naive)
    total = np.abs(naive[both]).sum()
    return round(float(np.abs(errors[both]).sum() / total), 3) if total else None


def naive_errors(history: History, sensor: int, period: int) -> Floats:
    """The error of repeating the last value, for each row where that value was on time."""
    errors = np.full(len(history.ticks), np.nan)
    rows = np.flatnonzero(~np.isnan(history.values[:, sensor]))
    on_time = np.diff(history.ticks[rows]) <= period
    errors[rows[1:][on_time]] = np.diff(history.values[rows, sensor])[on_time]
    return errors
