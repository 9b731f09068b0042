"""What earlier releases wrote still opens, and gives the same verdicts."""

import csv
import json
import shutil
from contextlib import closing

import numpy as np
import pytest
import safetensors.numpy

from gaugewatch_edge.bundle.loading import load_bundle
from gaugewatch_edge.gateway.config import GatewayConfig
from gaugewatch_edge.gateway.durable.supervisor import PipelineSupervisor
from gaugewatch_edge.gateway.storage.store import Store
from gaugewatch_edge.notify.store import STATE_FILE
from gaugewatch_edge.settings import convert_settings
from gaugewatch_edge.times import format_time
from gaugewatch_training.model.bundling import make_bundle
from gaugewatch_training.model.checkpoint_file import load_checkpoint, save_checkpoint
from gaugewatch_training.tables.reader import read_files
from support.live import Live
from support.notifiers import VirtualNotifier, alert
from support.running import altered, gaugewatch

# The bundle that each release's gateway ran, and its id, which is in the state.
RUNNING = {"a304b53": ("field", "81cf5be0b040"), "df896ec": ("gdn-judge", "eca0feb5f7a3")}
JUDGED = ["gdn-judge", "gdn-judge-labelled"]


@pytest.fixture
def releases(data):
    return data.parent / "releases"


@pytest.fixture(params=RUNNING)
def release(request, releases):
    return releases / request.param


def rows_in(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def flags_in(path):
    return [(row["time"], row["sensor"], int(row["flag"])) for row in rows_in(path)]


def detected(bundle, release, tmp_path, *options):
    out = tmp_path / "flags.csv"
    assert (
        gaugewatch("detect", bundle, release / "readings.csv", "--out", out, *options).status == 0
    )
    return out


def test_its_bundles_give_the_same_verdicts(release, tmp_path):
    bundles = [spec.parent for spec in release.glob("*/bundle.json")]
    assert len(bundles) == 2
    for bundle in bundles:
        known = flags_in(release / f"{bundle.name}.flags.csv")
        assert flags_in(detected(bundle, release, tmp_path)) == known


@pytest.mark.parametrize("method", ["field", "gdn+"])
def test_a_checkpoint_with_no_judge_gives_the_same_verdicts(releases, tmp_path, method):
    release, bundle = releases / "a304b53", tmp_path / "bundle"
    assert gaugewatch("export", release / f"{method}.checkpoint", "--out", bundle).status == 0
    assert load_bundle(bundle).spec.format_version == 1
    known = flags_in(release / f"{method}.flags.csv")
    assert flags_in(detected(bundle, release, tmp_path)) == known


@pytest.mark.parametrize("name", JUDGED)
def test_a_checkpoint_with_the_earlier_judge_gets_the_new_one(releases, tmp_path, name):
    release = releases / "df896ec"
    done = gaugewatch("export", release / f"{name}.checkpoint", "--out", tmp_path / "bundle")
    assert (done.status, "with the new judge" in " ".join(done.err.split())) == (0, True)
    old, new = (load_bundle(folder).spec for folder in (release / name, tmp_path / "bundle"))
    assert new.runs_in_blocks
    kept = ("sensors", "units", "scaling", "graph", "window", "tau")
    assert [getattr(new, key) for key in kept] == [getattr(old, key) for key in kept]
    assert new.judge.accept_after_seconds == old.judge.accept_after_seconds
    for sensor, rules in old.rules.items():
        for key in (
            "min",
            "max",
            "max_gap_seconds",
            "missing_values",
            "suspect_min",
            "suspect_max",
        ):
            assert getattr(new.rules[sensor], key) == getattr(rules, key)
    assert ("learned from labels" in done.out) == (name == "gdn-judge-labelled")


@pytest.mark.parametrize("name", JUDGED)
def test_a_migrated_checkpoint_keeps_all_but_its_judge(releases, tmp_path, name):
    path = releases / f"df896ec/{name}.checkpoint"
    save_checkpoint(load_checkpoint(path), tmp_path / "again")
    old, new = map(safetensors.numpy.load_file, (path, tmp_path / "again"))
    assert ("labelled.marks" in old) == (name == "gdn-judge-labelled")
    for key in (key for key in old if not key.startswith("judge.")):
        np.testing.assert_array_equal(new[key], old[key])
    assert not load_checkpoint(tmp_path / "again").migrated


def test_hindsight_works_from_a_released_bundle(releases, tmp_path):
    release = releases / "df896ec"
    revised = flags_in(detected(release / "gdn-judge", release, tmp_path, "--hindsight"))
    known = flags_in(release / "gdn-judge.flags.csv")
    assert [row[:2] for row in revised] == [row[:2] for row in known]
    assert [row[2] == 4 for row in revised] == [row[2] == 4 for row in known]
    assert 2 not in {row[2] for row in revised}


@pytest.fixture
def state(release, tmp_path):
    (tmp_path / "state").mkdir()
    shutil.copyfile(release / "state/state.sqlite", tmp_path / "state/state.sqlite")
    return tmp_path / "state"


def test_its_state_opens_whole_and_then_takes_late_readings(release, state):
    name, _ = RUNNING[release.name]
    table, bundle = read_files([release / "readings.csv"]), load_bundle(release / name)
    with closing(Store(state)) as unmigrated:
        history = list(unmigrated.history(0, 2**62))
        assert list(unmigrated.unknown(0, 2**62, beside=True)) == []
    later = list(table.rows(slice(600, 700)).readings())
    live = Live(state, bundle, table.times[700])
    assert list(live.store.history(0, 2**62)) == history
    live.send(r for r in later if r.sensor != table.sensors[0])
    live.idle(15)
    live.open(bundle)
    live.send(r for r in later if r.sensor == table.sensors[0])
    live.idle(15)
    found = [(format_time(v.time), v.sensor, v.flag) for v in live.judged(table.sensors[0])]
    assert len(found) > 90
    assert set(found) <= set(flags_in(release / f"{name}.flags.csv"))


def test_a_gateway_carries_on_from_its_state(release, state):
    name, bundle_id = RUNNING[release.name]
    settings = {
        "site": "bar",
        "bundle": str(release / name),
        "state_dir": str(state),
        "inputs": [{"topic": "sensors/{sensor}"}],
    }
    supervisor = PipelineSupervisor(convert_settings(settings, GatewayConfig, "gateway.yaml"))
    try:
        assert supervisor.open(0.0)
        assert supervisor.problems == {}
        # With another id the detector would start afresh.
        assert supervisor.durable.bundle.id == bundle_id
        later = read_files([release / "readings.csv"]).rows(slice(600, None))
        supervisor.durable.record(list(later.readings()), 0.0, int(later.times[-1]))
        verdicts = list(supervisor.durable.store.history(0, 2**62))
    finally:
        supervisor.close()
    found = [(format_time(v.time), v.sensor, v.flag) for v in verdicts]
    assert found == flags_in(release / f"{name}.flags.csv")


def test_an_open_alert_outlasts_the_change_to_the_new_judge(releases, tmp_path):
    release = releases / "df896ec"
    table = read_files([release / "readings.csv"]).rows(slice(200))
    table = altered(table, lambda values: np.add.at(values, (slice(100, 170), 4), 5.0))
    live = Live(tmp_path, load_bundle(release / "gdn-judge"), table.times[-1])
    live.send(table.rows(slice(130)).readings())
    live.open(make_bundle(load_checkpoint(release / "gdn-judge.checkpoint")))
    live.send(table.rows(slice(130, None)).readings())
    own = [alert for alert in live.alerts if alert.sensor == table.sensors[4]]
    since, until = table.times[[100, 170]]
    assert [(a.state, a.since, a.until) for a in own] == [
        ("open", since, None),
        ("closed", since, until),
    ]


def test_the_notifier_tells_what_it_had_gathered(releases, tmp_path):
    notifier = VirtualNotifier(tmp_path, start="2026-12-24T10:24Z")
    notifier.store.close()
    folder, notifier.store = tmp_path / notifier.config.state_dir, None
    shutil.rmtree(folder)
    folder.mkdir()
    shutil.copyfile(releases / "df896ec/notify-state" / STATE_FILE, folder / STATE_FILE)
    notifier.restart()
    notifier.wait(60)
    assert notifier.store.client_id == "gaugewatch-notify-4ff407ec"
    assert [title for title in notifier.titles() if "sensor_1" in title and "(bar)" in title]
    notifier.restart()
    notifier.tell(alert("sensor_2", site="bar"))
    assert notifier.titles()[-1] == "Fault: sensor_2: an offset (bar)"
    notifier.store.close()


def test_every_option_is_still_there(release, site):
    for command, options in json.loads((release / "options.json").read_text()).items():
        program, *words = command.split()
        if program == "gaugewatch":
            text = gaugewatch(*words, "--help").out
        else:
            text = site.command(*words, "--help").stdout
        assert set(options) <= set(text.replace(",", " ").split()), command
