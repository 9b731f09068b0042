"""Filled gaps: which are filled, how they are marked, and how good the estimates are."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec import structs

from benchmarks.accuracy import filling
from benchmarks.cases import load_case
from gaugewatch_edge.bundle.loading import load_bundle
from gaugewatch_edge.times import DAY
from gaugewatch_training.publishing.filling.estimate import Sound, estimate_gap
from gaugewatch_training.publishing.filling.gaps import fill_gaps
from support.running import altered, gaugewatch

STEP = DAY // 96


def filled(spec, table, longest=DAY):
    return list(fill_gaps(spec, table, ~np.isnan(table.values), longest))


def test_gaps_are_filled_only_on_request_and_up_to_the_length(creek):
    def spoil(values):
        values[:3, 0] = values[100:106, 0] = values[200:207, 0] = values[-3:, 0] = np.nan
        values[300, 0] = -5

    creek.spoil(spoil, ~np.isin(np.arange(600), [400, 401]))
    assert "estimated" not in set(creek.publish()["site_1"].grade)
    own = creek.publish("--fill", "1h")["site_1"]
    estimated = own[own.grade == "estimated"]
    assert estimated.index.tolist() == [*range(100, 106), 300, 400, 401]
    assert set(estimated.action) == {"estimated"}
    assert estimated.flag.tolist() == [9] * 6 + [4, 9, 9]
    assert (own.raw[300], own.reasons[400], own.by[400]) == (-5, "missing", "gaugewatch")
    np.testing.assert_allclose(estimated.value, creek.true.values[estimated.index, 0], atol=0.02)
    assert own.value.loc[200:206].isna().all()


def test_a_logger_that_slowed_down_has_no_gap_between_its_readings(bundle, river):
    rows = (np.arange(600) < 200) | (np.arange(600) % 6 == 0)
    rows[402] = False
    gaps = filled(bundle.spec, river.test.rows(rows))
    assert {tuple(gap.times) for gap in gaps} == {(river.test.times[402],)}


def test_rain_is_never_estimated(bundle, river):
    sensors = bundle.spec.judge.sensors
    sensors = sensors | {"site_1": structs.replace(sensors["site_1"], quantity="rain")}
    spec = structs.replace(bundle.spec, judge=structs.replace(bundle.spec.judge, sensors=sensors))
    holed = altered(river.test, lambda values: values[100:110].fill(np.nan))
    assert [gap.sensor for gap in filled(spec, holed)] == ["site_2", "site_3", "site_4"]


def test_a_neighbour_shows_the_storm_that_a_gap_hides():
    random, times = np.random.default_rng(0), STEP * np.arange(4000)
    river = np.convolve(random.exponential(size=4000) ** 3, np.hanning(60), "same")
    own, gap = 3 + river / 2, np.arange(2000, 2096)
    sound = Sound(np.delete(times, gap), np.delete(own, gap), STEP)
    errors = [
        np.abs(estimate_gap(sound, 1999, others, times[gap]) - own[gap]).mean()
        for others in ([], [Sound(times, river, STEP)])
    ]
    assert errors[1] < errors[0] / 10


def test_a_lone_sensors_tide_goes_on_through_a_gap_and_joins_its_ends():
    times = STEP * np.arange(4000)
    tide, gap = np.sin(2 * np.pi * times / (12.42 * DAY / 24)), np.arange(2000, 2288)
    estimate = estimate_gap(
        Sound(np.delete(times, gap), np.delete(tide, gap), STEP), 1999, [], times[gap]
    )
    assert np.abs(estimate - tide[gap]).max() < 0.05
    # At each end it is off by a small part of what the tide moves from one reading to the next.
    assert np.abs(estimate - tide[gap])[[0, -1]].max() < np.abs(np.diff(tide)).max() / 10


@settings(max_examples=25)
@given(
    start=st.integers(1, 450),
    length=st.integers(1, 140),
    neighbour=st.sampled_from([0.0, 1e30, -50.0, np.nan]),
    still=st.booleans(),
)
def test_no_neighbour_takes_an_estimate_out_of_the_sensors_own_range(
    bundle, river, start, length, neighbour, still
):
    def spoil(values):
        values[:, 0] = 1.5 if still else values[:, 0]
        values[start : start + length] = np.nan, neighbour, neighbour, neighbour

    table = altered(river.test, spoil)
    gap = filled(bundle.spec, table)[0]
    np.testing.assert_array_equal(gap.times, table.times[start : start + length])
    assert np.nanmin(table.values[:, 0]) <= gap.values.min()
    assert gap.values.max() <= np.nanmax(table.values[:, 0])


@pytest.mark.parametrize(
    ("season", "leap", "gaps"), [(0, 0, 2), (0, 3, 0), (3, 0, 2), (-3, 0, 2), (3, 0.3, 0)]
)
def test_two_readings_between_gaps_are_no_end_if_far_from_the_seasons_water(
    bundle, river, season, leap, gaps
):
    """`season` moves the whole record and `leap` those two, in widths of the plausible range."""
    width = np.ptp(bundle.spec.judge.sensors["site_1"].plausible)

    def change(values):
        values[:, 0] += season * width
        values[310:312, 0] += leap * width
        values[300:310, 0] = values[312:320, 0] = np.nan

    logged = np.ones(river.train.values.shape, bool)
    assert len(list(fill_gaps(bundle.spec, altered(river.train, change), logged, DAY))) == gaps


def test_logans_estimates_beat_a_straight_line(data, logan):
    spec = load_bundle(logan / "bundle").spec
    record = filling.sound(load_case(data, "logan"), spec)
    assert filling.ratio(filling.errors(record, spec, 1, False)) < 0.7


def test_the_cleaned_table_gets_no_absurd_conductance(data, logan):
    outputs = ("--out", logan / "f.csv", "--cleaned", logan / "c.csv", "--fill", "estimate")
    assert gaugewatch("detect", logan / "bundle", data / "logan/test.csv", *outputs).status == 0
    table = pd.read_csv(logan / "c.csv", low_memory=False)
    names = [name for name in table if name.endswith("_cond")]
    estimates = pd.concat(table[name][table[f"{name}_qc"] == "estimated"] for name in names)
    assert len(estimates) > 20
    assert estimates.between(200, 700).all()
