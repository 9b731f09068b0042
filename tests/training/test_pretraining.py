"""The simulator that the judge learns from, and the learning itself."""

import numpy as np
import pytest
import torch

from gaugewatch_training.model.methods.gdn_judge.judge.network import (
    WEIGHTS,
    WIDTH,
    JudgeCell,
    load_network,
)
from gaugewatch_training.model.pretraining import chunk_pool, training_loop
from gaugewatch_training.model.pretraining.rollout import CHUNK, SiteRun
from gaugewatch_training.model.pretraining.sites import draw_site
from gaugewatch_training.simulation.failures.planting import SOUND, plant_failures
from gaugewatch_training.simulation.waters.record import WATERS, draw_record


@pytest.fixture(scope="module")
def sites():
    return [draw_site((1234, number), 8 * CHUNK) for number in range(6)]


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


def test_the_weights_are_small():
    assert WEIGHTS.stat().st_size < 1_000_000


def test_a_tick_at_a_time_is_the_network_that_was_trained():
    network, random = load_network(), torch.Generator().manual_seed(0)
    features = torch.randn(20, 3, network.read.in_features, generator=random)
    features[:, :, -4:] = features[0, :, -4:].clone()
    cell, state = JudgeCell(network, features[0, :, -4:].T), [torch.zeros(WIDTH, 3)] * 2
    with torch.no_grad():
        for row in features:
            outputs, *state = cell(row[:, :-4].T, *state)
        whole = network(features, torch.zeros(3, WIDTH), torch.zeros(3, WIDTH))
    torch.testing.assert_close(outputs, whole[-1].T, atol=1e-3, rtol=1e-3)


def test_sites_that_are_run_together_do_not_see_each_other(sites):
    alone, together = (SiteRun(sites[:n], load_network(), (0,)).run() for n in (1, 2))
    torch.testing.assert_close(
        together.logits[:50, : alone.logits.shape[1]], alone.logits[:50], atol=0.01, rtol=0.01
    )


def test_pretraining_learns_and_is_seeded(sites, monkeypatch):
    monkeypatch.setattr(training_loop, "_STEPS", 60)
    monkeypatch.setattr(training_loop, "_BATCH", 16)
    monkeypatch.setattr(chunk_pool, "_CHUNKS", 300)
    losses = []
    first, second = (
        training_loop.pretrain(sites, 2, 7, torch.device("cpu"), lambda _, x, __: losses.append(x))
        for _ in range(2)
    )
    torch.testing.assert_close(first.state_dict(), second.state_dict(), atol=0, rtol=0)
    # The same faults as in its first round, which it judged untrained.
    order = np.random.default_rng(7).permutation(len(sites))
    after = SiteRun([sites[place] for place in order], first, (7, 0)).run()
    assert chunk_pool.fault_loss(after.logits, after.kinds, after.weights).mean() < 0.95 * losses[0]
