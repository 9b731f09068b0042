"""The operator's commands, metrics, and systemd's side of the service."""

import csv
import http.client
import json
import signal
import socket
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from msgspec import structs

from gaugewatch_edge.records import Reading
from gaugewatch_edge.times import parse_time
from gaugewatch_export.writing import write_bundle
from gaugewatch_training.commands.demo.processes import free_port
from support.clients import Client
from support.running import altered, gaugewatch
from support.units import assert_verifies_and_is_hardened
from support.waiting import until


@pytest.fixture
def client(site, broker):
    """A subscriber, once the gateway is online."""
    with Client(broker.port) as connected:
        site.metrics = free_port()
        site.configure(broker.port, metrics={"port": site.metrics}).start()
        connected.wait_online()
        yield connected


def offset(values):
    values[30:, 1] += 0.6


def test_check_shows_what_maps_and_what_does_not(site, broker):
    with Client(broker.port) as client:
        for topic, payload in {"site_1": "1.5", "site_9": "2", "site_2": "oops\x1b[2J"}.items():
            client.send(f"sensors/{topic}", payload, retain=True).wait_for_publish(10)
    result = site.configure(broker.port).command("check", "--listen", "0.5s")
    assert result.returncode == 0
    for line in (
        "sensors/site_1 -> site_1 = 1.5",
        "sensors/site_9: no sensor",
        "bad sensors/site_2",
        "not heard: site_2, site_3, site_4",
    ):
        assert line in result.stdout
    assert "\x1b" not in result.stdout


def test_status_and_metrics(site, client, river):
    client.send_readings(altered(river.test.rows(slice(40)), offset).readings())
    client.wait_flags(160)
    shown = site.command("status")
    assert (shown.returncode, "open alert: site_2: offset" in shown.stdout) == (0, True)
    link = http.client.HTTPConnection("127.0.0.1", site.metrics)
    link.request("GET", "/metrics")
    page = link.getresponse().read().decode()
    assert 'gaugewatch_verdicts_total{site="creek"} 160.0\n' in page
    assert 'gaugewatch_judged_ratio{sensor="site_3",site="creek"} 1.0\n' in page
    for line in ("flag", 3.0), ("alert", 1.0), ("value", river.test.values[39, 1] + 0.6):
        assert 'gaugewatch_sensor_{}{{sensor="site_2",site="creek"}} {}\n'.format(*line) in page
    faults = site.folder / "faults.csv"
    assert site.command("history", "--faults", faults).stdout == ""
    [row] = csv.DictReader(faults.read_text().splitlines())
    assert (row["sensor"], row["kind"], row["until"]) == ("site_2", "offset", "")
    assert parse_time(row["since"]) == river.test.times[30]
    for said in (shown.stdout, site.command("check", "--listen", "0.1s").stdout):
        assert "100% judged: site_1, site_2, site_3, site_4" in said
    site.stop()
    stopped = site.command("status")
    assert (stopped.returncode, "creek: stopped" in stopped.stdout) == (3, True)


def test_history_is_what_detect_writes_and_train_takes_it(site, client, river, bundle_folder):
    client.send_readings(river.test.readings())
    client.wait_flags(2400)
    history, flags = site.folder / "history.csv", site.folder / "flags.csv"
    assert site.command("history", "--out", history).returncode == 0
    gaugewatch("detect", bundle_folder, history, "--out", flags)
    # `detect` runs in blocks, whose sums may round the other way in an estimate's last digit.
    ours, its = (pd.read_csv(path, dtype=str, na_filter=False) for path in (history, flags))
    assert ours.drop(columns="expected").equals(its.drop(columns="expected"))
    estimates = (pd.to_numeric(frame["expected"]) for frame in (ours, its))
    np.testing.assert_allclose(*estimates, rtol=0, atol=1.5e-6)
    assert (
        len(site.command("history", "--since", "2024-01-25T23:00Z").stdout.splitlines()) == 1 + 24
    )
    assert "4 sensors" in gaugewatch("train", history, "--out", site.folder / "again").out


def test_an_unknown_sensors_readings_are_kept_for_the_next_training(site, client, river):
    table = river.test.rows(slice(400))
    for reading in table.readings():
        client.send_reading(reading)
        if reading.sensor == "site_1":
            client.send_reading(structs.replace(reading, sensor="weir", value=reading.value + 1))
    client.wait_flags(1600)
    history, bundle = site.folder / "history.csv", site.folder / "bundle"
    site.command("history", "--out", history)
    assert history.read_text().count(",2,unknown_sensor\n") == 400
    assert gaugewatch("report", bundle, history, "--out", site.folder / "page.html").status == 0
    assert "5 sensors" in gaugewatch("train", history, "--out", bundle).out
    assert site.command("reload").returncode == 0
    client.send_readings([Reading(int(river.test.times[400]), "weir", 2.0)])
    until(lambda: "weir" in client.status()["judged"], "the new sensor in the status")
    site.command("history", "--out", history)
    assert history.read_text().count(",weir,") == 401


def test_accept_and_maintenance(site, client, river):
    def spoil(values):
        offset(values)
        values[45:, 0] = -1

    table = altered(river.test, spoil)
    client.send_readings(table.rows(slice(40)).readings())
    client.wait_flags(160)
    assert "no sensor 'site_9'" in site.command("accept", "site_9").stderr
    assert site.command("accept", "site_2").returncode == 0
    assert site.command("maintenance", "site_1", "--for", "4h").returncode == 0
    client.send_readings(table.rows(slice(40, 50)).readings())
    client.wait_flags(200)
    assert [flag["flag"] for flag in client.bodies("flags")[-4:]] == [4, 1, 1, 1]
    assert [(a["sensor"], a["state"]) for a in client.bodies("alerts")] == [
        ("site_2", "open"),
        ("site_2", "closed"),
    ]
    site.command("maintenance", "site_1", "--for", "0")
    until(lambda: client.bodies("alerts")[-1]["sensor"] == "site_1", "the held alert")


def test_the_python_subscriber_example_prints_an_alert(root, broker, client, river):
    client.send_readings(altered(river.test.rows(slice(40)), offset).readings())
    client.wait_flags(160)
    command = [
        sys.executable,
        root / "configs/subscribers/alerts.py",
        "127.0.0.1",
        str(broker.port),
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as script:
        line = script.stdout.readline()
        script.terminate()
    assert line.startswith("creek open site_2: an offset")


def test_ready_watchdog_and_reload_on_a_real_notify_socket(site, broker, bundle, tmp_path_factory):
    path = tmp_path_factory.mktemp("n") / "s"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd, Client(broker.port) as client:
        systemd.bind(str(path))
        systemd.settimeout(30)

        def expect(start):
            while not systemd.recv(4096).decode().startswith(start):
                pass

        site.configure(broker.port).start({"NOTIFY_SOCKET": str(path), "WATCHDOG_USEC": "400000"})
        for message in ("READY=1", "WATCHDOG=1", "STATUS=online", "WATCHDOG=1"):
            expect(message)
        newer = replace(bundle, spec=structs.replace(bundle.spec, tau=99.0))
        write_bundle(newer, site.folder / "bundle")
        site.process.send_signal(signal.SIGHUP)
        expect("RELOADING=1")
        expect("READY=1")
        until(lambda: client.status().get("bundle") == newer.id, "the new bundle")

        (site.folder / "bundle/model.onnx").write_bytes(b"half a file")
        refused = site.command("reload")
        assert (refused.returncode, "damaged bundle" in refused.stderr) == (2, True)
        while "damaged bundle" not in systemd.recv(4096).decode():
            pass
        site.process.terminate()
        expect("STOPPING=1")
    site.process.wait(20)
    # A power cut at this point must not leave the site without a detector.
    site.start()
    until(lambda: site.log.count("online at") == 2, "the restart")
    assert json.loads(site.command("status", "--json").stdout)["bundle"] == newer.id


@pytest.mark.parametrize("name", ["gaugewatch.service", "gaugewatch@.service"])
def test_the_units_verify_and_are_hardened(root, tmp_path, name):
    assert_verifies_and_is_hardened(root / "systemd" / name, tmp_path)


def test_the_two_units_differ_only_in_their_paths(root):
    single, template = (
        (root / "systemd" / n).read_text().split("[Service]")[1]
        for n in ("gaugewatch.service", "gaugewatch@.service")
    )
    assert template.replace("/%i/", "/").replace("-%i", "") == single
