"""Nothing absurd passes, however long it lasts, and a flood beyond any in training does."""

from dataclasses import replace

import numpy as np
import pytest

from gaugewatch_edge.bundle.loading import load_bundle
from gaugewatch_edge.times import DAY
from gaugewatch_training.evaluation.comparison.interface import ComparisonInput
from gaugewatch_training.evaluation.comparison.side_by_side import with_simulated_faults
from gaugewatch_training.evaluation.judging import judge_table, table_verdicts
from gaugewatch_training.model.bundling import make_bundle
from gaugewatch_training.model.training import train
from gaugewatch_training.tables.reader import read_files
from gaugewatch_training.tables.site.config import ModelConfig, SiteConfig, ThresholdConfig
from gaugewatch_training.tables.writer import write_table
from support.effort import THOROUGH
from support.rivers import SONDE, sonde
from support.running import altered, flags, gaugewatch

both_ways = pytest.mark.parametrize("hindsight", [False, True])


@pytest.fixture(scope="module")
def trained():
    return make_bundle(train(sonde(40, 0), SiteConfig(model=ModelConfig(steps=100))))


@both_ways
@pytest.mark.parametrize(("sensor", "error"), list(enumerate([5000, 15, -4, 30, 40, 900])))
def test_a_step_to_an_absurd_level_is_flagged_however_long(trained, sensor, error, hindsight):
    """A year for one probe. For the others, twice the time after which a step may be accepted."""
    days = 365 if sensor == 1 or THOROUGH else 62
    table = altered(
        sonde(days, 1), lambda values: np.add.at(values, (slice(500, None), sensor), error)
    )
    found = flags(trained, table, hindsight)
    assert found.flagged[500:, sensor].all()
    others = np.arange(6) != sensor
    assert found.flagged[:, others].mean() < 0.002
    low, high = np.array([trained.spec.judge.sensors[name].plausible for name in SONDE]).T
    assert ((found.expected >= low - 0.01) & (found.expected <= high + 0.01))[8:].all()


@both_ways
def test_oxygen_that_creeps_to_an_absurd_level_is_flagged_there(trained, hindsight):
    creep = np.minimum(np.arange(96 * 200) / 96 / 6, 18)
    table = altered(sonde(200, 1), lambda values: np.add.at(values, (slice(None), 1), creep))
    assert flags(trained, table, hindsight).flagged[table.values[:, 1] > 22, 1].all()


@both_ways
def test_a_flood_of_twenty_times_the_range_passes(trained, hindsight):
    since = np.clip(np.arange(96 * 20) - 600, 0, None) / 30
    wave = since**3 * np.exp(-1.5 * since) / 0.4

    def flood(values):
        values[:, [0, 3, 5]] += np.outer(wave, [-250, 3, 150]).round(3)

    assert not flags(trained, altered(sonde(20, 1), flood), hindsight).flagged[:, 3].any()


@both_ways
@pytest.mark.parametrize(("gauges", "rise", "most"), [(1, 16, 10), (3, 8, 10), (3, 2, 96)])
def test_a_flash_flood_is_not_taken_for_absurd_as_it_recedes(gauges, rise, most, hindsight):
    """Ten metres in `rise` readings, on gauges that have seen 12 cm, and weeks to go down."""

    def stages(days, seed):
        table = sonde(days, seed)
        noise = np.random.default_rng(seed).normal(0, 0.001, (len(table.times), gauges))
        names = tuple(f"{place}_stage" for place in ("ford", "mill", "weir")[:gauges])
        return replace(table, sensors=names, values=(table.values[:, [3]] + noise).round(3))

    since = np.clip(np.arange(96 * 30)[:, None] - 600 - 3 * np.arange(gauges), 0, None)
    falling = 8 * np.exp(-since / 40) + 2 * np.exp(-since / 800)
    wave = (falling * (1 - np.exp(-((since / rise) ** 2)))).round(3)
    bundle = make_bundle(train(stages(40, 0), SiteConfig(model=ModelConfig(steps=100))))
    table = altered(stages(30, 1), lambda values: np.add(values, wave, out=values))
    assert flags(bundle, table, hindsight).flagged.sum(axis=0).max() <= most


def test_error_codes_and_upper_limits_fail(trained):
    table = sonde(1, 1)
    table.values[50], table.values[60, 3] = [7999, 76, 8.1, -7999, 12, 65535], 7999
    found = flags(trained, table, False).flag
    assert (found[50] == 4).tolist() == [True, True, False, True, False, True]
    assert found[60, 3] == 3  # a level could be that, in some unit


@both_ways
def test_on_logan_nothing_absurd_passes_or_is_expected(data, hindsight):
    history, later = (read_files([data / "logan" / name]) for name in ("train.csv", "test.csv"))
    found = flags(make_bundle(train(history, SiteConfig())), later, hindsight)
    limits = [{"do": 30, "cond": 3000, "temp": 35}[name.split("_")[1]] for name in found.sensors]
    assert (found.value > limits).sum() > 100
    assert not ((found.flag == 1) & ((found.value > limits) | (found.expected > limits))).any()


def with_auxiliaries(table, seed):
    random, ticks = np.random.default_rng(seed), np.arange(len(table.times))
    sun = np.maximum(np.sin(2 * np.pi * ticks / 96), 0)
    rain = (random.random(len(ticks)) < 0.002) * 0.2
    values = np.column_stack([12.6 + 1.2 * sun, 10 + 25 * sun, rain, table.values]).round(3)
    return replace(table, sensors=("BattV", "PTemp_C", "Rain_mm", *SONDE), values=values)


@pytest.fixture(scope="module")
def station():
    history = with_auxiliaries(sonde(40, 0), 0)
    return make_bundle(train(history, SiteConfig(model=ModelConfig(steps=100))))


@both_ways
def test_rain_and_a_loggers_own_readings_get_only_the_rules(station, hindsight):
    table = with_auxiliaries(sonde(5, 1), 1)
    table.values[200:204, 2], table.values[300, :3] = [12, 45, 30, 2], [14.9, 70, -3]
    found = flags(station, table, hindsight)
    assert np.argwhere(found.flagged).tolist() == [[300, 2]]
    assert not {"BattV", "PTemp_C", "Rain_mm"} & {
        n for row in station.spec.graph.values() for n in row
    }


@both_ways
def test_a_falling_battery_raises_one_alert_and_its_readings_pass(station, hindsight):
    table = with_auxiliaries(sonde(20, 1), 1)
    table.values[:, 0] -= np.r_[np.linspace(0, 1.2, 96 * 15), np.zeros(96 * 5)]
    table.values[100, 0] = 9  # a radio's burst
    parts = list(judge_table(station, table, hindsight))
    [fault] = [alert for part in parts for alert in part.alerts if alert.state == "closed"]
    assert (fault.sensor, fault.kind, fault.severity) == ("BattV", "low_battery", "high")
    assert [(time - table.times[0]) // DAY for time in (fault.since, fault.until)] == [7, 15]
    assert not flags(station, table, hindsight).flagged.any()


def test_what_init_drafts_keeps_the_battery_and_the_error_codes(station, tmp_path):
    write_table(with_auxiliaries(sonde(40, 0), 0), data := tmp_path / "history.csv")
    assert gaugewatch("init", data, "--out", tmp_path).status == 0
    words = "--config", tmp_path / "site.yaml", "--out", tmp_path / "bundle"
    assert gaugewatch("train", data, *words).status == 0
    drafted, bare = load_bundle(tmp_path / "bundle").spec, station.spec
    assert drafted.judge.sensors["BattV"].low_battery == bare.judge.sensors["BattV"].low_battery
    assert 7999 in drafted.rules["weir_cond"].error_codes
    assert [r.error_codes for r in drafted.rules.values()] == [
        r.error_codes for r in bare.rules.values()
    ]


def test_compare_plants_faults_in_river_sensors_alone():
    history, later = (with_auxiliaries(sonde(20, seed), seed) for seed in (0, 1))
    spoilt, _, count = with_simulated_faults(ComparisonInput(history, later, SiteConfig()))
    assert count == 19
    assert (spoilt.test.values[:, :3] == later.values[:, :3]).all()


@pytest.mark.parametrize(("given", "probe"), [(None, 28 * 86_400), ("6h", 6 * 3600)])
def test_a_probes_step_is_accepted_later_than_a_gauges_unless_a_time_is_given(given, probe):
    site = SiteConfig(model=ModelConfig(steps=100), thresholds=ThresholdConfig(accept_after=given))
    bundle = make_bundle(train(sonde(40, 0), site))
    assert bundle.spec.judge.sensors["weir_ph"].accept_after_seconds == probe

    def step(values):
        values[300:, 2] += 0.2 * np.sign(8.1 - values[300, 2])

    table = altered(sonde(6, 1), step)
    accepted = [v for v in table_verdicts(bundle, table) if "accepted" in v.reasons]
    assert [v.sensor for v in accepted] == ["weir_ph"] * bool(given)
    assert flags(bundle, table, False).flagged[400:450, 2].all() != bool(given)
