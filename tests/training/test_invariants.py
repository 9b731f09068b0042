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


def frame(table):
    return pd.DataFrame(table.values, pd.to_datetime(table.times, unit="us"), list(table.sensors))


def spoil(values):
    values[150, 1] = -40.0
    values[30:33, 2] = np.nan


@pytest.fixture(scope="module", params=[*COMPARED_METHODS, "rules+arima"])
def tried(request, river):
    given = ComparisonInput(
        river.train.rows(slice(700)), altered(river.test.rows(slice(200)), spoil), QUICK, 5
    )
    compared = find_compared(request.param)
    return compared, given, compared.run(given).verdicts


def test_seeded_input_untouched_and_column_order_irrelevant(tried):
    compared, given, verdicts = tried
    flipped = [read_frame(frame(table).iloc[:, ::-1]) for table in (given.train, given.test)]
    for table in flipped:
        table.values.flags.writeable = table.times.flags.writeable = False
    assert compared.run(ComparisonInput(*flipped, QUICK, 5)).verdicts == verdicts


def test_causal_where_it_claims_to_be(tried):
    compared, given, verdicts = tried
    early = compared.run(replace(given, test=given.test.rows(slice(120)))).verdicts
    assert early == verdicts[: len(early)] or not compared.causal
    assert len(early) >= 477


def test_a_gross_spike_is_flagged_on_its_own_sensor(tried, river):
    compared, given, verdicts = tried
    if not compared.causal:  # these need more of a crowd for an outlier to stand out from
        verdicts = compared.run(replace(given, test=altered(river.train, spoil))).verdicts
    assert FlagTable.of(verdicts).flagged[150:152, 1].any()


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
