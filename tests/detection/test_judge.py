"""The default method, `gdn-judge`, on planted faults, floods and recalibrations."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gaugewatch_edge.stream.pipeline import Pipeline
from gaugewatch_training.evaluation.judging import table_verdicts
from gaugewatch_training.model.bundling import make_bundle
from gaugewatch_training.model.training import train
from gaugewatch_training.simulation.case import simulate
from gaugewatch_training.simulation.faults import Fault
from gaugewatch_training.tables.flags import FlagTable
from gaugewatch_training.tables.reader import read_files
from gaugewatch_training.tables.site.config import SensorConfig, SiteConfig, ThresholdConfig
from support.rivers import calm_week, with_faults, with_flood, with_swell
from support.running import altered, flags, judge, of_sensor, without_rises


@pytest.fixture(scope="module")
def calm(river):
    return calm_week(river)


def flagged(bundle, table):
    return flags(bundle, table).flagged


def accepting(bundle, table, row, sensor="site_2"):
    """The results when an operator accepts the sensor just before `row`."""
    pipeline = Pipeline(bundle)
    for reading in table.readings():
        if (reading.time, reading.sensor) == (table.times[row], table.sensors[0]):
            pipeline.accept(sensor)
        pipeline.add(reading, 0)
        pipeline.advance(0)
    return without_rises(pipeline.take())


def test_it_is_the_default_and_needs_format_4(bundle):
    assert (bundle.spec.method, bundle.spec.format_version) == ("gdn-judge", 4)


@pytest.mark.parametrize(
    ("fault", "kind", "share"),
    [
        (Fault("spike", 1, 300, 1, 1.0), "large_spike", 1),
        (Fault("offset", 1, 300, 100, -0.2), "offset", 0.95),
        (Fault("flatline", 1, 300, 100, 0), "flatline", 0.8),
        (Fault("noise", 1, 300, 60, 0.05), "high_variability", 0.9),
        (Fault("drift", 1, 300, 160, -0.25), "drift", 0.5),
    ],
)
def test_a_fault_is_named_on_its_own_sensor_and_clears(bundle, calm, fault, kind, share):
    results = judge(bundle, with_faults(calm, fault))
    marks = FlagTable.of(results.verdicts).flagged
    assert marks[fault.rows, 1].mean() >= share
    assert not marks[fault.rows.stop + 6 :, 1].any()
    assert not marks[:, [0, 2, 3]].any()
    assert [(a.sensor, a.state) for a in results.alerts] == [
        ("site_2", "open"),
        ("site_2", "closed"),
    ]
    assert results.alerts[1].kind == kind


@pytest.mark.parametrize("absent", [[0], [0, 2, 3]])
def test_it_judges_with_its_peers_absent(bundle, calm, absent):
    def lose(values):
        values[200:600:2, absent] = values[350:500, absent] = np.nan

    marks = flagged(bundle, altered(with_faults(calm, Fault("offset", 1, 300, 100, -0.2)), lose))
    assert marks[300:400, 1].mean() >= 0.95
    assert marks.sum() == marks[300:402, 1].sum()


@pytest.mark.parametrize(
    "fault",
    [
        Fault("offset", 1, 600, 100, 0.75),
        Fault("offset", 2, 100, 100, -0.4),
        Fault("drift", 0, 450, 160, 0.4),
        Fault("flatline", 3, 400, 150, 0),
    ],
)
def test_a_faulty_gauge_does_not_make_a_shared_swell_look_like_drift(bundle, calm, fault):
    marks = flagged(bundle, with_faults(with_swell(calm), fault))
    assert marks[fault.rows, fault.sensor].any()
    assert np.flatnonzero(marks.any(axis=0)).tolist() == [fault.sensor]


def test_an_alert_gives_the_values_and_the_neighbours(bundle, calm):
    evidence = judge(bundle, with_faults(calm, Fault("offset", 1, 300, 50, 0.2))).alerts[0].evidence
    assert evidence.observed - evidence.expected == pytest.approx(0.2, abs=0.005)
    assert (evidence.unit, set(evidence.neighbours)) == ("m", {"site_1", "site_3", "site_4"})


def test_a_flood_is_an_event_and_not_a_fault(bundle, calm):
    results = judge(bundle, with_flood(calm))
    assert results.alerts == []
    assert [(event.state, len(event.sensors) > 1) for event in results.events] == [
        ("open", True),
        ("closed", True),
    ]


def test_a_recalibration_to_a_plausible_level_is_accepted_and_can_be_undone(river, calm):
    site = SiteConfig(thresholds=ThresholdConfig(accept_after="6h"))
    bundle = make_bundle(train(river.train, site))
    results = judge(bundle, with_faults(calm, Fault("offset", 1, 300, 400, 0.2)))
    rows = np.flatnonzero(FlagTable.of(results.verdicts).flagged[:, 1])
    assert rows[0] == 300
    assert 334 <= rows[-1] <= 345
    assert [(alert.state, alert.kind) for alert in results.alerts[1:]] == [("closed", "shift")]


def test_a_fault_that_is_of_no_one_kind_raises_an_alert_at_its_third_reading(bundle, calm):
    table = altered(
        calm.rows(slice(303)), lambda v: np.add.at(v, ([300, 301, 302], 1), [30, 33, 28])
    )
    assert [(a.state, a.kind) for a in judge(bundle, table).alerts] == [("open", "erratic")]


def test_a_step_to_an_implausible_level_stays_open(bundle, calm):
    results = judge(bundle, with_faults(calm, Fault("offset", 1, 100, 900, 8.0)))
    assert FlagTable.of(results.verdicts).flagged[100:, 1].all()
    assert [alert.state for alert in results.alerts] == ["open"]


@pytest.mark.parametrize(
    "fault",
    [
        Fault("offset", 1, 300, 700, 0.2),
        Fault("offset", 1, 300, 700, 8.0),
        Fault("flatline", 1, 300, 700, 0),
        Fault("noise", 1, 300, 700, 0.05),
    ],
)
def test_an_operator_can_accept_any_fault(bundle, calm, fault):
    results = accepting(bundle, with_faults(calm, fault), 340)
    assert [alert.state for alert in results.alerts] == ["open", "closed"]
    assert "an operator accepted" in results.alerts[1].message
    assert FlagTable.of(results.verdicts).flagged[340:].sum() <= 2


def test_an_accepted_stuck_sensor_that_flickers_is_not_flagged_again(bundle, calm):
    table = with_faults(calm, Fault("flatline", 1, 300, 700, 0)).rows(slice(450))
    table = altered(table, lambda values: np.add.at(values, ([342, 344], 1), 0.001))
    results = accepting(bundle, table, 340)
    assert [(a.state, a.kind) for a in results.alerts] == [
        ("open", "flatline"),
        ("closed", "flatline"),
    ]
    assert [v.flag for v in of_sensor(results.verdicts, "site_2")[339:]] == [3] + [1] * 110


def test_a_fault_after_an_accepted_one_is_found(bundle, calm):
    moved = with_faults(calm, Fault("offset", 1, 300, 700, 8.0), Fault("offset", 1, 600, 50, -0.3))
    assert FlagTable.of(accepting(bundle, moved, 340).verdicts).flagged[600:650, 1].mean() > 0.9


def test_a_noisy_sensor_that_passes_through_zero_is_no_collapse():
    case = simulate("euclidean", sensors=12, faults=0, seed=3)
    centre = np.median(case.train.values) - 2 * case.train.values.std()
    history, later = (replace(t, values=t.values - centre) for t in (case.train, case.test))
    assert flagged(make_bundle(train(history, SiteConfig())), later).mean() < 0.001


def test_a_dry_conductance_cell_is_flagged_for_as_long_as_it_is_dry(data):
    history, later = (read_files([data / "logan" / name]) for name in ("train.csv", "test.csv"))
    later, name = later.rows(slice(4500, 5600)), "BlackSmithFork_cond"
    verdicts = of_sensor(table_verdicts(make_bundle(train(history, SiteConfig())), later), name)
    dry = [verdict for verdict in verdicts if verdict.value is not None and 0 <= verdict.value < 15]
    assert len(dry) > 300
    assert all(verdict.flag == 3 for verdict in dry)


def test_physical_limits_need_no_configuration(river):
    named = ("bridge_ph", "bridge_stage", "bridge_flow", "weir_turb")
    history, later = (replace(t, sensors=named) for t in (river.train, river.test.rows(slice(60))))
    bundle = make_bundle(train(history, SiteConfig()))
    verdicts = judge(bundle, altered(later, lambda v: v[40].__setitem__(..., [85, -1, -1, -40])))
    assert [v.flag == 4 for v in verdicts.verdicts[160:164]] == [True, False, False, True]
    sensors = bundle.spec.judge.sensors
    assert [(s.quantity, s.station) for s in sensors.values()] == [
        ("ph", "bridge"),
        ("level", "bridge"),
        ("flow", "bridge"),
        ("turbidity", "weir"),
    ]


def test_site_yaml_overrules_the_guesses(river):
    stated = {"site_1": SensorConfig(quantity="ph", station="ford", max=9.0)}
    spec = make_bundle(train(river.train, SiteConfig(sensors=stated))).spec
    assert (spec.judge.sensors["site_1"].station, spec.judge.sensors["site_2"].quantity) == (
        "ford",
        "unknown",
    )
    assert (spec.rules["site_1"].min, spec.rules["site_1"].max) == (0, 9)


def test_the_rate_of_false_alerts_moves_every_threshold(checkpoint, bundle):
    calm, keen = (make_bundle(checkpoint, false_alerts=rate).spec for rate in (0.01, 5))
    assert calm.judge.false_alerts_per_month == 0.01
    for name, threshold in bundle.spec.thresholds.items():
        assert keen.thresholds[name] < threshold < calm.thresholds[name]


WILD = st.sampled_from([np.nan, 0.0, -1e300, 1e300, 1e-300, 7999.0]) | st.floats(-3, 3)


@settings(max_examples=30)
@given(
    st.lists(
        st.tuples(st.integers(0, 99), st.integers(1, 30), st.integers(0, 3), WILD), max_size=12
    )
)
def test_any_values_give_possible_expectations_and_flags_that_follow_the_score(bundle, calm, edits):
    def spoil(values):
        for start, length, sensor, value in edits:
            values[start : start + length, sensor] = value

    verdicts = judge(bundle, altered(calm.rows(slice(160)), spoil)).verdicts
    assert [verdict.flag in (1, 3) for verdict in verdicts[-8:]] == [True] * 8
    for verdict in verdicts:
        numbers = [n for n in (verdict.expected, verdict.score) if n is not None]
        assert np.isfinite(numbers).all()
        assert min(numbers, default=0) >= 0
        if verdict.flag in (1, 3):
            assert (verdict.score > verdict.threshold) == (verdict.flag == 3)
