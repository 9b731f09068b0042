"""Every reading gets one verdict, and a fault gets one alert."""

import numpy as np
import pytest
from msgspec import structs

from gaugewatch_edge.bundle.loading import open_bundle
from gaugewatch_edge.bundle.spec import Rules
from gaugewatch_edge.detection.rules import RuleSet
from gaugewatch_edge.records import Reading
from gaugewatch_edge.stream.pipeline import Pipeline
from gaugewatch_edge.times import SECOND
from support.running import altered, flags, judge, of_sensor


def with_rules(bundle, **rules):
    ruled = dict.fromkeys(bundle.spec.sensors, Rules(**rules))
    return open_bundle(structs.replace(bundle.spec, rules=ruled), bundle.model)


def test_warm_up_is_not_evaluated(bundle, river):
    verdicts = of_sensor(judge(bundle, river.test).verdicts, "site_1")
    assert [(v.flag, v.reasons) for v in verdicts[:9]] == [(2, ("warm_up",))] * 8 + [(1, ())]


@pytest.mark.parametrize(
    ("value", "flag", "reason"),
    [
        (-0.2, 4, "impossible"),
        (12.1, 4, "out_of_range"),
        (1e300, 4, "out_of_range"),
        (-9999, 9, "missing"),
        (np.nan, 9, "missing"),
    ],
)
@pytest.mark.parametrize("row", [0, 50])
def test_rules_hold_from_the_first_reading(bundle, river, value, flag, reason, row):
    ruled = with_rules(bundle, min=0, max=12, missing_values=(-9999,))
    test = altered(river.test.rows(slice(90)), lambda values: values[row, :1].fill(value))
    verdicts = of_sensor(judge(ruled, test).verdicts, "site_1")
    assert (verdicts[row].flag, verdicts[row].reasons[0]) == (flag, reason)
    assert verdicts[-1].flag == 1


def test_good_readings_beside_a_gap_are_not_flagged(bundle, river):
    readings = list(river.test.readings())
    verdicts = judge(bundle, readings[:200] + readings[600:800]).verdicts
    assert [v.flag for v in verdicts[192:208]] == [1] * 16


def test_max_gap_fails_the_reading_that_ends_a_long_gap(bundle, river):
    readings = list(river.test.readings())
    ruled = with_rules(bundle, max_gap_seconds=1200)
    verdicts = judge(ruled, readings[:200] + readings[204:240] + readings[248:300]).verdicts
    assert [place for place, v in enumerate(verdicts) if v.flag == 4] == [236, 237, 238, 239]


@pytest.mark.parametrize("nothing", [np.nan, -9999])
def test_readings_with_no_value_do_not_shorten_a_gap(bundle, river, nothing):
    ruled = with_rules(bundle, max_gap_seconds=1200, missing_values=(-9999,))
    test = altered(river.test.rows(slice(60)), lambda values: values[50:53, 0].fill(nothing))
    verdicts = of_sensor(judge(ruled, test).verdicts, "site_1")
    assert [v.flag for v in verdicts[49:55]] == [1, 9, 9, 9, 4, 1]
    assert verdicts[53].reasons == ("after_gap",)


def test_extra_repeated_and_late_readings_change_no_other_verdict(bundle, river):
    readings = list(river.test.rows(slice(60)).readings())
    own = readings[160]
    odd = [
        Reading(own.time + 60 * SECOND, own.sensor, own.value + 0.5),
        Reading(own.time + 90 * SECOND, own.sensor, own.value),
        Reading(own.time + 90 * SECOND, own.sensor, 7.0),
        Reading(readings[8].time + 5, own.sensor, -1.0),
    ]
    pipeline = Pipeline(bundle)
    for reading in readings[:164] + odd + readings[164:]:
        pipeline.add(reading, 0)
        pipeline.advance(0)
    verdicts = pipeline.take().verdicts
    assert [v.flag for v in verdicts[164:168]] == [3, 1, 2, 4]
    assert [v.reasons for v in verdicts[166:168]] == [("repeated",), ("impossible", "late")]
    assert verdicts[:164] + verdicts[168:] == judge(bundle, readings).verdicts


@pytest.mark.parametrize(("value", "kind"), [(-0.3, "impossible"), (np.nan, "missing")])
def test_one_fault_is_one_alert(bundle, river, value, kind):
    test = altered(river.test.rows(slice(140)), lambda values: values[40:80, 1].fill(value))
    alerts = judge(bundle, test).alerts
    assert [(a.sensor, a.state, a.kind) for a in alerts] == [
        ("site_2", "open", kind),
        ("site_2", "closed", kind),
    ]
    assert alerts[0].since == alerts[1].since == test.times[40]


def test_saved_state_continues_exactly(bundle, river):
    def spoil(values):
        values[60:120, 0] += 0.3
        values[90:130, 2] = np.nan

    test = altered(river.test.rows(slice(200)), spoil)
    verdicts, alerts, state = [], [], Pipeline(bundle).save()
    for row in range(200):
        pipeline = Pipeline(bundle)
        pipeline.restore(state)
        for reading in test.rows(slice(row, row + 1)).readings():
            pipeline.add(reading, 0)
        pipeline.flush()
        results, state = pipeline.take(), pipeline.save()
        verdicts += results.verdicts
        alerts += results.alerts
    unbroken = judge(bundle, test, rises=True)
    assert (verdicts, alerts) == (unbroken.verdicts, unbroken.alerts)
    assert any(alert.is_rise for alert in alerts)


def test_total_silence_alerts_once_and_ends_with_the_next_reading(bundle, river):
    pipeline = Pipeline(bundle)
    for seconds in (600, 3000, 9000):
        pipeline.notice_silence(seconds, int(river.test.times[0]))
    assert [(alert.sensor, alert.state) for alert in pipeline.take().alerts] == [("_site", "open")]
    for reading in river.test.rows(slice(20, 21)).readings():
        pipeline.add(reading, 0)
    pipeline.advance(0)
    assert [alert.state for alert in pipeline.take().alerts] == ["closed"]


def test_no_rule_touches_a_value_within_the_clear_range():
    rules = RuleSet(
        [
            Rules(),
            Rules(min=0.0, max=14.0),
            Rules(missing_values=(0.0, 99.0), error_codes=(-999.0, 50.0)),
            Rules(min=10.0, error_codes=(7999.0,)),
        ]
    )
    low, high = rules.clear_range(np.full(4, 7.0))
    assert (low[1:].tolist(), high[1:].tolist()) == ([0, 0, 10], [14, 50, 7999])
    for inner in (np.nextafter(low, high), np.nextafter(high, low)):
        assert (rules.usable(inner) == inner).all()
        assert not rules.beyond_limits(inner).any()


def test_judging_by_tick_opens_no_session_for_blocks(bundle, river):
    fresh = open_bundle(bundle.spec, bundle.model)
    judge(fresh, river.test.rows(slice(20)))
    assert "_block_session" not in vars(fresh.stepper)
    flags(fresh, river.test.rows(slice(20)))
    assert "_block_session" in vars(fresh.stepper)
