"""Thresholds on the judge's score, for a chosen rate of false alerts."""

from collections.abc import Sequence

import numpy as np

from gaugewatch_edge.arrays import Floats, Ints
from gaugewatch_edge.stream.alerting.episodes import CLOSE_AFTER, GLARING, OPEN_AFTER

# The judge's logit at the default rate, and its rise for each tenth of that rate. The first was
# chosen on the cases that docs/hydrologist/accuracy.md says were seen. The second is a rough slope.
_USUAL_RATE, _USUAL_LOGIT, _PER_DECADE = 0.2, 1.2, 1.6
USUAL_THRESHOLD = float(np.logaddexp(0, _USUAL_LOGIT))
# A history has real faults in it too, so it may raise a logit by this much at most,
_RAISES = np.linspace(0, 1.5, 7)
# and only for the alerts beyond this many for each sensor and month, and one more.
_REAL_FAULTS = 0.5


def thresholds_for_rate(
    scores: Floats,
    neighbours: Sequence[Sequence[int]],
    per_month: Floats,
    rate: float,
    include_self: bool,
) -> Floats:
    """GDN+: each sensor's threshold is the least at which its neighbourhood's history is quiet.

    `scores` is ticks x sensors, and `per_month` each sensor's readings in a month. A sensor that is
    part of its own neighbourhood counts for as much as the rest together.
    """
    ladder = np.logaddexp(0, _USUAL_LOGIT + _PER_DECADE * np.log10(_USUAL_RATE / rate) + _RAISES)
    columns = [column[~np.isnan(column)] for column in scores.T]
    alerts = np.array([[len(alerts_of(column, step)) for step in ladder] for column in columns])
    allowed = 1 + (rate + _REAL_FAULTS) * np.array([len(column) for column in columns]) / per_month
    excess = alerts - allowed[:, None]
    thresholds = np.empty(len(columns))
    for sensor, others in enumerate(neighbours):
        around = excess[list(others) or [sensor]].mean(axis=0)
        quiet = around + include_self * excess[sensor] <= 0
        thresholds[sensor] = ladder[quiet.argmax() if quiet.any() else -1]
    return thresholds


def alerts_of(scores: Floats, threshold: float) -> list[Ints]:
    """The flagged places of each alert that one sensor's scores would raise."""
    flagged = np.flatnonzero(scores > threshold)
    episodes = np.split(flagged, np.flatnonzero(np.diff(flagged) > CLOSE_AFTER) + 1)
    glaring = GLARING * max(threshold, 1)
    return [rows for rows in episodes if len(rows) >= OPEN_AFTER or (scores[rows] >= glaring).any()]
