"""Brokers that are not one roomy Mosquitto: a second one, and those with limits."""

import json

import pytest

from gaugewatch_edge.gateway.outgoing.pace import Pace
from gaugewatch_training.tables.writer import write_table
from support.brokers import Broker
from support.clients import Client
from support.limited_broker import LimitedBroker
from support.running import altered, as_rows, gaugewatch, judge, published_rows
from support.waiting import until

INPUT = {"topic": "sensors/{sensor}"}


def counters(site):
    return json.loads(site.command("status", "--json").stdout)["counters"]


def test_readings_from_one_broker_and_results_to_another(site, mosquitto, tmp_path, bundle, river):
    table = river.test.rows(slice(40))
    mosquitto.start()
    with Broker(tmp_path / "network") as network:
        network.start()
        site.configure(mosquitto.port, inputs=[INPUT | {"broker": {"port": network.port}}]).start()
        with Client(mosquitto.port) as agency, Client(network.port) as loggers:
            agency.wait_online()
            loggers.send_readings(table.readings())
            agency.wait_flags(160)
            assert published_rows(agency) == as_rows(judge(bundle, table).verdicts)
            assert loggers.messages == []
            checked = site.command("check", "--listen", "0.1s").stdout
            assert f"{mosquitto.port}: what the gateway publishes can be heard" in checked
            assert f"{network.port}; listening to sensors/+" in checked
            network.stop()
            until(lambda: str(network.port) in str(agency.status()["problems"]), "the problem")


def test_check_fails_where_results_are_acknowledged_and_thrown_away(site, mosquitto):
    (mosquitto.folder / "acl").write_text("topic read #\n")
    mosquitto.start(f"acl_file {mosquitto.folder / 'acl'}", "max_queued_messages 1000")
    result = site.configure(mosquitto.port, {"protocol": "3.1.1"}).command("check")
    assert result.returncode == 2
    assert "did not come back" in result.stderr


def test_a_rate_limit_and_many_filters_lose_nothing(site, mosquitto, river):
    mosquitto.start()
    inputs = [INPUT, *({"topic": f"spare{number}/{{sensor}}"} for number in range(9))]
    with LimitedBroker(mosquitto.port, 100) as limited, Client(mosquitto.port) as client:
        site.configure(limited.port, inputs=inputs).start()
        client.wait_online()
        assert [packet.count(b"/+") for packet in limited.subscriptions] == [8, 2]
        client.send_readings(river.test.rows(slice(80)).readings())
        client.wait_flags(320)
        assert limited.dropped > 0
        until(lambda: "publishing is slowed" in str(client.status()), "the problem")


def test_the_pace_halves_with_each_loss_and_recovers():
    pace = Pace()
    assert pace.allows(200, 0) == 200
    for _ in range(2):
        pace.slow_down(0)
    sent = 0
    for tenth in range(1, 101):
        for _ in range(pace.allows(200, tenth / 10)):
            pace.spend()
            sent += 1
    assert sent == pytest.approx(400, abs=2)
    assert [pace.allows(9999, 700 * step) for step in range(1, 10)][-1] == 9999
    assert pace.problem is None


@pytest.mark.parametrize("limit", ["retain_available false", "max_qos 0"])
def test_a_broker_that_allows_less(site, mosquitto, river, limit):
    mosquitto.start(limit)
    with Client(mosquitto.port) as client:
        site.configure(mosquitto.port).start()
        client.wait_online()
        for reading in river.test.rows(slice(10)).readings():
            body = json.dumps({"time": reading.time, "value": reading.value})
            client.paho.publish(f"sensors/{reading.sensor}", body)
        client.wait_flags(40, 20)
    assert site.log.count("online at") == 1


def test_a_message_too_large_for_the_broker_holds_up_no_other(site, mosquitto, river):
    mosquitto.start("max_packet_size 480")
    table = altered(river.test.rows(slice(20)), lambda values: values[12:, 1].fill(-1.23456789))
    with Client(mosquitto.port) as client:
        site.configure(mosquitto.port).start()
        until(lambda: "online at" in site.log, "the gateway")
        client.send_readings(table.readings())
        client.wait_flags(80, 20)
    assert "packets of up to 480 bytes" in site.log
    assert site.log.count("online at") == 1


def test_overlapping_filters_count_once_and_a_removed_one_ends(site, mosquitto):
    mosquitto.start()
    inputs = [INPUT, {"topic": "sensors/#"}, {"topic": "old/{sensor}"}]
    with Client(mosquitto.port) as client:
        site.configure(mosquitto.port, inputs=inputs, ticks={"wait": "0.2s"}).start()
        client.wait_online()
        client.send("sensors/site_1", "1.5")
        until(lambda: client.flags, "the flags")
        site.stop()
        site.configure(mosquitto.port, ticks={"wait": "0.2s"}).start()
        until(lambda: site.log.count("online at") == 2, "the restart")
        client.send("old/site_2", "1.5")
        client.send("sensors/site_3", "1.5")
        until(lambda: counters(site)["readings"] >= 2, "the reading")
    found = counters(site)
    assert (found["readings"], found["duplicates"], found["bad_messages"]) == (2, 0, 0)


def test_replay_into_a_stock_broker_loses_nothing(site, mosquitto, river, tmp_path):
    mosquitto.start("max_queued_messages 1000", "max_inflight_messages 20")
    write_table(river.train, tmp_path / "record.csv")
    site.configure(mosquitto.port, {"protocol": "3.1.1"}).start()
    until(lambda: "online at" in site.log, "the gateway")
    sent = gaugewatch("replay", tmp_path / "record.csv", "--port", mosquitto.port)
    assert (sent.status, sent.err) == (0, "")
    until(lambda: counters(site)["readings"] == 12_000, "every reading", 20)
