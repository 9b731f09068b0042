"""What a store that has passed its bound gives up, and what it keeps."""

from contextlib import closing

import pytest

from gaugewatch_edge.gateway.storage.store import Delivered, Store
from gaugewatch_edge.mqtt.message import Message
from gaugewatch_edge.records import Flag, Verdict

TOO_MANY = 20_000  # flags, for a megabyte


@pytest.fixture
def store(tmp_path):
    with closing(Store(tmp_path, 10**6)) as opened:
        yield opened


def flags(codes):
    return [Verdict(time, "a", 1.0, 1.0, 0.1, 2.0, code, ()) for time, code in enumerate(codes)]


def test_old_suspect_failed_and_missing_flags_outlast_newer_routine_ones(store):
    oldest = [Flag.PASS, Flag.NOT_EVALUATED, Flag.SUSPECT, Flag.FAIL, Flag.MISSING]
    with store.transaction():
        store.add_verdicts(flags(oldest + [Flag.PASS] * TOO_MANY))
        store.trim(Delivered())
    assert [verdict.flag for verdict in store.history(0, 4)] == [3, 4, 9]


def test_each_sensors_latest_alert_is_kept_though_it_was_delivered(store):
    alerts = [("a", b"open"), ("b", b"open"), ("a", b"closed")]
    with store.transaction():
        store.add_alerts(Message(*alert) for alert in alerts)
        store.add_verdicts(flags([Flag.PASS] * TOO_MANY))
        _, alerts_lost = store.trim(Delivered(alerts=3))
    kept = [(message.topic, message.payload) for _, message in store.alerts_after(0, 10)]
    assert (kept, alerts_lost) == ([("b", b"open"), ("a", b"closed")], 0)
