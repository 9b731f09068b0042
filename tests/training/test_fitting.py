"""Training on awkward records."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from gaugewatch_edge.bundle.spec import Scaling
from gaugewatch_edge.detection.window import Window, window_columns
from gaugewatch_edge.records import Flag
from gaugewatch_edge.times import SECOND
from gaugewatch_training.model.bundling import make_bundle
from gaugewatch_training.model.preparation import screening
from gaugewatch_training.model.preparation.history import History, infer_grid
from gaugewatch_training.model.preparation.samples import make_samples
from gaugewatch_training.model.training import train
from gaugewatch_training.simulation.case import simulate
from gaugewatch_training.tables.site.config import (
    ModelConfig,
    SensorConfig,
    SiteConfig,
    ThresholdConfig,
)
from gaugewatch_training.tables.stretches import widened
from support.running import altered, judge

QUICK = SiteConfig(model=ModelConfig(steps=20))
BY_INCREMENT = [Scaling("increment", 0.0, 1.0)]


def test_the_forecast_beats_repeating_the_last_value(bundle):
    assert np.median(list(bundle.spec.provenance.skill.values())) < 0.95


def test_no_tick_serves_both_training_and_validation():
    history = History(np.arange(2000), np.random.default_rng(0).normal(size=(2000, 1)))
    samples = make_samples(history, BY_INCREMENT, 10)
    touched = [
        {tick for row in rows for tick in range(row - 11, row + 1)}
        for rows in (samples.training, samples.validation)
    ]
    assert not touched[0] & touched[1]
    assert len(samples.validation) > 200


def test_a_gap_is_not_taken_for_one_step():
    ticks = np.r_[0:100, 101:200, 500:600]
    samples = make_samples(History(ticks, ticks[:, None] * 2.0), BY_INCREMENT, 10)
    assert set(samples.series[samples.known].tolist()) == {2.0}
    assert samples.known[98:103, 0].tolist() == [True, True, False, True, True]
    assert not samples.known[200:214].any()


def test_a_sensor_blank_for_40_percent_costs_the_others_no_rows(river):
    values = river.train.values
    blank = altered(river.train, lambda v: v[:1200, 0].fill(np.nan)).values
    whole, holed = (
        make_samples(History(np.arange(3000), v), BY_INCREMENT * 4, 8) for v in (values, blank)
    )
    assert np.array_equal(whole.training, holed.training)
    assert np.array_equal(whole.known[:, 1:], holed.known[:, 1:])


@pytest.mark.parametrize("sensors", [1, 200, pytest.param(1000, marks=pytest.mark.thorough)])
def test_one_sensor_and_many_train_and_run(sensors):
    case = simulate("lifelike", sensors, train_ticks=400, test_ticks=30, faults=0)
    verdicts = judge(make_bundle(train(case.train, QUICK)), case.test).verdicts
    assert len(verdicts) == 30 * sensors
    assert all(verdict.score is not None for verdict in verdicts[-sensors:])


def test_constant_empty_and_slow_sensors(river):
    def spoil(values):
        values[:, 0] = 1.5
        values[:, 1] = np.nan
        values[np.arange(len(values)) % 6 > 0, 2] = np.nan

    table = altered(river.train, spoil)
    table = replace(
        table, sensors=(*table.sensors, "site_5"), values=table.values[:, [0, 1, 2, 3, 3]]
    )
    bundle = make_bundle(train(table, QUICK))
    assert bundle.spec.sensors == ("site_1", "site_3", "site_4", "site_5")
    assert bundle.spec.scaling["site_3"].period == 6
    verdicts = judge(bundle, table.rows(slice(600)).select(bundle.spec.sensors)).verdicts
    assert Flag.MISSING not in {verdict.flag for verdict in verdicts}
    assert {v.flag for v in verdicts[200:] if v.sensor == "site_1"} == {Flag.PASS}


def test_jitter_does_not_move_the_interval(river):
    jitter = np.random.default_rng(0).integers(0, 40 * SECOND, len(river.train.times))
    grid = infer_grid(replace(river.train, times=river.train.times + jitter + 280 * SECOND))
    assert grid.interval == 600 * SECOND
    assert abs(grid.phase - 300 * SECOND) < 5 * SECOND


def test_candidates_limit_the_graph(river):
    site = SiteConfig(sensors={"site_1": SensorConfig(candidates=("site_3",))}, model=QUICK.model)
    assert make_bundle(train(river.train, site)).spec.graph["site_1"] == ("site_3",)


def test_training_stops_early_when_there_is_nothing_to_learn(river):
    noise = replace(river.train, values=np.random.default_rng(0).normal(size=(3000, 4)))
    site = SiteConfig(model=ModelConfig(steps=5000, batch=16))
    assert train(noise, site, "gdn").description.provenance.steps < 2000


def test_smoothing_averages_the_scores(river):
    def scores(smoothing):
        site = SiteConfig(model=QUICK.model, thresholds=ThresholdConfig(smoothing=smoothing))
        verdicts = judge(make_bundle(train(river.train, site, "gdn+")), river.test).verdicts
        return np.array([verdict.score for verdict in verdicts[200::4]])

    averaged = np.convolve(scores(1), np.ones(3) / 3, "valid")
    np.testing.assert_allclose(scores(3)[2:], averaged, atol=2e-3)


def test_gdn_plus_plus_fails_negative_values(river):
    test = altered(river.test, lambda values: values[100, :1].fill(-0.1))
    flags = {
        method: judge(make_bundle(train(river.train, QUICK, method)), test).verdicts[400].flag
        for method in ("gdn+", "gdn++")
    }
    assert flags == {"gdn+": Flag.SUSPECT, "gdn++": Flag.FAIL}


@pytest.mark.parametrize("basis", ["level", "increment"])
@pytest.mark.parametrize(("period", "log"), [(1, False), (3, True)])
def test_training_sees_the_columns_that_a_gateways_window_holds(basis, period, log):
    random, scaling = np.random.default_rng(0), Scaling(basis, 2.0, 0.1, period, log)
    values = np.where(
        random.random(600) < np.linspace(0, 1, 600), random.lognormal(size=600), np.nan
    )
    values[500] = 1e9
    window, pushed, in_reach = Window([scaling], 1), [], []
    for value in values[:, None]:
        in_reach.append(window.in_reach()[0])
        window.push(window.transform(value))
        pushed.append(window.columns[0, 0])
    ticks = np.flatnonzero(~np.isnan(values))
    found, known = window_columns(scaling, ticks, values[ticks], len(values))
    assert found.astype(np.float32).tolist() == pushed
    assert known.tolist() == np.array(in_reach)[ticks].tolist()


@pytest.mark.parametrize("length", [1, 2, 5, 300])
def test_the_screens_filters_are_scipys(length):
    values = np.random.default_rng(0).integers(0, 9, length).astype(float)
    median = ndimage.median_filter(values, 5, mode="nearest")
    assert screening._median_of_five(values).tolist() == median.tolist()
    assert widened(values > 7, 2).tolist() == ndimage.maximum_filter1d(values > 7, 5).tolist()
