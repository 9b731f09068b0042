"""What the step at a cleaning shows of the readings before it."""

import numpy as np
import pytest

from gaugewatch_training.hindsight.cleanings import revealed

DAYS = np.arange(80 * 96) / 96
WATER = 0.1 * np.sin(2 * np.pi * DAYS) + np.random.default_rng(0).normal(0, 0.01, len(DAYS))
FOULING = np.where(DAYS < 60, np.maximum(DAYS - 50, 0), 0)


def between(start, stop):
    return np.abs(DAYS - (start + stop) / 2 + 1e-6) < (stop - start) / 2


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("stride", [1, 4])
def test_a_last_day_of_doubt_reveals_most_of_ten_days_of_fouling(way, stride):
    values, doubt = WATER + way * FOULING, between(58.9, 60).astype(float)
    shares = revealed(values[::stride], doubt[::stride], 96 / stride)
    assert shares[between(52, 60)[::stride]].min() > 0.5
    assert not shares[~between(50, 60)[::stride]].any()


@pytest.mark.parametrize(
    ("error", "doubt"),
    [
        pytest.param(FOULING, 0 * DAYS, id="a step that nobody doubts"),
        pytest.param(FOULING, between(59, 70), id="a step into as much doubt"),
        pytest.param(np.interp(DAYS, [50, 58, 60], [0, 8, 0]), between(57, 59), id="a recession"),
        pytest.param(between(5, 60) * 5, between(59, 60), id="a level of two months"),
        pytest.param(-WATER, between(59, 60), id="one value throughout"),
    ],
)
def test_what_reveals_nothing(error, doubt):
    assert not revealed(WATER + error, doubt.astype(float), 96).any()
