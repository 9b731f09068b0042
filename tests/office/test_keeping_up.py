"""A real office, broker and gateways. GAUGEWATCH_OFFICE_KILLS=100 is the long run."""

import os
import random
import time
from contextlib import ExitStack, closing

from gaugewatch_edge.gateway.storage.store import Store
from support.brokers import Broker
from support.clients import Client
from support.effort import mostly_on
from support.gateways import Site
from support.offices import TALKATIVE, OfficeProcess, flag_of, verdict
from support.promises import HASTY
from support.uploads import Uploads
from support.waiting import until

KILLS = int(os.environ.get("GAUGEWATCH_OFFICE_KILLS", 5))
PROMPT = {"every": "0s", "bytes_per_second": 10**9}
A_DAY = 144  # ticks


def bridge(site, port, flags):
    """A gateway's own broker, as in configs/mosquitto."""
    out = ["alerts/#", "events", "status", "deployment", "answers", "history", *["flags/#"] * flags]
    return (
        *("connection upstream", f"address 127.0.0.1:{port}", f"remote_clientid bridge-{site}"),
        *("cleansession false", "restart_timeout 1", "notifications false"),
        f"topic gaugewatch/{site}/deploy in 1",
        *(f"topic gaugewatch/{site}/{branch} out 1" for branch in out),
    )


def stored_alerts(site):
    with closing(Store(site.folder / "state")) as store:
        return {message.payload for _, message in store.alerts_after(0, 10**6)}


def assert_equal_to_history(office, name, site):
    def settled():
        history = site.command("history").stdout
        return "pending" not in history and office.pulled(name) == history and history

    try:
        history = until(settled, f"the office to have all of {name}", 90)
    except AssertionError:
        assert office.pulled(name) == site.command("history").stdout
        raise
    query = f"SELECT payload FROM notice JOIN site ON site.id = site_id WHERE name = '{name}'"
    assert {bytes(payload) for (payload,) in office.rows(query)} <= stored_alerts(site)
    ids = {payload.split(b'"')[3].decode() for payload in stored_alerts(site)}
    query = query.replace("payload", "notice.id")
    until(lambda: {own for (own,) in office.rows(query)} == ids, "every alert")
    return history


def test_its_rows_equal_each_gateways_history_through_kills_and_outages(
    tmp_path, served, mosquitto, river, bundle_folder
):
    chance, fleet = random.Random(0), {}
    # A stock broker: it forgets everything when it restarts, and its queues overflow.
    mosquitto.start("max_queued_messages 100")
    served.configure(broker={"port": mosquitto.port}, fetch=PROMPT).start()
    key = {"public_key": str(served.state.path / "deploy.pub")}
    with ExitStack() as stack:
        for seed, (name, flags) in enumerate({"bridged": True, "unbridged": False}.items()):
            local = stack.enter_context(Broker(tmp_path / f"{name}-broker"))
            local.start(*bridge(name, mosquitto.port, flags))
            site = stack.enter_context(Site(tmp_path / name, bundle_folder))
            client = stack.enter_context(Client(local.port))
            site.configure(local.port, site=name, ticks=HASTY, deploy=key).start(launcher=TALKATIVE)
            client.wait_online()
            fleet[name] = site, Uploads(client, river.train, seed)

        def send_for(seconds):
            deadline = time.monotonic() + seconds
            while time.monotonic() < deadline:
                for _, uploads in fleet.values():
                    uploads.send_some()
                time.sleep(0.004)

        for number in range(KILLS):
            send_for(chance.uniform(0.05, 1.2))
            served.kill()
            if number % 5 == 1:  # a day of the river's time passes with no office
                for _, uploads in fleet.values():
                    uploads.finish()
                    before = len(uploads.readings)
                    uploads.send_some()
                    uploads.finish()
                    assert len(uploads.readings) - before > A_DAY * len(river.train.sensors)
            if number % 5 in (1, 3):
                mosquitto.stop()
                mosquitto.start("max_queued_messages 100")
            served.start()
        mosquitto.stop()  # and once under a running office
        send_for(0.5)
        mosquitto.start("max_queued_messages 100")
        for name, (site, uploads) in fleet.items():
            uploads.finish()
            history = assert_equal_to_history(served, name, site)
            assert history.count("\n") > len(uploads.readings)
            assert ";late" in history or ",late" in history
            print(f"{name}: {history.count(chr(10)):,} rows, {len(stored_alerts(site))} alerts")
        assert "Traceback" not in served.log


@mostly_on("sqlite")
def test_nothing_is_fetched_when_nothing_is_lost(served, broker, site, river):
    served.configure(broker={"port": broker.port}, fetch={"enabled": False}).start()
    with Client(broker.port) as client:
        site.configure(broker.port).start(launcher=TALKATIVE)
        client.wait_online()
        uploads = Uploads(client, river.train, 0)
        uploads.finish()
        history = assert_equal_to_history(served, "creek", site)
        rows = history.count("\n") - 1
        until(lambda: served.rows("SELECT flags_through FROM site")[0][0] >= rows, "its account")
    assert served.rows("SELECT * FROM gap") == []
    assert served.stop() == 0


def test_what_comes_while_the_database_is_down_is_not_lost(tmp_path, postgresql, mosquitto):
    mosquitto.start()
    flags = [flag_of(verdict(tick)) for tick in range(50)]
    with (
        OfficeProcess(tmp_path / "office", postgresql.new_database()) as office,
        Client(mosquitto.port) as client,
    ):
        office.configure(broker={"port": mosquitto.port}).start()
        assert office.health() == (200, {"collecting": True})
        postgresql.stop()
        try:
            for flag in flags:
                client.send(flag.topic, flag.payload).wait_for_publish()
            until(lambda: office.health() == (200, {"collecting": False}), "it to notice")
        finally:
            postgresql.start()
        until(lambda: office.rows("SELECT count(*) FROM readings") == [(50,)], "the flags")
        until(lambda: office.health()[1]["collecting"], "it to recover")
