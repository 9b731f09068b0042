"""Connecting to a broker that never answers."""

import socket
import time
from contextlib import ExitStack, closing, suppress

import pytest

from gaugewatch_edge.mqtt.config import BrokerConfig
from gaugewatch_edge.mqtt.reconnector import Reconnector
from gaugewatch_edge.settings import convert_settings
from support.clients import Client
from support.waiting import until


@pytest.fixture
def listener():
    """It takes a connection into its queue, and says nothing."""
    with socket.create_server(("127.0.0.1", 0), backlog=0) as server:
        server.settimeout(10)
        yield server


@pytest.fixture
def choked(listener):
    """With its queue full, a listener leaves even TCP's handshake unanswered."""
    with ExitStack() as stack:
        with suppress(TimeoutError):
            for _ in range(16):
                stack.enter_context(socket.create_connection(listener.getsockname(), 0.2))
            pytest.skip("this system does not bound a listener's queue")
        yield listener


def settings_for(server, **more):
    return {"host": "127.0.0.1", "port": server.getsockname()[1], **more}


def reconnector_for(server, **more):
    return Reconnector(
        convert_settings(settings_for(server, **more), BrokerConfig, "test"), "test", []
    )


def test_an_unanswered_connection_blocks_no_call_and_is_reported(choked):
    reconnector, waits = reconnector_for(choked), []

    def has_failed():
        started = time.monotonic()
        assert reconnector.connect(None, []) is None
        waits.append(time.monotonic() - started)
        return reconnector.problem

    assert "timed out" in until(has_failed, "the failure", 20)
    assert max(waits) < 1


def test_an_abandoned_attempt_hangs_up_and_the_next_succeeds(choked):
    reconnector = reconnector_for(choked)
    assert reconnector.connect(None, []) is None
    reconnector.abandon()
    choked.accept()[0].close()
    with choked.accept()[0] as late, late.makefile("rb") as stream:
        late.settimeout(10)
        assert b"MQTT" in stream.read()  # the login, and then the end of the stream
    with closing(until(lambda: reconnector.connect(None, []), "a session", 10)):
        assert reconnector.problem is None


def test_a_silent_second_broker_holds_up_neither_flags_nor_stopping(site, broker, listener, river):
    silent = {"topic": "far/{sensor}", "broker": settings_for(listener, tls=True)}
    site.configure(broker.port, inputs=[{"topic": "sensors/{sensor}"}, silent]).start()
    with listener.accept()[0], Client(broker.port) as client:
        until(lambda: "online at" in site.log, "the first broker", 10)
        client.send_readings(river.test.rows(slice(10)).readings())
        client.wait_flags(40, 10)
        assert site.stop() == 0
    assert "timed out" not in site.log  # so all of that happened within the first attempt
