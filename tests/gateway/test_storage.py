"""The state and the bundle on disk: their size, their access, and reading them while in use."""

import os
import sqlite3
from argparse import Namespace
from contextlib import closing

import pytest

from gaugewatch_edge.commands.history import history
from gaugewatch_edge.gateway.config import load_config
from gaugewatch_edge.gateway.durable.supervisor import PipelineSupervisor
from gaugewatch_edge.gateway.storage.store import Delivered, Store
from gaugewatch_edge.records import Reading, Verdict
from gaugewatch_export.writing import write_bundle


def opened(site, **settings):
    supervisor = PipelineSupervisor(load_config(site.configure(1, **settings).config))
    assert supervisor.open(0)
    return closing(supervisor)


def passed(time):
    return Verdict(time, "site_1", 1.0, 1.0, 0.1, 2.0, 1, ())


def test_lowering_the_bound_frees_the_disk_and_keeps_the_newest(site):
    with opened(site) as supervisor:
        with supervisor.durable.store.transaction():
            supervisor.durable.store.add_verdicts([passed(time) for time in range(80_000)])
        supervisor.durable.progress.delivered = Delivered(80_000, 0)
        supervisor.durable.save_progress()
    assert (site.folder / "state/state.sqlite").stat().st_size > 4_000_000
    with opened(site, storage={"max_size": "2MB"}) as supervisor:
        assert sum(file.stat().st_size for file in (site.folder / "state").iterdir()) < 2_000_000
        assert len(list(supervisor.durable.store.history(79_000, 80_000))) == 1000


def test_a_locked_state_is_not_called_a_full_disk(site):
    path = site.folder / "state/state.sqlite"
    with opened(site) as supervisor, closing(sqlite3.connect(path)) as other:
        other.execute("BEGIN IMMEDIATE")
        with pytest.raises(sqlite3.OperationalError) as failure:
            supervisor.durable.save_progress()
        supervisor.failed(failure.value)
    assert "locked; close it" in supervisor.problems["storage"]


def test_a_reading_that_is_judged_while_history_runs_is_listed_once(site, monkeypatch, capsys):
    with opened(site) as supervisor:
        store, unjudged = supervisor.durable.store, Store.unjudged
        with store.transaction():
            for time in (1, 2):
                store.add_reading(Reading(time, "site_1", 1.0))

        def and_then_judged(reader):
            waiting = unjudged(reader)
            with store.transaction():
                store.add_verdicts([passed(1)])
            return waiting

        monkeypatch.setattr(Store, "unjudged", and_then_judged)
        history(
            load_config(site.config),
            Namespace(out=None, since=None, until=None, all=False, faults=None),
        )
    rows = capsys.readouterr().out.splitlines()[1:]
    assert [row.split(",")[-2:] for row in rows] == [["1", ""], ["2", "pending"]]


def test_a_replaced_bundle_keeps_its_group_and_modes(site, bundle):
    folder = site.folder / "bundle"
    group = 1 if os.geteuid() == 0 else os.getgroups()[-1]
    for path, mode in ((folder, 0o750), *((file, 0o640) for file in folder.iterdir())):
        os.chown(path, -1, group)
        path.chmod(mode)
    write_bundle(bundle, folder)
    found = [(p.stat().st_gid, p.stat().st_mode & 0o777) for p in (folder, *folder.iterdir())]
    assert found == [(group, 0o750), (group, 0o640), (group, 0o640)]
