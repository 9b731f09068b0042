"""Journal a real gateway's run, and open what a power cut at each of its moments would leave.

GAUGEWATCH_CUTS=500 is the long run, with more torn outcomes of each moment. `-s` shows counts.
"""

import json
import os
import random
import shutil
import sqlite3
from contextlib import closing
from functools import cache

import pytest
from msgspec import structs

from gaugewatch_edge.bundle.loading import load_bundle
from gaugewatch_edge.gateway.config import load_config
from gaugewatch_edge.gateway.durable.supervisor import PipelineSupervisor
from gaugewatch_edge.gateway.outgoing.messages import flag_message
from gaugewatch_edge.gateway.storage.bundles import PackedBundle, read_bundles
from gaugewatch_edge.gateway.storage.store import Delivered, Store
from gaugewatch_edge.records import Verdict
from gaugewatch_export.writing import write_bundle
from gaugewatch_training.tables.reader import read_files
from support.bundles import variant
from support.clients import Client, open_session
from support.power.disk import Disk, every_cut, everything
from support.power.journal import Journal, Told
from support.promises import HASTY
from support.running import altered
from support.waiting import until

TEARS = max(int(os.environ.get("GAUGEWATCH_CUTS", 0)) // 50, 1)
STATE = "lib/state"
FILLING = 20_000  # verdicts that only take up room, with the times before this


class Run:
    """A journalled gateway, and the readings sent to it."""

    def __init__(self, site, client, port, library):
        self.site, self.client, self._port = site, client, port
        self.root = site.folder.resolve() / "disk"
        self.root.mkdir()
        self.state = self.root / STATE
        self.journal, self.told, self.sent = Journal(library, self.root), Told(), []
        self.disk = None
        self.configure()

    def configure(self, **settings):
        self.site.configure(self._port, state_dir=str(self.state), ticks=HASTY, **settings)

    def start(self, launcher=()):
        self.disk = self.disk or Disk(self.root)
        self.site.start(self.journal.begin(), launcher)

    def send(self, readings):
        self.sent += readings
        self.client.send_readings(readings)

    def send_table(self, table, ticks=4):
        """A few ticks at a time, each lot judged before the next is sent."""
        for start in range(0, len(table.times), ticks):
            self.send(readings := list(table.rows(slice(start, start + ticks)).readings()))
            self.client.wait_judged(readings)

    def check_every_cut(self, also=lambda store: None):
        if self.site.process.poll() is None:
            assert self.site.stop() == 0
        cuts = 0
        for folder in every_cut(
            self.disk, self.journal.steps(), self.told, random.Random(1), TEARS
        ):
            self._check(folder / STATE, also)
            cuts += 1
        assert self.told.acknowledged >= {len(self.sent)}
        assert self.told.flags.items() >= self.client.flags.items()
        print(f"\n{cuts} outcomes opened")

    def _check(self, state, also):
        config, told = (
            structs.replace(load_config(self.site.config), state_dir=str(state)),
            self.told,
        )
        state.mkdir(parents=True, exist_ok=True)
        with closing(Store(state, config.storage.max_bytes)) as store:
            also(store)  # before a start, which trims, and puts the configured bundle in place
        with closing(PipelineSupervisor(config)) as supervisor:
            assert supervisor.open(0.0)
            assert supervisor.problems == {}
            store = supervisor.durable.store
            acknowledged = [self.sent[number - 1] for number in told.acknowledged]
            assert all(map(store.has, acknowledged)), "an acknowledged reading was lost"
            verdicts = store.history(FILLING, 2**62, filled=True)
            flags = [json.loads(flag_message("creek", verdict).payload) for verdict in verdicts]
            assert told.flags.items() <= {f["id"]: f for f in flags}.items(), "a verdict was lost"
            assert told.alerts <= {message.payload for _, message in store.alerts_after(0, 9999)}
        with closing(sqlite3.connect(state / "state.sqlite")) as db:
            assert db.execute("PRAGMA integrity_check").fetchall() == [("ok",)]


@pytest.fixture
def run(site, mosquitto, journal_library, monkeypatch):
    # Loading the configured bundle would take most of the time of opening an outcome.
    monkeypatch.setattr(f"{PipelineSupervisor.__module__}.load_bundle", cache(load_bundle))
    mosquitto.start()
    open_session(mosquitto.port)
    with Client(mosquitto.port) as client:
        yield Run(site, client, mosquitto.port, journal_library)


def test_a_first_start_an_alert_and_a_back_fill(run, river):
    table = altered(river.test.rows(slice(40)), lambda values: values[30:34, 1].fill(-1))
    readings = list(table.readings())
    late = [r for r in table.rows(slice(12, 24)).readings() if r.sensor == "site_1"]
    run.start()
    run.send([reading for reading in readings[:-4] if reading not in late])
    run.client.wait_judged(readings[-8:-4])
    run.send(late + readings[-4:])
    run.client.wait_judged(readings)
    run.check_every_cut()
    assert run.told.acknowledged == set(range(1, len(readings) + 1))
    assert run.told.alerts


def test_the_check_finds_loss_when_commits_are_not_synced(run, river):
    run.start(launcher=["unsynced.py"])
    run.send_table(river.test.rows(slice(8)))
    with pytest.raises(AssertionError, match="an acknowledged reading was lost"):
        run.check_every_cut()


def test_a_commit_that_a_kill_left_unsynced_is_synced_before_it_is_relied_on(run, river):
    readings = list(river.test.rows(slice(1)).readings())[:1]

    def start_and_send():
        before = run.site.log.count("online at") if run.disk else 0
        run.start()
        until(lambda: run.site.log.count("online at") > before, "the gateway")
        run.send(readings)
        until(lambda: any(map(is_acknowledgement, run.journal.steps())), "the acknowledgement")

    def is_acknowledgement(step):
        told = Told()
        told.follow(step)
        return bool(told.acknowledged)

    start_and_send()
    assert run.site.stop() == 0
    # Go back to just before the reading's commit was synced, as if a kill had come then.
    steps = run.journal.steps()
    acknowledgement = next(n for n, step in enumerate(steps) if is_acknowledgement(step))
    sync = max(n for n in range(acknowledgement) if steps[n].call == "sync")
    for step in steps[:sync]:
        run.disk.follow(step)
    run.disk.lay_out(run.root, everything)
    start_and_send()
    run.check_every_cut()


def test_trimming_shrinking_and_checkpoints(run, river):
    with closing(PipelineSupervisor(load_config(run.site.config))) as supervisor:
        assert supervisor.open(0.0)
        with supervisor.durable.store.transaction():
            old = [Verdict(time, "site_1", 1.0, 1.0, 0.1, 2.0, 1, ()) for time in range(FILLING)]
            supervisor.durable.store.add_verdicts(old)
        supervisor.durable.progress.delivered = Delivered(len(old), 0)
        supervisor.durable.save_progress()
    size = (run.state / "state.sqlite").stat().st_size
    run.configure(storage={"max_size": "1MB"})
    run.start()
    run.send_table(river.test.rows(slice(64)))
    kept = set()
    run.check_every_cut(lambda store: kept.add(store.verdicts_after(0, 1)[0][0]))
    assert (run.state / "state.sqlite").stat().st_size < 1_000_000 < size
    assert len(kept) > 2, "the oldest verdicts went at the start, and again as readings came"


def test_a_change_of_bundle(run, river, bundle):
    new = variant(bundle)
    run.start()
    run.send_table(river.test.rows(slice(12)), ticks=12)
    write_bundle(new, run.site.folder / "bundle")
    assert run.site.command("reload").returncode == 0
    until(lambda: run.client.status()["bundle"] == new.id, "the new bundle")
    run.send_table(river.test.rows(slice(12, 16)))

    opened = cache(PackedBundle.open)

    def the_announced_bundle_or_a_newer_is_whole(store):
        if run.told.bundle:
            assert opened(read_bundles(store).active).id in (run.told.bundle, new.id)

    run.check_every_cut(the_announced_bundle_or_a_newer_is_whole)
    assert run.told.bundle == new.id


def test_the_migration_of_an_earlier_releases_state(run, data):
    release = data.parent / "releases/a304b53"
    run.state.mkdir(parents=True)
    shutil.copyfile(release / "state/state.sqlite", run.state / "state.sqlite")
    with closing(Store(run.state)) as unmigrated:
        history = unmigrated.verdicts_after(0, 10**6)
    run.configure(bundle=str(release / "field"))
    run.start()
    run.send_table(read_files([release / "readings.csv"]).rows(slice(600, 608)))

    def the_history_is_kept(store):
        assert store.verdicts_after(0, len(history)) == history

    run.check_every_cut(the_history_is_kept)
