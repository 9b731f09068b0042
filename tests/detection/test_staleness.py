"""Noticing that a model's forecasts have been poor for days."""

import numpy as np

from gaugewatch_edge.detection.detector import Detector
from support.rivers import calm_week


def test_a_stale_model_is_still_stale_after_a_restart(bundle, river):
    values = calm_week(river).values[:600].copy()
    values[:, 1] += np.random.default_rng(0).normal(0, 0.3, 600)
    first, second = Detector(bundle), Detector(bundle)
    for row, readings in enumerate(values):
        first.assess(row, readings)
    second.restore_state(first.save_state())
    assert first.stale() == second.stale() == [False, True, False, False]
