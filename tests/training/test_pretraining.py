"""The simulator that the judge learns from, and the learning itself."""

import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import safetensors.numpy
import torch

from gaugewatch_edge.bundle.findings import KINDS
from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.sensors.quantities import WATER_QUANTITIES
from gaugewatch_training.model.methods.gdn_judge.judge.leaning import like_a_gauge
from gaugewatch_training.model.methods.gdn_judge.judge.network import SecondNetworks, load_network
from gaugewatch_training.model.pretraining import course, training_loop
from gaugewatch_training.model.pretraining.batches import Batch
from gaugewatch_training.model.pretraining.examples import second_examples
from gaugewatch_training.model.pretraining.records import draw_real, read_cases, record_odds
from gaugewatch_training.model.pretraining.simulated import draw_gauges, draw_simulated
from gaugewatch_training.model.pretraining.targets import Targets, evidence, find_targets
from gaugewatch_training.pretrained import WEIGHTS
from gaugewatch_training.simulation.failures import planting
from gaugewatch_training.simulation.failures.planting import REJECTED, SOUND, plant_failures
from gaugewatch_training.simulation.waters.droughts import with_droughts
from gaugewatch_training.simulation.waters.record import WATERS, Record, draw_record
from gaugewatch_training.simulation.waters.swells import with_swell


@pytest.fixture(scope="module")
def sites():
    return [draw_simulated((1234, number), 768) for number in range(6)]


@pytest.fixture(scope="module")
def gauges():
    return [draw_gauges((1234, number), 768) for number in range(3)]


@pytest.mark.parametrize("water", WATERS)
def test_sound_water_is_possible_and_only_labelled_readings_are_changed(water):
    random = np.random.default_rng(5)
    record = draw_record(random, 4000, water)
    sound = record.rounded(record.later)
    limits = {"ph": (4, 11.5), "temperature": (-2, 45), "conductance": (0, 70_000)}
    for quantity, column in zip(record.quantities, sound.T, strict=True):
        low, high = limits.get(quantity, (-1e7, 1e7))
        assert low <= np.nanmin(column) <= np.nanmax(column) <= high
    spoilt = plant_failures(record, record.later, random, record.surroundings, rarity=0.3)
    changed = np.abs(spoilt.readings - sound) > 0
    assert changed.any()
    assert not (changed & (spoilt.kinds == SOUND)).any()


def test_faults_planted_in_a_real_record_leave_its_labels_and_other_readings_alone():
    random = np.random.default_rng(5)
    later = np.cumsum(random.normal(0, 1, (4000, 2)), axis=0).round(2) + 0.003
    record = Record(
        later, later, 96, np.full(2, 0.01), ("level",) * 2, np.arange(2), None, real=True
    )
    known = np.where(np.arange(4000)[:, None] // 500 == [2, 5], REJECTED, SOUND)
    spoilt = plant_failures(record, later, random, rarity=0.2, known=known)
    assert ((spoilt.kinds == REJECTED) == (known == REJECTED)).all()
    changed = np.abs(spoilt.readings - later) > 1e-9
    assert changed.any()
    assert not changed[np.isin(spoilt.kinds, (SOUND, REJECTED))].any()


def test_a_drought_dries_a_streams_flow_and_no_tidal_flow_or_level():
    swing = np.sin(np.arange(2000) / 100)[:, None] + [2, 0, 2]
    record = Record(swing, swing, 96, np.zeros(3), ("flow", "flow", "level"), np.arange(3), None)
    dried = with_droughts(record, np.random.default_rng(0))
    assert 0.03 <= (dried.later[:, 0] == 0).mean() <= 0.5
    assert (dried.history == dried.later).all()
    assert (dried.later[:, 1:] == swing[:, 1:]).all()


def test_a_swell_moves_the_levels_together_and_no_flow():
    random = np.random.default_rng(0)
    apart = random.normal(0, 1, (4000, 3))
    record = Record(apart, apart, 96, np.zeros(3), ("level", "level", "flow"), np.arange(3), None)
    swollen = with_swell(record, random)
    for added in (swollen.history - apart, swollen.later - apart):
        assert np.corrcoef(added.T[:2])[0, 1] > 0.95
        assert not added[:, 2].any()


def test_a_drift_counts_for_more_only_on_a_gauge_that_a_neighbour_follows(sites):
    def weight(quantity, kinship):
        site = sites[0]
        kinds = np.full_like(site.kinds, SOUND)
        kinds[100:130] = KINDS.index("drift")
        p, traits = site.profile, site.profile.traits.copy()
        traits[-len(WATER_QUANTITIES) :] = [[q == quantity] for q in WATER_QUANTITIES]
        kinships = np.full_like(p.kinship, kinship)
        profile = replace(p, kinship=kinships, traits=traits, natural=0 * p.natural)
        site = replace(site, values=0 * kinds, kinds=kinds, profile=profile)
        return find_targets(site).weight[110, 0]

    assert weight("level", 0) < weight("ph", 0) == weight("ph", 0.9) < weight("level", 0.9)


def test_a_real_sonde_gets_faults_that_strike_its_probes_together(data, monkeypatch):
    monkeypatch.setattr(planting, "_fail_channel", lambda *_: None)
    monkeypatch.setattr(f"{draw_real.__module__}._PLANTED", {True: 1.0})
    odds = record_odds([case for case in read_cases(data / "records") if case.group == "rkb"])
    drawn = [draw_real((0, number), 3000, odds).kinds for number in range(20)]
    assert max(((kinds >= 0) & (kinds != REJECTED)).sum(axis=1).max() for kinds in drawn) >= 3


def test_rejected_readings_count_only_on_a_sensor_where_they_show(sites):
    kinds = np.full_like(sites[0].kinds, SOUND)
    kinds[100:400] = REJECTED
    targets = Targets(*(field.T for field in find_targets(replace(sites[0], kinds=kinds))))
    doubt = np.where(kinds.T == REJECTED, 0.01, 0.9)
    doubt[0, 200:400] = 0.9
    assert evidence(targets, doubt)[:2].tolist() == [1, 0]


def test_the_weights_are_small():
    assert WEIGHTS.stat().st_size < 3_000_000


@pytest.mark.parametrize("is_gauge", [[0, 0, 0, 0], [1, 1, 1, 1], [1, 0, 1, 0], [1, 1, 1, 0]])
def test_each_sensor_of_a_block_is_judged_by_the_network_that_was_trained_for_it(is_gauge):
    network, random = load_network(), torch.Generator().manual_seed(0)
    block = torch.randn(network.second.read.in_features, 4, 20, generator=random)
    with torch.no_grad():
        found = SecondNetworks(network, np.array(is_gauge, bool))(block)
        for sensor, gauge in enumerate(is_gauge):
            own = (network.gauges if gauge else network.second)(block[:, sensor].T)
            torch.testing.assert_close(found[:, sensor].T, own, atol=1e-3, rtol=1e-3)


def test_the_gauges_network_learns_from_no_named_probe(sites):
    def learnt_from(**options):
        inputs = second_examples(sites, load_network(), (0,), **options).inputs
        seen = inputs[:, -len(WATER_QUANTITIES) :].any(0)
        return {quantity for quantity, met in zip(WATER_QUANTITIES, seen, strict=True) if met}

    assert any(0 < like_a_gauge(site.profile).mean() < 1 for site in sites)
    assert learnt_from() > {"level", "flow"} == learnt_from(gauges_only=True)


def test_sites_that_are_run_together_do_not_see_each_other(sites):
    alone, together = (Batch(0, sites[start:3]).findings(load_network())[-1] for start in (2, 0))
    np.testing.assert_allclose(together[0], alone[0], atol=0.01)


def test_a_real_group_stays_in_one_fold(sites):
    grouped = [replace(site, group=g) for site, g in zip(sites, "aabac", strict=False)]
    folds = course._deal([*grouped, *sites[:3]])
    assert [[site.group for site in fold] for fold in folds] == [
        ["a", "a", "a", None],
        ["b", None],
        ["c", None],
    ]
    further = [replace(sites[0], group=group) for group in ("c", None, "new", "a", None)]
    larger = course._deal_further(folds, further)
    added = [more[len(fold) :] for fold, more in zip(folds, larger, strict=True)]
    assert [[site.group for site in fold] for fold in added] == [["a", None], [None], ["c"]]


def test_a_stand_in_learns_nothing_from_its_own_fold(sites, monkeypatch):
    monkeypatch.setattr(training_loop, "_BATCH", 64)
    grouped = [replace(site, group=group) for site, group in zip(sites, "aabbcc", strict=True)]
    relabelled = replace(grouped[0], kinds=np.full_like(grouped[0].kinds, REJECTED))
    met = []
    monkeypatch.setattr(course, "learn", lambda *given: met.append(given[:3]) or 0.0)
    begun = course.Course([relabelled, *grouped[1:]], [], 7)
    next(begun.teach("cpu"))
    for groups, networks in begun.strangers():
        [(examples, rows)] = [rest for screen, *rest in met if screen is networks.judge.screen]
        faulty, kind = examples.targets[rows][:, [0, -1]].T
        assert ((faulty > 0) & (kind < 0)).any() == (groups != {"a"})


def taught(sites, gauges):
    whole = course.Course(sites, gauges, 7)
    assert len(list(whole.teach("cpu"))) == 4
    return whole.networks


def test_pretraining_is_seeded(sites, gauges):
    np.testing.assert_equal(*(taught(sites[:2], gauges[:2]).arrays() for _ in range(2)))


def test_pretraining_learns(sites, gauges, monkeypatch):
    monkeypatch.setattr(training_loop, "_BATCH", 64)

    def loss(networks, some):
        found, targets = Batch(0, some).findings(networks.judge), map(find_targets, some)
        return sum(
            (t.weight * np.where(t.faulty, -np.log(1.001 - np.exp(-f[0])), f[0])).sum()
            for f, t in zip(found, targets, strict=True)
        )

    networks = taught(sites, gauges)
    for some in (sites, gauges):
        assert loss(networks, some) < 0.7 * loss(course.Networks.untrained(7), some)


@pytest.fixture
def records(data, tmp_path):
    """Two small records to learn from, and one for `check` that must never be opened."""
    cases = pd.read_csv(data / "records/cases.csv")
    cases = cases[cases.record.isin(["niwol", "gndbl", "blavet"])]
    cases.to_csv(tmp_path / "cases.csv")
    for name in cases.record[cases.part == "learn"]:
        (tmp_path / f"{name}.parquet").symlink_to(data / f"records/{name}.parquet")
    assert (cases.part == "check").any()
    return tmp_path


def pretrain(*words):
    command = [sys.executable, "-m", "gaugewatch_training.model.pretraining", *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True)


@pytest.mark.thorough
def test_the_command_writes_weights_like_the_packages_and_measures_each_group(records):
    done = pretrain(records, "--out", records / "weights", "--sites", 6, "--measure")
    lines = re.findall(r"(\w+): [\d.]+ / [\d.]+; with hindsight", done.stdout)
    assert sorted(lines) == ["gnd", "mean", "niw"], done.stderr
    made, shipped = map(safetensors.numpy.load_file, (records / "weights", WEIGHTS))
    assert {k: v.shape for k, v in made.items()} == {k: v.shape for k, v in shipped.items()}


def test_a_folder_that_lacks_a_record_is_refused(records):
    (records / "niwol.parquet").unlink()
    with pytest.raises(GaugewatchError, match=r"niwol\.parquet: no such file"):
        read_cases(records)
    with pytest.raises(GaugewatchError, match=r"cases\.csv: cannot be read"):
        read_cases(records / "elsewhere")
