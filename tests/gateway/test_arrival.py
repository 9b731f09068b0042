"""Upload rhythms, silence and wrong clocks, on a virtual clock with default settings."""

import json

import numpy as np
import pytest
from msgspec import structs

from benchmarks.arrival import patterns
from benchmarks.arrival.patterns import HOUR, MINUTE, PATTERNS
from gaugewatch_edge.bundle.loading import open_bundle
from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.gateway.config import InputConfig
from gaugewatch_edge.gateway.payloads.decode import Decoder
from gaugewatch_edge.records import Alert, Reading
from gaugewatch_edge.times import DAY, SECOND, format_time, parse_time
from support.live import Live, configured
from support.running import altered, as_rows, judge

STEP = 10 * MINUTE


@pytest.fixture
def table(river):
    return river.test.rows(slice(400))


@pytest.fixture
def live(tmp_path, bundle, table):
    return Live(tmp_path, bundle, table.times[0] - 5 * MINUTE)


def after_a_day(records, table):
    start = table.times[0] + DAY
    return [r for r in records if (r.since if isinstance(r, Alert) else r.time) > start]


@pytest.mark.parametrize("name", PATTERNS)
def test_every_reading_is_judged_and_a_fault_is_the_only_alert(live, table, name):
    def spoil(values):
        values[250:280, 0] += 0.6

    stream = PATTERNS[name](altered(table, spoil))
    live.play(stream.arrivals)
    opened = [(a.sensor, a.kind) for a in after_a_day(live.alerts, table) if a.state == "open"]
    shares = set(live.status().judged.values())
    live.idle(2 * 3600)
    assert opened == [("site_1", "missing")] * bool(stream.outages) + [("site_1", "offset")]
    assert len(live.judged()) == len(stream.arrivals)
    assert sum(verdict.score is None for verdict in live.judged()) <= 4 * 8 + 4
    assert shares == {1}
    assert live.status().clock_offsets == {
        sensor: offset // SECOND for sensor, offset in stream.offsets.items() if abs(offset) > STEP
    }
    if "loss" not in name and "outage" not in name and not stream.outages:
        assert not any(verdict.absent for verdict in after_a_day(live.verdicts, table)[:-30])


@pytest.mark.parametrize("pattern", [patterns.one_late, patterns.back_fill])
def test_prompt_sensors_do_not_wait_for_a_slow_one(live, table, pattern):
    live.play(pattern(table).arrivals)
    given = zip(live.verdicts, live.published, strict=True)
    waits = [at - v.time for v, at in given if v.sensor == "site_2" and v.time > table.times[9]]
    assert len(waits) >= 389
    assert max(waits) < 20 * SECOND


def test_hourly_sensors_just_after_the_others_are_in_time(tmp_path, bundle, table):
    scaling = bundle.spec.scaling
    slower = {name: structs.replace(scaling[name], period=6) for name in ("site_1", "site_2")}
    paced = open_bundle(structs.replace(bundle.spec, scaling=scaling | slower), bundle.model)
    table = altered(
        table, lambda values: values.__setitem__((np.arange(400) % 6 > 0, slice(2)), np.nan)
    )
    live = Live(tmp_path, paced, table.times[0])
    live.play(patterns.hourly_after(table).arrivals)
    assert as_rows(live.verdicts) == as_rows(judge(paced, table).verdicts)


@pytest.mark.parametrize(
    ("every", "within"), [(STEP, HOUR), (HOUR, 4 * HOUR), (6 * HOUR, 19 * HOUR)]
)
def test_a_station_that_stops_is_missed_by_its_own_rhythm(live, table, every, within):
    stop = int(table.times[220])
    arrivals = patterns.staggered(table, every).arrivals
    arrivals = [(at, r) for at, r in arrivals if r.sensor != "site_2" or at < stop]
    last = max(at for at, r in arrivals if r.sensor == "site_2")
    live.play(pair for pair in arrivals if pair[0] < last + 2 * every)
    assert after_a_day(live.alerts, table) == []
    live.play(pair for pair in arrivals if last + 2 * every <= pair[0] < last + within)
    live.idle(15)
    [alert] = after_a_day(live.alerts, table)
    assert (alert.sensor, alert.kind) == ("site_2", "missing")
    assert alert.since == max(r.time for _, r in arrivals if r.sensor == "site_2") + STEP


def test_a_stated_rhythm_holds_from_the_start(tmp_path, bundle, table):
    loggers = [{"sensors": ["site_*"], "uploads_every": "6h"}]
    live = Live(tmp_path, bundle, table.times[0], loggers=loggers)
    live.play(patterns.staggered(table, 6 * HOUR).arrivals)
    assert (live.alerts, [v for v in live.verdicts if v.absent]) == ([], [])


def test_one_logger_that_uploads_everything_hourly_is_not_silent_in_between(live, table):
    live.play((r.time + -r.time % HOUR + SECOND, r) for r in table.readings())
    assert after_a_day(live.alerts, table) == []
    live.idle(4 * 3600)
    assert live.story()[-1] == ("_site", "missing", "open")


@pytest.mark.parametrize("every", [STEP, HOUR])
@pytest.mark.parametrize("kept", [True, False])
def test_one_silence_of_the_whole_site_is_one_alert(live, table, every, kept):
    start, end = table.times[[200, 300]].tolist()
    arrivals = [
        (at + (end - at) // every * every + every if start <= at < end else at, reading)
        for at, reading in patterns.staggered(table, every).arrivals
        if kept or not start - HOUR <= reading.time < end
    ]
    live.play(arrivals)
    told = [(a.sensor, a.state) for a in after_a_day(live.alerts, table)]
    assert told == [("_site", "open"), ("_site", "closed")]
    assert live.alerts[-2].message.startswith("The whole site: no readings from any sensor since")


def test_a_hole_in_every_record_is_reported_when_time_has_moved_past_it(live, table):
    live.host = int(table.times[-1])
    live.send([*table.rows(slice(50)).readings(), *table.rows(slice(86, 100)).readings()])
    live.idle(5)
    assert live.story() == [("_site", "missing", "open"), ("_site", "missing", "closed")]
    assert (live.alerts[1].since, live.alerts[1].until) == tuple(table.times[[50, 86]])


def test_a_lossy_link_needs_a_longer_silence(bundle, table):
    def lose(values):
        values[10:200:20, 0] = values[210:214, :2] = values[300:310, 0] = np.nan

    opened = [a for a in judge(bundle, altered(table, lose)).alerts if a.state == "open"]
    assert [(a.sensor, a.since) for a in opened] == [
        ("site_2", table.times[210]),
        ("site_1", table.times[300]),
    ]


@pytest.mark.parametrize("offset", [HOUR, 10 * HOUR, -HOUR, 90 * DAY, -30 * DAY, -19_000 * DAY])
def test_a_wrong_clock_is_named_and_harms_no_other_logger(live, table, offset):
    live.play(patterns.wrong_clock(table, offset, outage=21 * MINUTE).arrivals)
    live.idle(15)
    [alert] = [alert for alert in live.alerts if alert.kind == "clock"]
    assert (alert.sensors, alert.offset_seconds * SECOND) == (("site_1",), offset)
    assert alert.message in live.status().problems
    others = [v for v in live.judged() if v.sensor != "site_1" and v.time > table.times[140]]
    assert len(others) == 3 * 259
    assert not any("late" in verdict.reasons or verdict.flag == 2 for verdict in others)
    assert {a.sensor for a in after_a_day(live.alerts, table)} <= {"site_1"}


@pytest.mark.parametrize("offset", [HOUR, -HOUR])
def test_a_wrong_clock_is_named_in_a_replay_too(live, table, offset):
    live.host += 400 * DAY
    for _, reading in sorted(
        patterns.wrong_clock(table, offset).arrivals, key=lambda pair: pair[0]
    ):
        live.send([reading], after=0.5)
    live.idle(15)
    assert live.status().clock_offsets == {"site_1": offset // SECOND}
    assert (
        table.times[0] < next(a.since for a in live.alerts if a.kind == "clock") < table.times[40]
    )
    assert not any("late" in reasons for reasons in live.reasons("site_2")[40:])
    assert (len(live.judged()), len(after_a_day(live.alerts, table))) == (1600, 0)


def test_one_loggers_sensors_share_an_alert_which_closes_when_it_is_put_right(live, table):
    def sent(reading):
        wrong = reading.sensor < "site_3" and table.times[50] <= reading.time < table.times[200]
        return structs.replace(reading, time=reading.time + 2 * HOUR * int(wrong))

    live.play((r.time + int(r.sensor[-1]) * SECOND // 4, sent(r)) for r in table.readings())
    clocks = [(a.state, a.sensors) for a in live.alerts if a.kind == "clock"]
    assert [state for state, _ in clocks] == ["open", "closed"]
    assert clocks[0][1] == ("site_1", "site_2")
    assert live.status().clock_offsets == {}


def test_the_retained_alert_is_the_clocks_again_when_a_fault_has_closed(live, table):
    spoilt = altered(table, lambda values: values[100:110, 0].fill(-1))
    live.play(patterns.wrong_clock(spoilt.rows(slice(150)), -HOUR).arrivals)
    sent = [json.loads(message.payload) for _, message in live.store.alerts_after(0, 100)]
    assert [(body["kind"], body["state"]) for body in sent[-4:]] == [
        *(("clock", "open"), ("impossible", "open"), ("impossible", "closed"), ("clock", "open"))
    ]
    assert sent[-1] == sent[-4]


def test_the_offset_that_the_alert_advises_corrects_the_clock(tmp_path, bundle, table):
    live = Live(
        tmp_path, bundle, table.times[0], loggers=[{"sensors": ["site_1"], "clock_offset": "+1h"}]
    )
    live.play(patterns.wrong_clock(table, HOUR).arrivals)
    assert (live.verdicts, live.alerts) == (judge(bundle, table).verdicts, [])


def test_a_slow_link_can_be_vouched_for(tmp_path, bundle, table):
    live = Live(
        tmp_path, bundle, table.times[0], loggers=[{"sensors": ["site_1"], "clock_offset": "0"}]
    )
    (tmp_path / "other").mkdir()
    unvouched = Live(tmp_path / "other", bundle, table.times[0])
    for gateway in (live, unvouched):
        readings = table.rows(slice(60)).readings()
        gateway.play((r.time + 2 * HOUR * (r.sensor == "site_1"), r) for r in readings)
    assert ["clock" in {alert.kind for alert in g.alerts} for g in (live, unvouched)] == [
        False,
        True,
    ]


@pytest.mark.parametrize("step", [-3 * HOUR, 3 * HOUR])
def test_a_step_of_the_hosts_clock_is_not_blamed_on_the_loggers(live, table, step):
    table = altered(table, lambda values: values[95:, 3].fill(np.nan))
    live.play(patterns.in_step(table.rows(slice(100))).arrivals)
    live.host += step
    live.play((at + step, r) for at, r in patterns.in_step(table.rows(slice(100, 400))).arrivals)
    live.idle(5)
    assert (len(live.judged("site_1")), live.story()) == (400, [("site_4", "missing", "open")])


def test_mistakes_under_loggers_are_named(tmp_path, bundle):
    with pytest.raises(GaugewatchError, match="is not a duration"):
        configured(loggers=[{"sensors": ["a"], "clock_offset": "an hour"}])
    live = Live(tmp_path, bundle, 0, loggers=[{"sensors": ["weir*"], "uploads_every": "1h"}])
    assert live.status().problems == ("`loggers` names weir*, which the bundle lacks",)


@pytest.mark.parametrize("steady", [True, False])
@pytest.mark.parametrize("way", ["live", "replayed", "hourly", "newest first"])
def test_the_repeated_autumn_hour_is_told_apart_by_order(tmp_path, bundle, way, steady):
    change = parse_time("2024-10-27T01:00Z")
    times = [change + step * STEP for step in range(-12, 13)]
    decoder = Decoder([InputConfig("s/{sensor}", zone="Europe/Berlin")], bundle.spec.sensors)
    live = Live(tmp_path, bundle, times[0] if way in ("live", "hourly") else change + 30 * DAY)
    values = {time: 1.0 if steady else 1 + place / 1000 for place, time in enumerate(times)}
    for time in times[::-1] if way == "newest first" else times:
        at = {"live": time, "hourly": time + -time % HOUR}.get(way, live.host)
        local = format_time(time + (2 if time < change else 1) * HOUR)[:-1]
        payload = json.dumps({"time": local, "value": values[time]}).encode()
        for _ in range(1 + (way == "live")):
            readings = decoder.decode("s/site_1", payload, at).readings
            live.send(readings, after=(at - live.host) / SECOND)
        if time == change + STEP and way != "newest first":
            live.open(bundle)
    live.idle(100)
    assert sorted((v.time, v.value) for v in live.judged()) == sorted(values.items())


def test_a_stored_first_reading_shows_at_once(live, table):
    before = live.status()
    live.send([Reading(int(table.times[0]), "site_1", 1.0)], after=300)
    status = live.status()
    assert (status.counters.readings, status.waiting, status.judged) == (1, 1, {"site_1": None})
    assert status.has_news(before)


def test_maintenance_covers_readings_that_are_uploaded_after_it(live, table):
    spoilt = altered(table, lambda values: values[221:224, 0].fill(-1))
    arrivals = patterns.staggered(spoilt, 6 * HOUR).arrivals
    live.play(pair for pair in arrivals if pair[0] < table.times[220])
    live.durable.progress.maintenance.until["site_1"] = int(table.times[225])
    live.play(pair for pair in arrivals if pair[0] >= table.times[220])
    assert sum(verdict.flag == 4 for verdict in live.verdicts) == 3
    assert after_a_day(live.alerts, table) == []
