"""`--hindsight`: what looking ahead adds, and that every way in gives it."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from msgspec import structs

import gaugewatch_training
from gaugewatch_edge.records import Alert, Evidence
from gaugewatch_edge.times import DAY
from gaugewatch_export.writing import write_bundle
from gaugewatch_training.evaluation.judging import judge_table, table_verdicts
from gaugewatch_training.hindsight.episodes import join_episodes
from gaugewatch_training.hindsight.expectation import expect
from gaugewatch_training.model.bundling import make_bundle
from gaugewatch_training.model.training import train
from gaugewatch_training.simulation.faults import Fault
from gaugewatch_training.tables.site.config import ModelConfig, SiteConfig, ThresholdConfig
from gaugewatch_training.tables.writer import write_table
from support import running
from support.rivers import calm_week, with_faults, with_flood
from support.running import altered, gaugewatch

DRIFT = Fault("drift", 1, 300, 200, -0.12)


@pytest.fixture(scope="module")
def calm(river):
    return calm_week(river)


flags = partial(running.flags, hindsight=True)


def faults(bundle, table):
    [part] = judge_table(bundle, table, hindsight=True)
    return part.alerts + part.still_open


def test_a_drift_is_found_nearer_its_start_and_its_cleaning_is_no_fault(bundle, calm):
    table = with_faults(calm, DRIFT)
    causal, revised = (flags(bundle, table, hindsight=h).flagged for h in (False, True))
    assert revised[DRIFT.rows, 1].mean() > max(causal[DRIFT.rows, 1].mean(), 0.7)
    assert revised.sum() == revised[DRIFT.rows, 1].sum()
    [fault] = faults(bundle, table)
    assert (fault.sensor, fault.kind, fault.until) == ("site_2", "drift", table.times[500])


@pytest.mark.parametrize(
    ("fault", "room"),
    [
        (Fault("offset", 1, 300, 100, 0.2), 0.004),
        (Fault("spike", 1, 300, 1, 1.0), 0.004),
        (Fault("flatline", 1, 340, 60, 0), 0.012),
        (DRIFT, 0.036),  # the first 30% of it may pass unseen, and what it had drifted then stays
    ],
)
def test_expected_follows_the_water_through_a_fault(bundle, calm, fault, room):
    found = flags(bundle, with_faults(calm, fault))
    assert found.flagged[fault.rows.stop - 1, 1]
    assert np.abs(found.expected - calm.values)[found.flagged].max() < room


def test_a_flatline_is_flagged_from_its_first_repeats(bundle, calm):
    assert (
        flags(bundle, with_faults(calm, Fault("flatline", 1, 300, 100, 0)))
        .flagged[303:400, 1]
        .all()
    )


def test_lone_spikes_in_an_hourly_record(river):
    history, later = (table.rows(slice(None, None, 6)) for table in (river.train, calm_week(river)))
    bundle = make_bundle(train(history, SiteConfig()))
    spikes = [Fault("spike", n % 4, 20 + 15 * n, 1, 0.15 * (-1) ** n) for n in range(8)]
    found = np.argwhere(flags(bundle, with_faults(later, *spikes)).flagged).tolist()
    assert found == [[spike.start, spike.sensor] for spike in spikes]


def test_a_view_that_doubted_a_sound_reading_does_not_move_its_expected_value():
    ticks, sound, views = np.arange(2), np.zeros(2, bool), (np.r_[1.1, 5.0], np.r_[-3.0, 1.9])
    expected = expect(ticks, np.r_[1.0, 2.0], sound, 0 * ticks, views, sound, (-9, 9))
    assert expected.tolist() == [1.1, 1.9]


@pytest.mark.parametrize(
    ("faulty", "wanted"),
    [
        ([0, 0, 0, 0], [2, 1.75, 4, 4]),
        ([0, 0, 1, 0], [2, 1 + 5 / 7, 4, 2]),
        ([1, 0, 1, 1], [-5, -5, -5, -5]),  # there is nothing else to go by
    ],
)
def test_a_sound_reading_that_both_views_doubted_is_expected_from_its_neighbours(faulty, wanted):
    ticks, values, faulty = np.r_[0, 1, 4, 7], np.r_[1.0, 2, 4, 6], np.array(faulty, bool)
    views, doubted = (np.full(4, -5.0),) * 2, np.ones(4, bool)
    expected = expect(ticks, values, faulty, 0 * ticks, views, doubted, (-9, 9))
    assert expected == pytest.approx(wanted)


def test_a_doubt_that_hindsight_clears_leaves_no_mark_on_the_expected_value(bundle, calm):
    """With a threshold that nothing reaches, it clears a large offset that both views doubt."""
    table = with_faults(calm, Fault("offset", 1, 300, 100, 0.2))
    causal = running.flags(bundle, table)
    assert np.abs(causal.expected - table.values)[310:390, 1].min() > 0.1
    lenient = structs.replace(bundle.spec, thresholds=dict.fromkeys(table.sensors, 1000.0))
    found = flags(replace(bundle, spec=lenient), table)
    assert not found.flagged.any()
    assert np.abs(found.expected - table.values)[310:390, 1].max() < 0.01


def test_a_flood_passes_and_nothing_is_left_unjudged(bundle, calm):
    assert (flags(bundle, with_flood(calm)).flag == 1).all()


def test_a_recalibration_that_lasts_is_still_accepted(river, calm):
    bundle = make_bundle(
        train(river.train, SiteConfig(thresholds=ThresholdConfig(accept_after="6h")))
    )
    assert (
        not flags(bundle, with_faults(calm, Fault("offset", 1, 300, 700, 0.2))).flagged[350:].any()
    )


def test_a_fault_that_comes_and_goes_across_a_gap_is_one(bundle, calm):
    spells = [Fault("noise", 1, start, 40, 0.05) for start in (300, 380, 460)]
    table = altered(with_faults(calm, *spells), lambda v: v[350:360, 1].fill(np.nan))
    assert [(f.kind, f.since, f.until) for f in faults(bundle, table)] == [
        ("high_variability", *table.times[[300, 500]]),
        ("missing", *table.times[[350, 360]]),
    ]


def test_a_pause_joins_long_faults_but_not_short_ones():
    def fault(since, until, kind="erratic"):
        evidence = Evidence(0, 1.0, 0.0, "", 3.0, 1.0, round(96 * (until - since)))
        return Alert(
            "a", "closed", kind, round(since * DAY), round(until * DAY), evidence, "", "high"
        )

    apart = [fault(0, 1), fault(3, 4)]
    assert join_episodes(apart) == apart
    still_open = structs.replace(fault(17, 18), state="open", until=None)
    [one] = join_episodes([fault(0, 10, "drift"), fault(12, 15), still_open])
    assert (one.kind, one.since, one.until, one.evidence.readings) == ("drift", 0, None, 96 * 14)


@pytest.mark.parametrize("rows", [1, 2, 9])
def test_a_very_short_record_with_a_silent_sensor(bundle, calm, rows):
    table = altered(calm.rows(slice(rows)), lambda values: values[:, 2].fill(np.nan))
    assert flags(bundle, table).flag.tolist() == [[1, 1, 9, 1]] * rows
    assert (flags(bundle, altered(table, lambda values: values.fill(np.nan))).flag == 9).all()


def test_readings_off_the_grid_each_keep_one_verdict(bundle, calm):
    table = with_faults(calm, DRIFT)
    times = table.times.copy()
    times[[100, 200]] = times[99], times[199] + 60_000_000
    causal, revised = (
        table_verdicts(bundle, replace(table, times=times), h) for h in (False, True)
    )
    assert [(v.time, v.sensor, v.value) for v in revised] == [
        (v.time, v.sensor, v.value) for v in causal
    ]
    assert sum("repeated" in v.reasons for v in revised) == 4


def test_the_commands_and_python_agree(bundle_folder, calm, tmp_path):
    write_table(with_faults(calm, DRIFT), data := tmp_path / "data.csv")
    out, listed = tmp_path / "flags.csv", tmp_path / "faults.csv"
    done = gaugewatch(
        "detect", bundle_folder, data, "--out", out, "--faults", listed, "--hindsight"
    )
    assert done.out.strip().endswith("; 1 alert")
    model = gaugewatch_training.load(bundle_folder)
    assert model.detect(data, hindsight=True).flag.tolist() == pd.read_csv(out).flag.tolist()
    assert model.detect(data).flag.tolist() != pd.read_csv(out).flag.tolist()
    [since] = model.faults(data, hindsight=True).since
    assert pd.to_datetime(pd.read_csv(listed).since).tolist() == [since]
    assert gaugewatch("detect", bundle_folder, data, "--out", out).status == 0
    for source in (data, out):  # a gateway's flags are judged afresh
        page = tmp_path / "report.html"
        assert gaugewatch("report", bundle_folder, source, "--out", page, "--hindsight").status == 0
        assert f'"since":{since.value // 1_000_000}' in page.read_text().replace(" ", "")


def test_another_method_is_refused(river, tmp_path):
    site = SiteConfig(model=ModelConfig(steps=5))
    write_bundle(make_bundle(train(river.train, site, "field")), tmp_path / "bundle")
    write_table(river.test, tmp_path / "data.csv")
    words = tmp_path / "bundle", tmp_path / "data.csv", "--out", tmp_path / "flags.csv"
    done = gaugewatch("detect", *words, "--hindsight")
    assert (done.status, "hindsight needs a bundle with a judge" in done.err) == (2, True)
    assert not (tmp_path / "flags.csv").exists()
