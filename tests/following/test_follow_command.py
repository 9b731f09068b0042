"""`gaugewatch follow` as a process, with a real broker, gateway and notifier."""

import csv
import json
import os
import random
import time

import pytest

from gaugewatch_edge.times import format_time
from gaugewatch_training.tables.writer import write_table
from support.clients import Client
from support.exports import ISO, LEVELS, LINES
from support.followers import FollowProcess, append
from support.notifiers import NotifierProcess
from support.running import gaugewatch
from support.units import assert_verifies_and_is_hardened
from support.waiting import until
from support.webhook import Webhook

KILLS = int(os.environ.get("GAUGEWATCH_FOLLOW_KILLS", 6))
WITHOUT_TRAINING = (
    "import sys\n"
    "sys.modules.update(dict.fromkeys('torch scipy onnx plotly flask safetensors jinja2'.split()))"
)


def listening(port, **options):
    client = Client(port, **options)
    client.paho.subscribe("sensors/#", 1)
    client.paho.message_callback_add("sensors/#", lambda _, __, m: client.readings.append(m))
    client.readings = []
    return client


def values(client):
    return [json.loads(message.payload)["value"] for message in client.readings]


def test_it_needs_no_torch_and_repeats_nothing_after_a_stop(tmp_path, broker):
    with listening(broker.port) as client, FollowProcess(tmp_path, broker.port) as follow:
        append(path := follow.files / "a.csv", "time,level\n" + "".join(LINES[:3]))
        follow.start(WITHOUT_TRAINING)
        until(lambda: len(client.readings) == 3, "the first rows")
        assert follow.stop() == 0
        until(lambda: client.status().get("state") == "offline", "the last status")
        append(path, "".join(LINES[3:]))
        follow.start(WITHOUT_TRAINING)
        until(lambda: len(client.readings) >= 6, "the other rows")
    assert values(client) == LEVELS
    first = client.readings[0]
    assert (first.topic, first.qos) == ("sensors/level", 1)
    assert json.loads(first.payload) == {"time": "2021-04-08T23:00:00Z", "value": 1.25}


def test_through_kills_and_outages_the_gateway_holds_each_reading_once(
    tmp_path, mosquitto, site, river
):
    """The broker is a stock one, which keeps 1,000 messages and forgets all when it stops."""
    stock = f"listener {mosquitto.port} 127.0.0.1\nallow_anonymous true"
    mosquitto.start(whole=stock)
    write_table(river.test, tmp_path / "whole.csv")
    content, chance = (tmp_path / "whole.csv").read_bytes(), random.Random(1)
    ends = [2000, *sorted(chance.sample(range(2000, len(content)), KILLS - 1)), len(content)]
    site.configure(mosquitto.port)
    wanted = sorted((format_time(r.time), r.sensor, r.value) for r in river.test.readings())

    def held():
        rows = csv.DictReader(site.command("history").stdout.splitlines())
        return sorted((r["time"], r["sensor"], float(r["value"])) for r in rows if r["value"])

    with FollowProcess(tmp_path, mosquitto.port) as follow:
        with Client(mosquitto.port) as client:
            site.start()
            client.wait_online()
            append(path := follow.files / "a.csv", content[: ends[0]])
            follow.start()
            client.wait_flags(20)
        for turn, (start, end) in enumerate(zip(ends, ends[1:], strict=False)):  # noqa: RUF007
            append(path, content[start:end])
            time.sleep(chance.uniform(0.3, 2))
            if turn % 3 == 0:
                follow.kill()
                follow.start()
            elif turn % 3 == 1:  # the gateway is the last to find the new broker
                site.kill()
                mosquitto.process.kill()
                mosquitto.stop()
                mosquitto.start(whole=stock)
            else:
                site.start()
        if site.process.poll() is not None:
            site.start()
        until(lambda: len(held()) >= len(wanted), "every reading", 120)
    assert held() == wanted


def test_files_backlogs_go_out_in_time_order(tmp_path, broker, river):
    small = "from gaugewatch_training.feeding.following import reading\nreading._CHUNK_BYTES = 4000"
    with listening(broker.port) as client, FollowProcess(tmp_path, broker.port) as follow:
        for name in river.test.sensors[:2]:
            write_table(river.test.select([name]), follow.files / f"{name}.csv")
        follow.start(small)
        until(lambda: len(client.readings) >= 2 * len(river.test.times), "both files")
    times = [json.loads(message.payload)["time"] for message in client.readings]
    assert times == sorted(times)


def test_a_file_that_cannot_be_read_reaches_a_person(tmp_path, broker):
    with (
        Webhook() as hook,
        NotifierProcess(tmp_path, broker.port, [{"to": hook.url}]).start(),
        FollowProcess(tmp_path, broker.port, "--name", "loggernet") as follow,
    ):
        append(follow.files / "weir.hobo", b"HOBO\x88\x1d\0\x01")
        follow.start()
        (sent,) = hook.wait_for()
    assert "loggernet" in sent["title"]
    assert "weir.hobo: not a text file" in sent["message"]
    assert "weir.hobo: not a text file" in follow.log


def test_a_file_that_ends_the_process_is_left_out_at_last(tmp_path, broker):
    crashing = (
        "import os\nfrom gaugewatch_training.tables.specified import recognising as r\n"
        "r.read_netcdf = lambda *_: os._exit(9)\n"
        "from gaugewatch_training.feeding.following import collector as c\n"
        "c.SETTLE_SECONDS = 0"
    )
    with listening(broker.port) as client, FollowProcess(tmp_path, broker.port) as follow:
        append(follow.files / "a.nc", b"CDF\x01\0\0\x01")
        append(follow.files / "b.csv", "time,level\n" + ISO)
        assert [follow.start(crashing).process.wait(60) for _ in range(3)] == [9] * 3
        follow.start(crashing)
        until(lambda: values(client) == LEVELS, "the other file's readings")
    assert "a.nc: `follow` was ended 3 times" in follow.log


def test_a_loggers_login_that_may_only_publish_readings_is_enough(tmp_path, mosquitto):
    (tmp_path / "acl").write_text("topic write sensors/#\nuser viewer\ntopic read #\n")
    mosquitto.start(f"acl_file {tmp_path / 'acl'}")
    with (
        listening(mosquitto.port, prepare=lambda paho: paho.username_pw_set("viewer")) as client,
        FollowProcess(tmp_path, mosquitto.port) as follow,
    ):
        append(follow.files / "a.csv", "time,level\n" + ISO)
        follow.start()
        until(lambda: values(client) == LEVELS, "the readings", 20)


@pytest.mark.parametrize(
    ("option", "cause"),
    [
        (("--topic", "sensors/#"), "needs one {sensor} level"),
        (("--since", "soon"), "write --since like"),
        (("--patience", "long"), "'long'"),
    ],
)
def test_a_mistake_in_an_option_is_named(tmp_path, option, cause):
    done = gaugewatch("follow", tmp_path, "--state", tmp_path / "state", *option)
    assert (done.status, cause in done.err) == (2, True)


def test_the_unit_verifies_and_is_hardened(root, tmp_path):
    unit = root / "systemd/gaugewatch-follow.service"
    assert_verifies_and_is_hardened(unit, tmp_path, "/opt/gaugewatch-follow")
