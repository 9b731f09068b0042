"""Late readings get the model's verdict, and leave the state that an in-order run would."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec import structs

from benchmarks.arrival import patterns
from benchmarks.arrival.patterns import HOUR, MINUTE
from gaugewatch_edge.bundle.loading import open_bundle
from gaugewatch_edge.bundle.spec import Rules
from gaugewatch_edge.detection.detector import Detector
from gaugewatch_edge.records import Reading
from gaugewatch_edge.times import DAY, SECOND
from gaugewatch_training.model.bundling import make_bundle
from gaugewatch_training.model.training import train
from gaugewatch_training.tables.site.config import ModelConfig, SiteConfig
from support.bundles import variant
from support.effort import THOROUGH
from support.live import Live
from support.promises import in_order_state
from support.running import altered, as_rows, judge, of_sensor


@pytest.fixture(scope="module", params=["gdn-judge", "field", "gdn+"])
def any_bundle(request, bundle, river):
    if request.param != "gdn-judge":
        site = SiteConfig(model=ModelConfig(steps=30, window=6))
        bundle = make_bundle(train(river.train.rows(slice(1000)), site, request.param))
    rules = dict.fromkeys(bundle.spec.sensors, Rules(min=0, max_gap_seconds=1500))
    return open_bundle(structs.replace(bundle.spec, rules=rules), bundle.model)


def offset(start, stop):
    def spoil(values):
        values[start:stop, 0] += 0.6

    return spoil


def split(table, start, stop):
    """The readings without site_1's in these rows, and those."""
    held = {r for r in table.rows(slice(start, stop)).readings() if r.sensor == "site_1"}
    readings = list(table.readings())
    return [r for r in readings if r not in held], [r for r in readings if r in held]


def on_time(readings):
    return [(reading.time + SECOND, reading) for reading in readings]


@settings(max_examples=10 if THOROUGH else 5)
@given(seed=st.integers(0, 2**32))
def test_any_shuffle_delay_batching_repeat_and_kill(any_bundle, river, tmp_path_factory, seed):
    random = np.random.default_rng(seed)
    table = altered(river.test.rows(slice(60)), offset(30, 45))
    readings = [
        Reading(r.time + int(shift) * SECOND, r.sensor, r.value)
        for r in table.readings()
        for shift in random.choice(400, random.choice(3, p=[0.1, 0.85, 0.05]), replace=False) - 200
    ]
    batch = dict(zip(table.sensors, random.choice([SECOND, HOUR, 3 * HOUR], 4), strict=True))
    arrivals = [
        (int(r.time + -r.time % batch[r.sensor] + random.choice([0, 0, 0, HOUR, 5 * HOUR])), r)
        for r in readings + [readings[place] for place in random.choice(len(readings), 30)]
    ]
    arrivals = sorted((arrivals[p] for p in random.permutation(len(arrivals))), key=lambda a: a[0])
    live = Live(tmp_path_factory.mktemp("state"), any_bundle, arrivals[0][0])
    for at, reading in arrivals:
        live.send(after=(at - live.host) / SECOND)
        live.send([reading])
        if random.random() < 0.03:
            live.open(any_bundle)
    live.idle(1000)
    assert sorted((v.time, v.sensor, v.value) for v in live.judged()) == sorted(
        structs.astuple(reading) for reading in readings
    )
    assert not any(v.reasons == ("late",) and v.flag == 2 for v in live.verdicts)
    assert live.durable.watch.pipeline.detector_state() == in_order_state(any_bundle, readings)
    assert live.durable.waiting == len(live.store.unjudged()) == 0


def test_a_back_fill_gets_the_verdicts_of_an_in_order_run(any_bundle, river, tmp_path):
    table = altered(river.test.rows(slice(200)), offset(80, 100))
    prompt, backlog = split(table, 40, 184)
    live = Live(tmp_path, any_bundle, table.times[0])
    live.play(on_time(prompt))
    before = list(live.store.history(0, 2**62, filled=True))
    live.send(backlog)
    live.idle(5)
    late = live.verdicts[-144:]
    assert all(verdict.reasons[-1] == "late" for verdict in late)
    assert as_rows(structs.replace(v, reasons=v.reasons[:-1]) for v in late) == as_rows(
        of_sensor(judge(any_bundle, table).verdicts, "site_1")[40:184]
    )
    assert set() < set(before) <= set(live.store.history(0, 2**62, filled=True))
    assert not any(verdict.absent for verdict in live.store.history(0, 2**62))


@pytest.mark.parametrize("backlog_first", [True, False])
def test_a_fault_in_a_back_fill_opens_an_alert(bundle, river, tmp_path, backlog_first):
    table = altered(river.test.rows(slice(200)), offset(80, 100))
    prompt, backlog = split(table, 40, 184)
    sent = int(table.times[183 if backlog_first else 190]) + MINUTE
    live = Live(tmp_path, bundle, table.times[0])
    live.play(on_time(prompt) + [(sent, reading) for reading in backlog])
    assert [entry[1:] for entry in live.story()] == [
        *(("missing", "open"), ("missing", "closed")),
        *(("offset", "open"), ("offset", "closed")),
    ]
    assert (live.alerts[-1].since, live.alerts[-1].until) == tuple(table.times[[80, 100]])
    assert live.reasons("site_1")[-8:] == [()] * 8


def test_a_kill_in_the_middle_of_a_re_run_loses_and_repeats_nothing(bundle, river, tmp_path):
    table = altered(river.train.rows(slice(1000)), offset(500, 520))
    prompt, backlog = split(table, 20, 900)
    runs, kills = [], 0
    for name in ("unbroken", "killed"):
        (tmp_path / name).mkdir()
        live = Live(tmp_path / name, bundle, table.times[-1])
        live.send(prompt)
        live.idle(15)
        live.send(backlog)
        while live.durable.waiting or live.durable.watch.rerunning:
            live.send(after=3)
            if name == "killed" and live.durable.watch.rerunning:
                live.open(bundle)
                live.send(after=3)
                kills += 1
        runs.append((live.verdicts, live.alerts, live.durable.watch.pipeline.detector_state()))
    assert kills >= 2
    assert runs[0] == runs[1]
    assert runs[1][2] == in_order_state(bundle, table.readings())


def test_prompt_sensors_are_judged_while_a_long_re_run_goes_on(bundle, river, tmp_path):
    prompt, backlog = split(river.train.rows(slice(1000)), 20, 1000)
    live = Live(tmp_path, bundle, river.train.times[1000])
    live.send(prompt)
    live.idle(15)
    live.send(backlog)
    live.send(river.train.rows(slice(1000, 1001)).readings(), after=3)
    assert live.durable.watch.rerunning
    newest = [v.sensor for v in live.judged() if v.time == river.train.times[1000]]
    assert newest == ["site_2", "site_3", "site_4"]
    live.idle(1)
    assert (live.verdicts[-1].time, live.verdicts[-1].reasons) == (river.train.times[1000], ())


def test_a_trickle_of_old_readings_causes_bounded_work(bundle, river, tmp_path, monkeypatch):
    prompt, backlog = split(river.train.rows(slice(1000)), 20, 50)
    live = Live(tmp_path, bundle, river.train.times[1000])
    live.send(prompt)
    live.idle(15)
    steps, assess = [], Detector.assess
    monkeypatch.setattr(Detector, "assess", lambda *given: steps.append(1) or assess(*given))
    for reading in backlog:
        live.send([reading])
        live.idle(3)
    live.idle(60)
    assert len(live.judged("site_1")) == 1000
    # A re-run for each would be 29,000 ticks.
    assert len(steps) < 13_000


def test_past_the_horizon_only_the_rules_apply_and_the_status_says_why(bundle, river, tmp_path):
    prompt, backlog = split(river.test.rows(slice(300)), 20, 290)
    live = Live(tmp_path, bundle, river.test.times[300], ticks={"horizon": "1d"})
    live.send(prompt)
    live.idle(15)
    live.send(backlog)
    live.idle(5)
    assert [v.flag for v in live.verdicts[-270:]] == [2] * 135 + [1] * 135
    status = live.status()
    assert status.judged == {"site_1": 0.538, "site_2": 1, "site_3": 1, "site_4": 1}
    assert ["site_1 are judged: they come after `ticks.horizon`" in p for p in status.problems] == [
        True
    ]


def test_the_lookback_is_bounded_by_the_horizon(bundle, river, tmp_path):
    live = Live(tmp_path, bundle, river.train.times[-1])
    for start in range(0, 3000, 100):
        live.send(river.train.rows(slice(start, start + 100)).readings())
    assert 1008 <= len(live.store.ticks.numbers(0, 9999)) <= 1512
    assert len(live.store.snapshots.numbers(-(2**63), 9999)) <= 24


def test_an_operators_accept_holds_through_a_re_run(bundle, river, tmp_path):
    table = altered(
        river.test.rows(slice(90)), lambda values: np.add.at(values[30:], (..., 1), 0.6)
    )
    prompt, backlog = split(table, 25, 60)
    live = Live(tmp_path, bundle, table.times[0])
    live.play(on_time(r for r in prompt if r.time < table.times[40]))
    live.idle(5)
    live.durable.watch.accept("site_2")
    rest = on_time(r for r in prompt if r.time >= table.times[40])
    live.play(rest + [(int(table.times[62]) + MINUTE, reading) for reading in backlog])
    assert [v.flag for v in live.judged("site_2")[30:]] == [3] * 10 + [1] * 50


def test_batches_that_span_a_change_of_bundle_are_judged(bundle, river, tmp_path):
    arrivals = patterns.staggered(river.test.rows(slice(300)), 6 * HOUR).arrivals
    change = int(river.test.times[0]) + 3 * DAY // 2
    live = Live(tmp_path, bundle, river.test.times[0])
    live.play(pair for pair in arrivals if pair[0] < change)
    live.idle(15)
    live.open(variant(bundle))
    live.alerts.clear()
    live.play(pair for pair in arrivals if pair[0] >= change)
    live.idle(15)
    assert sum(verdict.score is None for verdict in live.judged()) == 4 * 8
    assert (len(live.judged()), live.alerts) == (1200, [])


def test_a_rerun_writes_no_copy_of_the_detectors_state(tmp_path, bundle, river):
    table = river.test.rows(slice(60))
    live = Live(tmp_path, bundle, table.times[-1])
    live.send(r for r in table.readings() if r.sensor != "site_1" or r.time < table.times[50])
    live.idle(15)
    copies = [live.store.snapshots.get(n) for n in live.store.snapshots.numbers(-(2**63), 99)]
    live.send(r for r in table.rows(slice(50, 60)).readings() if r.sensor == "site_1")
    live.idle(15)
    assert len(live.judged("site_1")) == 60
    assert [
        live.store.snapshots.get(n) for n in live.store.snapshots.numbers(-(2**63), 99)
    ] == copies
    assert len(live.store.note("pipeline")) < len(copies[-1]) / 4
    live.open(bundle)
    in_order = in_order_state(bundle, list(table.readings()))
    assert live.durable.watch.pipeline.detector_state() == in_order


def test_a_bundle_that_is_replaced_before_its_first_tick_leaves_nothing_behind(
    bundle, river, tmp_path
):
    table = river.test.rows(slice(40)).select(river.test.sensors[:3])
    other = make_bundle(train(river.train.select(table.sensors), SiteConfig(), "naive"))
    live = Live(tmp_path, bundle, table.times[-1])
    live.open(other)
    for rows in (slice(20, None), slice(20)):  # a re-run then starts from the oldest state
        live.send(table.rows(rows).readings())
        live.idle(15)
    live.open(other)
    assert len(live.judged()) == table.values.size
    assert live.durable.watch.pipeline.detector_state() == in_order_state(
        other, list(table.readings())
    )
