"""What earlier releases wrote still opens, and gives the same verdicts."""

import csv
import json
import shutil
from contextlib import closing

import pytest

from gaugewatch_edge.bundle.loading import load_bundle
from gaugewatch_edge.gateway.config import GatewayConfig
from gaugewatch_edge.gateway.durable.supervisor import PipelineSupervisor
from gaugewatch_edge.gateway.storage.store import Store
from gaugewatch_edge.settings import convert_settings
from gaugewatch_edge.times import format_time
from gaugewatch_training.tables.reader import read_files
from support.live import Live
from support.running import gaugewatch


@pytest.fixture(params=["a304b53"])
def release(request, data):
    return data.parent / "releases" / request.param


def flags_in(path):
    with path.open() as file:
        return [(row["time"], row["sensor"], int(row["flag"])) for row in csv.DictReader(file)]


@pytest.mark.parametrize("method", ["field", "gdn+"])
@pytest.mark.parametrize("source", ["bundle", "checkpoint"])
def test_the_same_verdicts(release, tmp_path, method, source):
    bundle, out = release / method, tmp_path / "flags.csv"
    if source == "checkpoint":
        bundle = tmp_path / "bundle"
        assert gaugewatch("export", release / f"{method}.checkpoint", "--out", bundle).status == 0
        assert load_bundle(bundle).spec.format_version == 1
    assert gaugewatch("detect", bundle, release / "readings.csv", "--out", out).status == 0
    assert flags_in(out) == flags_in(release / f"{method}.flags.csv")


@pytest.fixture
def state(release, tmp_path):
    (tmp_path / "state").mkdir()
    shutil.copyfile(release / "state/state.sqlite", tmp_path / "state/state.sqlite")
    return tmp_path / "state"


def test_its_state_is_migrated_and_then_takes_late_readings(release, state):
    table, bundle = read_files([release / "readings.csv"]), load_bundle(release / "field")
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
    assert set(found) <= set(flags_in(release / "field.flags.csv"))


def test_a_gateway_carries_on_from_its_state(release, state):
    settings = {
        "site": "bar",
        "bundle": str(release / "field"),
        "state_dir": str(state),
        "inputs": [{"topic": "sensors/{sensor}"}],
    }
    supervisor = PipelineSupervisor(convert_settings(settings, GatewayConfig, "gateway.yaml"))
    try:
        assert supervisor.open(0.0)
        assert supervisor.problems == {}
        # The id is in the state, and with another the detector would start afresh.
        assert supervisor.durable.bundle.id == "81cf5be0b040"
        later = read_files([release / "readings.csv"]).rows(slice(600, None))
        supervisor.durable.record(list(later.readings()), 0.0, int(later.times[-1]))
        verdicts = list(supervisor.durable.store.history(0, 2**62))
    finally:
        supervisor.close()
    found = [(format_time(v.time), v.sensor, v.flag) for v in verdicts]
    assert found == flags_in(release / "field.flags.csv")


def test_every_option_is_still_there(release, site):
    for command, options in json.loads((release / "options.json").read_text()).items():
        program, *words = command.split()
        if program == "gaugewatch":
            text = gaugewatch(*words, "--help").out
        else:
            text = site.command(*words, "--help").stdout
        assert set(options) <= set(text.replace(",", " ").split()), command
