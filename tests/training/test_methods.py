"""A known answer for each of the papers' methods, and `compare` as a user meets it."""

import csv
from dataclasses import replace

import numpy as np
import pytest
import torch
from scipy.signal import lfilter

from gaugewatch_export.writing import write_bundle
from gaugewatch_training.evaluation.comparison import features
from gaugewatch_training.evaluation.comparison.interface import ComparedMethod, ComparisonInput
from gaugewatch_training.evaluation.comparison.methods import COMPARED_METHODS
from gaugewatch_training.model.bundling import make_bundle
from gaugewatch_training.model.methods.published import regression
from gaugewatch_training.model.methods.published.deepant import DeepAnT
from gaugewatch_training.model.training import train
from gaugewatch_training.tables.flags import FlagTable
from gaugewatch_training.tables.site.config import ModelConfig, SiteConfig
from gaugewatch_training.tables.writer import write_table
from support.browser import assert_quiet, chromium
from support.clients import Client
from support.running import altered, as_rows, gaugewatch, judge, published_rows
from support.waiting import until

NOISE = np.random.default_rng(0).normal(size=6000)
AR2 = lfilter([1], [1, -0.6, 0.3], NOISE)
QUICK = SiteConfig(model=ModelConfig(steps=40))


def test_rules_find_negatives_and_the_reading_after_a_gap(river):
    test = altered(
        river.test, lambda values: (values[5, :1].fill(-0.1), values[20:60, 2].fill(np.nan))
    )
    flagged = FlagTable.of(
        COMPARED_METHODS["rules"].run(ComparisonInput(river.train, test, QUICK)).verdicts
    ).flagged
    assert np.argwhere(flagged).tolist() == [[5, 0], [60, 2]]


def test_naive_has_the_t_interval_of_the_differences():
    model = regression.fit_naive(np.arange(11) % 2.0)
    assert model.half_width == pytest.approx(3.2498, abs=1e-4)  # t(0.005, 9), as tabulated


@pytest.mark.parametrize(
    ("adam", "flags"), [(False, [0, 0, 1, 1, 1, 0]), (True, [0, 0, 1, 0, 1, 1])]
)
def test_adam_forgives_the_return_from_a_spike_but_never_a_shift(adam, flags):
    model = replace(regression.fit_naive(NOISE), half_width=3)
    assert (
        regression.forecast(model, np.array([0, 1, 9, 2, 8, 8.0]), adam=adam)[1].tolist() == flags
    )


def test_ar_finds_its_order_and_coefficients():
    model = regression.fit_ar(AR2 + 5)
    np.testing.assert_allclose(model.ar, [0.6, -0.3], atol=0.03)
    assert model.half_width == pytest.approx(2.576, abs=0.05)
    assert model.ljung_box > 0.05 > regression.fit_naive(AR2).ljung_box


def test_arima_differences_a_random_walk_and_leaves_the_innovations():
    series = np.cumsum(lfilter([1, 0.7], [1], NOISE))
    model = regression.fit_arima(series)
    assert model.order[1] == 1
    assert np.nanstd(series - regression.forecast(model, series)[0] - NOISE) < 0.1


def test_regarima_finds_the_covariates_weight():
    level = np.random.default_rng(1).normal(size=(6000, 1))
    assert regression.fit_arima(AR2 + 3 * level[:, 0], level).beta == pytest.approx([3], abs=0.05)


@pytest.mark.parametrize(("name", "weights"), [("naive", [0, 1]), ("ar", [-0.3, 0.6])])
def test_a_linear_bundle_forecasts_and_flags_one_in_a_hundred(river, name, weights):
    table = replace(river.train, sensors=("x",), values=AR2[:3000, None])
    flags = FlagTable.of(judge(make_bundle(train(table, QUICK, name)), table).verdicts)
    known = weights[0] * AR2[18:2998] + weights[1] * AR2[19:2999]
    assert np.std(flags.expected[20:, 0] - known) < 0.08
    assert 0.005 < flags.flagged.mean() < 0.015


def test_the_extreme_value_threshold_falls_below_the_first_wide_gap():
    assert features.extreme_threshold(np.r_[np.arange(200.0), 400, 401]) == 199
    assert features.extreme_threshold(np.arange(200.0)) == np.inf


@pytest.mark.parametrize("outliers", [features.hdoutliers, features.knn_agg, features.knn_sum])
def test_a_far_point_is_the_only_outlier(outliers):
    points = np.random.default_rng(0).random((800, 2))
    points[17, 1] = 2.5
    assert np.argwhere(features.flag_outliers(points, outliers)).tolist() == [[17, 1]]


def test_the_one_sided_derivative_drops_the_way_that_floods_go():
    turbidity = np.exp([0, 6, 5, 4, 3.0])[:, None]
    rates = features.derivatives(np.arange(5) * 2, turbidity, one_sided=True)
    np.testing.assert_allclose(rates[:, 0], [0, 0, -0.5, -0.5, -0.5])


def test_deepant_puts_the_euclidean_error_on_the_worst_sensor():
    network = DeepAnT(torch.ones(2, 2), 9, 4, 0)
    window = torch.zeros(1, 2, 9)
    with torch.no_grad():
        window[0, :, -1] = network(window)[0, :2] + torch.tensor([3.0, -4.0])
        assert network(window)[0, 2:].tolist() == pytest.approx([3, 5])


@pytest.mark.parametrize("name", ["autoencoder", "lstm-autoencoder"])
def test_an_autoencoders_threshold_is_its_largest_training_error(river, name):
    table = river.train.rows(slice(600))
    flags = FlagTable.of(judge(make_bundle(train(table, QUICK, name)), table).verdicts)
    assert not flags.flagged.any()
    assert np.array_equal(np.nanmax(flags.score, axis=0), flags.threshold[-1])


def test_a_self_scoring_bundle_runs_on_the_gateway(river, site, broker):
    bundle = make_bundle(train(river.train.rows(slice(600)), QUICK, "lstm-autoencoder"))
    write_bundle(bundle, site.folder / "bundle")
    test = river.test.rows(slice(40))
    with Client(broker.port) as client:
        site.configure(broker.port).start()
        client.wait_online()
        client.send_readings(test.readings())
        client.wait_flags(160)
        assert published_rows(client) == as_rows(judge(bundle, test).verdicts)


def test_compare_without_labels_survives_a_failure_and_draws(river, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(COMPARED_METHODS, "arima", ComparedMethod(lambda given: 1 / 0))
    write_table(river.train, tmp_path / "record.csv")
    result = gaugewatch(
        "compare",
        "record.csv",
        "--methods",
        "arima,naive+rules,knn-sum",
        "--out",
        "s.csv",
        "--report",
        "s.html",
    )
    assert result.status == 0
    assert "simulated faults were added" in result.out
    assert "arima failed: ZeroDivisionError" in result.out
    with (tmp_path / "s.csv").open() as file:
        rows = {row["method"]: row for row in csv.DictReader(file)}
    assert {name: (row["status"], row["causal"]) for name, row in rows.items()} == {
        "arima": ("failed", "yes"),
        "naive+rules": ("ok", "yes"),
        "knn-sum": ("ok", "no"),
    }
    assert (rows["naive+rules"]["recall_spike"], "Ljung-Box" in rows["naive+rules"]["note"]) == (
        "100.0",
        True,
    )
    with chromium() as browser:
        browser.get((tmp_path / "s.html").as_uri())
        assert (
            len(until(lambda: browser.find_elements("css selector", ".bars .point"), "the bars"))
            == 4
        )
        assert_quiet(browser)
    assert "no method 'magic'" in gaugewatch("compare", "record.csv", "--methods", "magic").err
