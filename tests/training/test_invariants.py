"""What holds for every method, and for the Python API."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import gaugewatch_training as gaugewatch
from gaugewatch_training.evaluation.comparison.interface import ComparisonInput
from gaugewatch_training.evaluation.comparison.methods import COMPARED_METHODS, find_compared
from gaugewatch_training.model.methods import METHODS
from gaugewatch_training.tables.flags import FlagTable
from gaugewatch_training.tables.reader import read_frame
from gaugewatch_training.tables.site.config import ModelConfig, SiteConfig
from support.running import altered

QUICK = SiteConfig(model=ModelConfig(steps=30))
WINDOW = 16  # ticks: the longest that a published network looks back


def frame(table):
    return pd.DataFrame(table.values, pd.to_datetime(table.times, unit="us"), list(table.sensors))


def lose(values):
    values[30:33, 2] = np.nan


def spoil(values):
    lose(values)
    values[150, 1] = -40.0


@pytest.fixture(scope="module", params=[*COMPARED_METHODS, "rules+arima"])
def name(request):
    return request.param


@pytest.fixture(scope="module")
def tried(name, river):
    given = ComparisonInput(
        river.train.rows(slice(700)), altered(river.test.rows(slice(200)), spoil), QUICK, 5
    )
    compared = find_compared(name)
    return compared, given, compared.run(given).verdicts


def test_seeded_input_untouched_and_column_order_irrelevant(tried):
    compared, given, verdicts = tried
    flipped = [read_frame(frame(table).iloc[:, ::-1]) for table in (given.train, given.test)]
    for table in flipped:
        table.values.flags.writeable = table.times.flags.writeable = False
    assert compared.run(ComparisonInput(*flipped, QUICK, 5)).verdicts == verdicts


def test_causal_where_it_claims_to_be(tried):
    """A spike is alone in the first 120 rows, and one of twenty to a method that reads on."""
    compared, given, _ = tried

    def crowd(values):
        values[[60, *range(120, 196, 4)], 0] *= 1.5

    whole = altered(given.test, crowd)
    early, later = (
        compared.run(replace(given, test=table)).verdicts
        for table in (whole.rows(slice(120)), whole)
    )
    assert len(early) >= 477
    assert (early == later[: len(early)]) == compared.causal


def test_a_gross_spike_is_flagged_on_its_own_sensor(tried, name, river):
    compared, given, verdicts = tried
    record = river.test.rows(slice(200))
    if not compared.causal:  # these need more of a crowd for an outlier to stand out from
        record = river.train
        verdicts = compared.run(replace(given, test=altered(record, spoil))).verdicts
    unspiked = compared.run(replace(given, test=altered(record, lose))).verdicts
    blamed = FlagTable.of(verdicts).flagged & ~FlagTable.of(unspiked).flagged
    assert blamed[150, 1]
    others = np.delete(blamed, 1, axis=1)
    rows = np.flatnonzero(others.any(axis=1)).tolist()
    if name in ("gdn", "gdn+", "gdn++", "deepant"):
        # Each forecast is made from the other sensors' windows too, while the spike is in them.
        assert rows
        assert 150 < rows[0] <= rows[-1] <= 150 + WINDOW
    elif name in ("regarima", "regarima-adam"):
        # The spike is a covariate of the others at its own tick. It stays in their ARIMA errors,
        # unless ADAM puts the forecast in place of the flagged reading.
        assert others[150].all()
        assert (rows[0], len(rows) == 1) == (150, name == "regarima-adam")
    elif name in ("hdoutliers", "hdoutliers-os"):
        # The spike rescales its axis, so all clusters are drawn anew and a stray row may tip over.
        assert not others[140:170].any()
        assert len(rows) <= 5
    else:
        assert rows == []


@pytest.mark.parametrize("method", METHODS)
def test_a_saved_model_gives_the_same_verdicts(river, tmp_path, method):
    test = frame(river.test)[:60]
    model = gaugewatch.fit(
        frame(river.train)[:400], config={"model": {"steps": 3, "log": True}}, method=method
    )
    model.save(tmp_path / "bundle")
    flags = gaugewatch.load(tmp_path / "bundle").detect(test)
    pd.testing.assert_frame_equal(flags, model.detect(test))
    assert ",".join(flags) == "time,sensor,value,expected,score,threshold,flag,reasons"
    assert (flags.expected - flags.value)[-40:].abs().max() < 1
