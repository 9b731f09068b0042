"""What holds for every method that trains to a bundle."""

import pandas as pd
import pytest

import gaugewatch_training as gaugewatch
from gaugewatch_training.fitting.methods import METHODS

QUICK = {"model": {"steps": 20}}


def frame(table):
    return pd.DataFrame(table.values, pd.to_datetime(table.times, unit="us"), list(table.sensors))


@pytest.fixture(scope="module", params=list(METHODS))
def fitted(request, river):
    train, test = frame(river.train)[:800], frame(river.test)[:200].copy()
    test.iloc[60:90, 1] += 0.4
    model = gaugewatch.fit(train, config=QUICK, method=request.param, seed=5)
    return request.param, train, test, model, model.detect(test)


def test_seeded_input_untouched_and_column_order_irrelevant(fitted):
    method, train, test, _, flags = fitted
    given = [table[table.columns[::-1]].copy() for table in (train, test)]
    before = [table.copy() for table in given]
    again = gaugewatch.fit(given[0], config=QUICK, method=method, seed=5).detect(given[1])
    pd.testing.assert_frame_equal(again, flags, check_exact=True)
    assert all(a.equals(b) for a, b in zip(given, before, strict=True))


def test_cutting_the_record_short_changes_no_earlier_verdict(fitted):
    _, _, test, model, flags = fitted
    for rows in (30, 61, 120):
        pd.testing.assert_frame_equal(
            model.detect(test[:rows]), flags[: 4 * rows], check_exact=True
        )


def test_a_saved_model_gives_the_same_verdicts(fitted, tmp_path):
    _, _, test, model, flags = fitted
    model.save(tmp_path / "bundle")
    pd.testing.assert_frame_equal(gaugewatch.load(tmp_path / "bundle").detect(test), flags)
    assert ",".join(flags) == "time,sensor,value,expected,score,threshold,flag,reasons"
