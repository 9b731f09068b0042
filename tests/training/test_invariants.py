"""What holds for every method, and for the Python API."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import gaugewatch_training as gaugewatch
from gaugewatch_training.comparison.contenders import CONTENDERS, find_contender
from gaugewatch_training.comparison.trial import Trial
from gaugewatch_training.fitting.methods import METHODS
from gaugewatch_training.site import ModelConfig, SiteConfig
from gaugewatch_training.tables.flags import FlagTable
from gaugewatch_training.tables.reader import read_frame
from support.running import altered

QUICK = SiteConfig(model=ModelConfig(steps=30))


def frame(table):
    return pd.DataFrame(table.values, pd.to_datetime(table.times, unit="us"), list(table.sensors))


def spoil(values):
    values[150, 1] = -40.0
    values[30:33, 2] = np.nan


@pytest.fixture(scope="module", params=[*CONTENDERS, "rules+arima"])
def tried(request, river):
    trial = Trial(
        river.train.rows(slice(700)), altered(river.test.rows(slice(200)), spoil), QUICK, 5
    )
    contender = find_contender(request.param)
    return contender, trial, contender.run(trial).verdicts


def test_seeded_input_untouched_and_column_order_irrelevant(tried):
    contender, trial, verdicts = tried
    given = [read_frame(frame(table).iloc[:, ::-1]) for table in (trial.train, trial.test)]
    for table in given:
        table.values.flags.writeable = table.times.flags.writeable = False
    assert contender.run(Trial(*given, QUICK, 5)).verdicts == verdicts


def test_causal_where_it_claims_to_be(tried):
    contender, trial, verdicts = tried
    early = contender.run(replace(trial, test=trial.test.rows(slice(120)))).verdicts
    assert early == verdicts[: len(early)] or not contender.causal
    assert len(early) >= 477


def test_a_gross_spike_is_flagged_on_its_own_sensor(tried, river):
    contender, trial, verdicts = tried
    if not contender.causal:  # these need more of a crowd for an outlier to stand out from
        verdicts = contender.run(replace(trial, test=altered(river.train, spoil))).verdicts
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
