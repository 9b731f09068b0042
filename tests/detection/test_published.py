"""The published way to judge, across gaps and restarts, on the `naive` forecast."""

import numpy as np
import pytest

from gaugewatch_edge.detection.detector import Detector
from gaugewatch_training.model.bundling import make_bundle
from gaugewatch_training.model.training import train
from gaugewatch_training.tables.site.config import SiteConfig, ThresholdConfig
from support.rivers import calm_week
from support.running import altered, judge, of_sensor


@pytest.fixture(scope="module")
def smoothed(river):
    site = SiteConfig(thresholds=ThresholdConfig(smoothing=3))
    return make_bundle(train(river.train.rows(slice(600)), site, "naive"))


@pytest.mark.parametrize(("lost", "flag", "reasons"), [(2, 1, ()), (3, 2, ("after_gap",))])
def test_a_forecast_bridges_two_lost_readings_but_not_three(smoothed, river, lost, flag, reasons):
    table = altered(calm_week(river).rows(slice(60)), lambda v: v[50 - lost : 50, 0].fill(np.nan))
    verdicts = of_sensor(judge(smoothed, table).verdicts, "site_1")
    assert [(v.flag, v.reasons) for v in verdicts[50:52]] == [(flag, reasons), (1, ())]


def test_a_jump_just_before_a_restart_stays_in_the_average(smoothed, river):
    values = calm_week(river).values[:60].copy()
    values[49:, 0] += 1.0
    first, second = Detector(smoothed), Detector(smoothed)
    for row in range(50):
        first.assess(row, values[row])
    second.restore_state(first.save_state())
    suspect = [list(second.assess(row, values[row]).suspect) for row in range(50, 53)]
    assert suspect == [[0], [0], []]
