"""A replacement sensor that rounds more coarsely, once an operator has accepted it."""

import numpy as np
import pytest

from gaugewatch_edge.detection.detector import Detector
from gaugewatch_edge.records import Flag, Reading
from gaugewatch_edge.stream.pipeline import Pipeline
from gaugewatch_training.model.bundling import make_bundle
from gaugewatch_training.model.training import train
from gaugewatch_training.simulation.faults import Fault
from gaugewatch_training.tables.flags import FlagTable
from gaugewatch_training.tables.site.config import SiteConfig
from support.rivers import calm_week, with_faults, with_flood, with_swell
from support.running import altered, judge, of_sensor, without_rises

SWAP, SENSOR, NAME = 100, 1, "site_2"


@pytest.fixture(scope="module", params=["gdn-judge", "field"])
def method(request, river, bundle):
    if request.param == "field":
        return make_bundle(train(river.train, SiteConfig(), "field"))
    return bundle


@pytest.fixture(scope="module")
def swell(river):
    """The calm week on a slow swell of 20 cm, so that every rounding takes some steps."""
    return with_swell(calm_week(river))


def rounded(table, step):
    def swap(values):
        values[SWAP:, SENSOR] = (np.rint(values[SWAP:, SENSOR] / step) * step).round(3)

    return altered(table, swap)


def accepting(bundle, table, *rows):
    pipeline, times = Pipeline(bundle), table.times[list(rows)]
    for reading in table.readings():
        if reading.time in times and reading.sensor == table.sensors[0]:
            pipeline.accept(NAME)
        pipeline.add(reading, 0)
        pipeline.advance(0)
    return without_rises(pipeline.take())


def marks(results):
    return FlagTable.of(results.verdicts).flagged[:, SENSOR]


def opened(results, since=0):
    return [(a.sensor, a.kind) for a in results.alerts if a.state == "open" and a.since >= since]


def detector_after(bundle, table):
    detector = Detector(bundle)
    for row, values in enumerate(table.values):
        if row == SWAP:
            detector.accept(SENSOR)
        detector.assess(row, values)
    return detector


@pytest.mark.parametrize("step", [0.005, 0.01, 0.05])
@pytest.mark.parametrize("row", [SWAP, SWAP + 200])
def test_runs_and_single_steps_are_no_faults_once_accepted(method, swell, step, row):
    results = accepting(method, rounded(swell, step), row)
    assert opened(results, swell.times[row]) == []
    assert marks(results)[row:].sum() <= 2


def test_they_are_faults_until_then(method, swell):
    results = judge(method, rounded(swell, 0.05))
    assert NAME in dict(opened(results))
    assert marks(results).sum() > 100


@pytest.mark.parametrize("step", [0.01, 0.05])
def test_an_offset_of_many_steps_is_still_a_fault(method, swell, step):
    table = rounded(with_faults(swell, Fault("offset", SENSOR, 600, 60, 15 * step)), step)
    results = accepting(method, table, SWAP)
    assert marks(results)[600:660].all()
    assert marks(results).sum() <= 62
    assert [(a.sensor, a.state, a.kind) for a in results.alerts[1:]] == [(NAME, "closed", "offset")]
    evidence = results.alerts[0].evidence
    assert evidence.observed - evidence.expected == pytest.approx(15 * step, abs=2 * step)


def test_a_spike_is_still_a_fault(method, swell):
    table = rounded(with_faults(swell, Fault("spike", SENSOR, 600, 1, 1.0)), 0.01)
    results = accepting(method, table, SWAP)
    assert np.flatnonzero(marks(results)).tolist() == [600]
    assert opened(results) == [(NAME, "large_spike")]


@pytest.mark.parametrize("step", [0.01, 0.05])
def test_stuck_through_a_flood_is_one_fault_that_ends_when_it_is_freed(method, swell, step):
    table = rounded(with_faults(with_flood(swell), Fault("flatline", SENSOR, 280, 100, 0)), step)
    results = accepting(method, table, SWAP)
    assert marks(results)[335:380].all()
    assert not marks(results)[:300].any()
    assert marks(results)[380:].sum() <= 1  # it is freed two metres up, on a steep recession
    own = [alert for alert in results.alerts if alert.sensor == NAME]
    assert [(a.state, a.kind) for a in own] == [("open", "flatline"), ("closed", "flatline")]
    assert set(own[1].evidence.neighbours) == {"site_1", "site_3", "site_4"}


def test_accepting_a_sensor_that_rounds_as_before_leaves_it_as_keenly_watched(method, swell):
    table = with_faults(swell, Fault("flatline", SENSOR, 600, 100, 0))
    plain, accepted = judge(method, table), accepting(method, table, SWAP)
    assert marks(plain)[650:700].all()
    assert marks(accepted).tolist() == marks(plain).tolist()


def test_a_second_replacement_is_learned_afresh(method, swell):
    table = rounded(swell, 0.01)
    table.values[500:] = rounded(swell, 0.05).values[500:]
    assert opened(accepting(method, table, SWAP, 500)) == []


def test_flags_follow_the_score(method, swell):
    table = rounded(with_faults(with_flood(swell), Fault("flatline", SENSOR, 280, 100, 0)), 0.05)
    judged = [v for v in of_sensor(accepting(method, table, SWAP).verdicts, NAME) if v.flag != 2]
    assert {v.flag for v in judged} == {Flag.PASS, Flag.SUSPECT}
    assert all((v.score > v.threshold) == (v.flag == Flag.SUSPECT) for v in judged)


def test_what_was_learned_is_saved_and_restored(method, swell):
    table = rounded(swell, 0.05)
    first, second = detector_after(method, table.rows(slice(500))), Detector(method)
    second.restore_state(first.save_state())
    for row in range(500, 1000):
        one, other = (detector.assess(row, table.values[row]) for detector in (first, second))
        np.testing.assert_array_equal(one.score, other.score)
    assert second.save_state() == first.save_state()


def test_a_reading_between_ticks_is_judged_alike_and_changes_nothing(method, swell):
    table = rounded(swell, 0.05).rows(slice(500))
    detector, last = detector_after(method, table), table.values[-1, SENSOR]
    before = detector.save_state()
    extra = [Reading(0, NAME, last + steps * 0.05) for steps in (0, 1, 30)]
    assert [detector.judge_extra(SENSOR, reading).flag for reading in extra] == [1, 1, 3]
    assert detector.save_state() == before
