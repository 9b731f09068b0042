"""A gateway and a notifier together, through random trouble, on virtual clocks."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.arrival.patterns import MINUTE
from gaugewatch_edge.notify.records import Audience, Failure
from gaugewatch_edge.records import UnknownReading
from gaugewatch_edge.times import SECOND, format_time
from support.effort import THOROUGH
from support.live import Live
from support.notifiers import VirtualNotifier
from support.rivers import calm_week

TICKS, QUIET_TICKS = 330, 220
NEW = ("site_5", "site_6")  # sensors that the bundle lacks
ROUTES = [
    {"name": "all"},
    {"name": "tight", "limit": {"messages": 2, "per": "3h"}},
    {"name": "high", "severities": ["high"], "limit": {"messages": 4, "per": "2h"}},
    {"name": "night", "quiet_hours": {"from": "20:00", "until": "06:00", "except": ["high"]}},
    {"name": "on-call", "limit": {"messages": 3}},
]
AUDIENCES = {"tight": Audience(("a", "b")), "on-call": Audience(takes_incidents=True)}


def troubled(river, random):
    """A record's arrivals, by tick. Whatever is wrong at `TICKS` stays so to the end."""
    table = calm_week(river).rows(slice(TICKS + QUIET_TICKS))
    values = np.c_[table.values, table.values[:, :2]]
    for _ in range(14):
        start, sensor = random.integers(20, TICKS), random.integers(6)
        stop = start + random.choice([2, 5, 15, 40, 90])
        rows = slice(start, stop if stop < TICKS else None)
        match random.integers(6):
            case 0:
                values[rows, sensor] = -1
            case 1:
                values[start : min(stop, TICKS), sensor] += random.normal(0, 0.05, 999)[
                    start : min(stop, TICKS)
                ]
            case 2:
                values[rows, sensor] = np.nan
            case 3:
                values[rows] = np.nan
            case 4:
                lost = start + np.flatnonzero(random.random(min(stop, TICKS) - start) < 0.8)
                values[lost, sensor] = np.nan
            case 5:
                values[start:TICKS:16, sensor][:6] = -1
    table = replace(table, sensors=table.sensors + NEW, values=values)
    arrivals = [[] for _ in table.times]
    for row in range(len(table.times)):
        for r in table.rows(slice(row, row + 1)).readings():
            late = random.integers(1, 40) if row < TICKS and random.random() < 0.02 else 0
            reading = UnknownReading(r.time, r.sensor, r.value, False) if r.sensor in NEW else r
            arrivals[row + late] += [reading] * (r.value is not None)
    return table, arrivals


def last_told(notices):
    """The sensors that a reader of these messages takes to have an open fault."""
    still_open = set()
    for notice in notices:
        said = {True: set(), False: set()}
        for paragraph in notice.paragraphs:
            listing = paragraph.heading in ("Open", "Closed")
            for text in paragraph.lines if listing else [paragraph.heading]:
                closed = paragraph.heading == "Closed" or text.endswith("- closed")
                found = re.match(r"(?:- )?(?:(site_\d):|No readings from any|Every sensor)", text)
                said[closed] |= {found[1] or "_site"} if found else set()
        still_open = (still_open - said[True]) | said[False]
    return still_open


@pytest.mark.parametrize("seed", range(8 if THOROUGH else 4))
def test_each_route_ends_up_knowing_what_is_open_and_keeps_to_its_limit(
    tmp_path, bundle, river, seed
):
    random = np.random.default_rng(seed)
    table, arrivals = troubled(river, random)
    start, stations = int(table.times[0]), {name: [name] for name in table.sensors}
    live = Live(tmp_path, bundle, start - 10 * MINUTE, sensors={"site_[56]": {"min": 0}})
    settings = {"zone": "UTC", "sites": {"creek": {"stations": stations}}, "offline_after": "9d"}
    notifier = VirtualNotifier(tmp_path, format_time(start), ROUTES, AUDIENCES, **settings)
    published, sent, away = [], 0, 0
    for tick, readings in enumerate(arrivals):
        live.send(after=570)
        live.send(readings, after=1)
        live.idle(29)
        published += [(m.topic, m.payload) for _, m in live.store.alerts_after(len(published), 999)]
        notifier.now, chance = live.host / SECOND, random.random() if tick < TICKS else 1
        if chance < 0.02:  # it had not recorded that its last few alerts were taken
            live.open(bundle)
            sent = max(sent - 3, 0)
        elif chance < 0.04:
            away = tick + random.integers(12)
        elif chance < 0.08 or tick == TICKS:
            failing = random.choice(["", "a", "b", "none"]) if tick < TICKS else "none"
            notifier.fails_for = {failing: Failure("the server answered 500")}.get
        if tick == away:
            notifier.restart()
        if tick >= away:
            notifier.hear(*published[sent:])
            notifier.hear(*dict(published).items() if tick == away else (), retained=True)
            sent = len(published)
            notifier.wait(20)
    notifier.wait(24 * 3600, step=900)
    notifier.store.close()

    held_open = {alert.sensor: alert.severity for alert in live.durable.published_alerts()}
    retained = [
        json.loads(payload) for topic, payload in dict(published).items() if "/alerts/" in topic
    ]
    assert {a["sensor"]: a["severity"] for a in retained if a["state"] == "open"} == held_open
    assert len(live.alerts) > 8
    for route in notifier.config.routes:
        for recipient in notifier.audiences[route.name].recipients:
            own = [(at, n) for at, *to, n in notifier.deliveries if to == [route.name, recipient]]
            times = np.array([at for at, notice in own if not notice.resolves])
            most = route.limit.messages
            assert (times[most:] - times[:-most] >= route.limit.seconds).all()
            wanted = {
                sensor for sensor, severity in held_open.items() if severity in route.severities
            }
            if route.name != "on-call":
                assert last_told(notice for _, notice in own) == wanted, route.name
                continue
            last = {notice.incident: notice for _, notice in own}.values()
            unresolved = [last_told([notice]) for notice in last if not notice.resolves]
            assert wanted <= set().union(*unresolved)
            assert all(wanted & sensors for sensors in unresolved)
