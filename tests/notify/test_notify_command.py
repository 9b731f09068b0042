"""The command, with a real broker, SMTP server and HTTP server."""

import re
import signal
import socket
import subprocess
import sys

import pytest

from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.notify.config import load_config
from gaugewatch_edge.notify.delivery.destination import Destination
from support.clients import Client
from support.gateways import LAUNCHERS
from support.limited_broker import NoRetainedForWildcards
from support.mail import MailServer, body
from support.notifiers import NotifierProcess, alert, status, write_config
from support.units import assert_verifies_and_is_hardened
from support.waiting import until
from support.webhook import Webhook

OPENED = "Fault: weir_level: an offset (herbert)"
CLOSED = "Closed: weir_level: an offset (herbert)"


def publish(client, *messages):
    for sent in [client.send(*message, retain=True) for message in messages]:
        sent.wait_for_publish(30)


def run(*command):
    return subprocess.run(command, capture_output=True, text=True, check=False)


def test_the_smallest_settings_serve_a_fleet(tmp_path, broker):
    with (
        Webhook() as hook,
        Client(broker.port) as client,
        NotifierProcess(tmp_path, broker.port, [{"to": hook.url}]) as notifier,
    ):
        notifier.start()
        sites = [f"site{number}" for number in range(50)]
        publish(client, *(alert(f"weir_{q}", site=s) for s in sites for q in ("ph", "do", "ec")))
        hook.wait_for(1)
        assert notifier.stop() == 0
    assert hook.titles() == ["Many at once: 150 faults at 50 places"]
    assert [
        site
        for site in sites
        if f"weir_ec ({site})" not in hook.taken[0]["message"].replace(": an offset", "")
    ] == []


def test_each_route_is_told_once_through_failure_a_kill_and_a_lost_broker(tmp_path, mosquitto):
    mosquitto.start()
    with (
        Webhook(500) as failing,
        Webhook(500) as stalled,
        MailServer("hunter2") as mail,
        Client(mosquitto.port) as client,
    ):
        (tmp_path / "mail-url").write_text(mail.url() + "\n")
        (tmp_path / "hook-url").write_text(f"{failing.url}/hunter2")
        stalled.answering.clear()
        routes = [
            {"to": f"{stalled.url}?rto=100"},
            {"to_file": "hook-url"},
            {"to_credential": "mail-url"},
        ]
        settings = {"gather": "0.2s", "offline_after": "0.1s"}
        with NotifierProcess(tmp_path, mosquitto.port, routes, **settings) as notifier:
            notifier.start(CREDENTIALS_DIRECTORY=str(tmp_path))
            publish(client, alert())
            until(lambda: "routes[2]: sent" in notifier.log and "answered 500" in notifier.log)
            until(lambda: stalled.requests)
            notifier.kill()

            publish(client, alert(state="closed"))
            failing.status = stalled.status = 200
            stalled.answering.set()
            notifier.start(CREDENTIALS_DIRECTORY=str(tmp_path))
            mail.wait_for(2)
            mosquitto.stop()
            mosquitto.start()
            with Client(mosquitto.port) as gateway:
                publish(gateway, alert(state="closed"), status("offline"))
                until(lambda: "Gateway offline (herbert)" in failing.titles())
                publish(gateway, status("online"))
                until(lambda: notifier.log.count("sent: Gateway back online") == 3)
            assert notifier.stop() == 0
    subjects = [message["Subject"] for message in mail.messages]
    for titles in (subjects, failing.titles(), stalled.titles()):
        assert [title for title in titles if not title.startswith("Broker")] == [
            OPENED,
            CLOSED,
            "Gateway offline (herbert)",
            "Gateway back online (herbert)",
        ]
    assert "Read 1.92 m" in body(mail.messages[0])
    assert "hunter2" not in notifier.log
    assert b"hunter2" not in (tmp_path / "notify-state/notify.sqlite").read_bytes()


def test_systemd_is_told_of_readiness_and_the_watchdog_is_fed(tmp_path, broker):
    with (
        Webhook() as hook,
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd,
        NotifierProcess(tmp_path, broker.port, [{"to": hook.url}]) as notifier,
    ):
        systemd.bind(str(tmp_path / "socket"))
        systemd.settimeout(30)
        notifier.start(NOTIFY_SOCKET=str(tmp_path / "socket"), WATCHDOG_USEC="120000000")
        heard = set()
        while not heard >= {b"READY=1", b"WATCHDOG=1", b"STATUS=online"}:
            heard.add(systemd.recv(1000))


def test_a_test_notice_says_which_routes_work(tmp_path):
    with Webhook() as good, Webhook(404) as bad:
        routes = [{"name": "bad", "to": f"{bad.url}/hunter2"}, {"name": "good", "to": good.url}]
        result = run(*NotifierProcess(tmp_path, 1, routes).command, "--test")
    assert (result.returncode, result.stderr) == (1, "")
    assert result.stdout == "bad: not delivered, as the server answered 404\ngood: sent\n"
    assert good.titles() == ["Test from gaugewatch"]


def test_a_bad_url_gives_status_2_and_is_not_shown(tmp_path):
    result = run(*NotifierProcess(tmp_path, 1, [{"to": "nosuch://me:hunter2@127.0.0.1"}]).command)
    assert result.returncode == 2
    assert result.stderr.startswith("error: routes[0]: Apprise cannot use the URL")
    assert "hunter2" not in result.stderr


URL = "json://me:hunter2@127.0.0.1"


@pytest.mark.parametrize(
    ("routes", "error"),
    [
        ([URL], "routes[0]: expected `keys with values`"),
        ([{"to_file": URL}], "a URL goes in `to`"),
        ([{"to": URL, "to_file": "url"}], "give one of to, to_file and to_credential"),
        ([{"to_file": "absent"}], "absent cannot be read"),
        ([{"to_credential": "absent"}], "add LoadCredential=absent:FILE"),
        ([{"to": f"{URL}\n{URL}"}], "give one URL"),
        ([{"to": URL, "severity": ["high"]}], "did you mean 'severities'?"),
        ([{"to": URL, "severities": ["grave"]}], "expected one of high, low, medium"),
        ([{"to": URL, "digest": "07:30"}], "need a zone"),
        ([{"to": URL, "digest": "25:00"}], "'25:00' is not a time of day"),
        ([{"to": URL, "digest_only": True}], "digest_only needs a time"),
        ([{"to": URL, "zone": "Mars"}], "'Mars' is not a time zone"),
        ([{"to": URL, "quiet_hours": {"from": "7:00", "until": "07:00"}}], "must differ"),
        ([{"to": URL, "quiet_hours": {"from": [], "until": "07:00"}}], "quiet_hours.from"),
        ([{"to": URL, "name": "a"}] * 2, "two routes have the name 'a'"),
    ],
)
def test_a_mistake_in_the_settings_is_named_without_the_secret(tmp_path, routes, error):
    with pytest.raises(GaugewatchError, match=re.escape(error)) as raised:
        Destination(load_config(write_config(tmp_path, routes=routes)).routes[0])
    assert "hunter2" not in str(raised.value)


def test_the_examples_load(root, tmp_path):
    example = (root / "configs/notify.yaml").read_text()
    texts = re.findall(r"```yaml\n(.*?)```", (root / "docs/technician/notify.md").read_text(), re.S)
    texts += [example, re.sub(r"(?m)^( *)# (?=[ -]|\w+:)", r"\1", example)]
    for text in texts:
        (tmp_path / "notify.yaml").write_text(text)
        config = load_config(tmp_path / "notify.yaml")
    assert config.routes[1].quiet_hours.exempt == ("high",)


def test_the_gateway_imports_nothing_of_the_notifier():
    script = "import sys, gaugewatch_edge.__main__; print(*sys.modules)"
    modules = run(sys.executable, "-c", script).stdout.split()
    assert "gaugewatch_edge.commands.notify" in modules
    assert {"apprise", "requests", "gaugewatch_edge.notify"}.isdisjoint(modules)


def test_the_unit_verifies_and_is_hardened(root, tmp_path):
    assert_verifies_and_is_hardened(root / "systemd/gaugewatch-notify.service", tmp_path)


def test_it_notices_a_step_of_its_clock(tmp_path, broker):
    with (
        Webhook() as hook,
        Client(broker.port) as client,
        NotifierProcess(tmp_path, broker.port, [{"to": hook.url}], gather="0s") as notifier,
    ):
        notifier.command[1:3] = [LAUNCHERS / "stepping.py"]
        notifier.start()
        publish(client, status("online"), alert())
        hook.wait_for(1)
        notifier.process.send_signal(signal.SIGUSR1)
        until(lambda: "the clock has been set by +7200 s" in notifier.log, "the step")
        publish(client, alert(state="closed"))
        hook.wait_for(2)
    assert [title.split(":")[0] for title in hook.titles()] == ["Fault", "Closed"]


def test_it_asks_by_name_for_what_a_wildcard_did_not_bring(tmp_path, mosquitto):
    mosquitto.start()
    with (
        Webhook() as hook,
        Client(mosquitto.port) as client,
        NoRetainedForWildcards(mosquitto.port) as aws,
    ):
        for message in (alert(), status("online", open_alerts={"weir_level": "offset"})):
            client.send(*message, retain=True).wait_for_publish(10)
        routes = [{"to": hook.url, "sites": ["herbert"]}]
        with NotifierProcess(tmp_path, aws.port, routes, gather="0s") as notifier:
            notifier.start()
            hook.wait_for(1)
    assert hook.titles() == ["Fault: weir_level: an offset (herbert)"]
