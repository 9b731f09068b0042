"""Run the detector, on the exported file, over the held-out blocks."""

import numpy as np

from gaugewatch_edge.arrays import Floats
from gaugewatch_edge.bundle.loading import Bundle
from gaugewatch_edge.detection.detector import Detector
from gaugewatch_edge.errors import GaugewatchError

from ..preparation.history import History
from ..preparation.samples import validation_rows


def validate(
    bundle: Bundle, history: History, whole: bool = False
) -> tuple[Floats, Floats, Floats]:
    """Each reading's `Assessment.error`, its score, and its value less the expected one.

    All are rows x sensors, and NaN outside those blocks unless the `whole` history is asked for.
    """
    errors, scores, residuals = np.full((3, *history.values.shape), np.nan)
    rows = np.flatnonzero(validation_rows(len(history.ticks), bundle.spec.window) | whole)
    for block in np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1):
        detector = Detector(bundle)
        for row in block.tolist():
            found = detector.assess(int(history.ticks[row]), history.values[row])
            errors[row], scores[row] = found.error, found.score
            residuals[row] = history.values[row] - found.expected
    if np.isnan(errors).all():
        raise GaugewatchError("too little data: no validation reading could be forecast")
    return errors, scores, residuals
