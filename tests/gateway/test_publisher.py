"""What the outbox's publisher sends to a real broker, in what order, and what it counts as sent."""

import signal
from contextlib import ExitStack, closing
from types import SimpleNamespace

import pytest

from gaugewatch_edge.gateway.outgoing import publisher as publishing
from gaugewatch_edge.gateway.outgoing.pace import Pace
from gaugewatch_edge.gateway.storage.store import Delivered, Store
from gaugewatch_edge.mqtt.config import BrokerConfig
from gaugewatch_edge.mqtt.message import Message
from gaugewatch_edge.mqtt.session import connect
from gaugewatch_edge.records import Verdict
from support.clients import Client
from support.waiting import until

OPEN_TO_ALL = "topic readwrite gaugewatch/#\n"


def flag(sensor):
    return Verdict(0, sensor, 1.0, 1.0, 0.1, 2.0, 1, ())


def alert(sensor, words=""):
    return Message(f"gaugewatch/creek/alerts/{sensor}", b'{"message": "%s"}' % words.encode(), True)


class Outbox:
    """A publisher over these flags and alerts, and a subscriber that hears what it sends."""

    def __init__(self, stack, folder, port, flags=(), alerts=(), delivered=None):
        store = stack.enter_context(closing(Store(folder, 10**6)))
        with store.transaction():
            store.add_verdicts(list(flags))
            store.add_alerts(alerts)
        self._client = stack.enter_context(Client(port))
        self._session = stack.enter_context(closing(connect(BrokerConfig(port=port))[0]))
        self.publisher = publishing.OutboxPublisher(
            self._session, store, "creek", delivered or Delivered(), Pace()
        )

    def drain(self):
        """Send all that may go, and give the topics that have been heard since the last time."""

        def answered():
            self._session.poll(0.01)
            self.publisher.exchange()
            return self.publisher.idle

        until(answered, "the broker's answers", 10)
        # The broker passes messages on in order, so nothing is on its way once this one is heard.
        self._client.send("gaugewatch/creek/status", "{}")
        until(lambda: self._client.bodies("status"), "the last message")
        heard = [message.topic for message, _ in self._client.messages[:-1]]
        self._client.messages.clear()
        return [topic.removeprefix("gaugewatch/creek/") for topic in heard]


@pytest.fixture
def clock(monkeypatch):
    """The publisher's, which stands still until a test moves it."""
    clock = SimpleNamespace(now=1000.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(publishing, "time", clock)
    return clock


@pytest.fixture
def outbox(tmp_path, mosquitto, clock):
    with ExitStack() as stack:
        yield lambda **contents: Outbox(stack, tmp_path, mosquitto.port, **contents)


@pytest.fixture
def refusing_b(mosquitto):
    """A broker that refuses the flags of sensor b."""
    (mosquitto.folder / "acl").write_text(OPEN_TO_ALL + "topic deny gaugewatch/creek/flags/b\n")
    # With no bound on its queue, Mosquitto 2.0.11 hangs up after a refusal.
    mosquitto.start(f"acl_file {mosquitto.folder / 'acl'}", "max_queued_messages 1000")
    return mosquitto


def test_an_alert_goes_before_a_backlog_of_flags(mosquitto, outbox):
    mosquitto.start("max_inflight_messages 2")
    box = outbox(flags=map(flag, "abc"), alerts=[alert("c")])
    assert box.drain() == ["alerts/c", "flags/a", "flags/b", "flags/c"]
    assert box.publisher.delivered == Delivered(flags=3, alerts=1)


def test_a_refused_flag_is_sent_again_after_thirty_seconds(refusing_b, outbox, clock):
    box = outbox(flags=map(flag, "ab"))
    assert box.drain() == ["flags/a"]
    assert box.publisher.delivered == Delivered(flags=1)
    assert "refused a message on gaugewatch/creek/flags/b" in box.publisher.problem
    (refusing_b.folder / "acl").write_text(OPEN_TO_ALL)
    refusing_b.process.send_signal(signal.SIGHUP)
    until(lambda: "Reloading config" in (refusing_b.folder / "log").read_text(), "the new rules")
    clock.now += 29
    assert box.drain() == []
    clock.now += 1
    assert box.drain() == ["flags/b"]
    assert (box.publisher.delivered, box.publisher.problem) == (Delivered(flags=2), None)


def test_an_alert_too_large_for_the_broker_does_not_stay_in_the_outbox(mosquitto, outbox):
    mosquitto.start("max_packet_size 480")
    box = outbox(alerts=[alert("a"), alert("b", "x" * 500), alert("c")])
    assert box.drain() == ["alerts/a", "alerts/c"]
    assert box.publisher.delivered == Delivered(alerts=3)


def test_a_flag_that_is_left_out_does_not_count_for_one_still_in_flight(mosquitto, outbox):
    mosquitto.start("max_packet_size 480")
    box = outbox(flags=map(flag, ["a", "b" * 200]))
    box.publisher.exchange()  # the second is given up at once, with the first in flight
    assert box.publisher.delivered == Delivered(flags=0)
    assert box.drain() == ["flags/a"]
    assert box.publisher.delivered == Delivered(flags=2)


def test_a_new_connection_repeats_each_sensors_latest_delivered_alert(mosquitto, outbox):
    mosquitto.start()
    box = outbox(alerts=map(alert, "aabc"), delivered=Delivered(alerts=3))
    assert box.drain() == ["alerts/a", "alerts/b", "alerts/c"]


def test_a_flag_taken_after_a_refused_one_does_not_end_the_wait(refusing_b, outbox):
    box = outbox(flags=map(flag, "abc"))
    assert box.drain() == ["flags/a", "flags/c"]
    assert box.publisher.delivered == Delivered(flags=1)
    assert "refused a message on gaugewatch/creek/flags/b" in box.publisher.problem
