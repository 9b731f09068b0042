"""What the judge takes from a sensor's peers, mates and neighbours."""

import numpy as np
import pytest
import torch

from gaugewatch_training.model.methods.gdn_judge.judge import peers
from gaugewatch_training.model.methods.gdn_judge.judge.network import load_network
from gaugewatch_training.model.pretraining.batches import Batch
from gaugewatch_training.model.pretraining.simulated import draw_simulated


def test_a_large_site_which_gathers_is_judged_as_a_small_one_which_multiplies(monkeypatch):
    batch, found = Batch(0, [draw_simulated((1234, number), 256) for number in range(3)]), []
    for most in (0, 1000):
        monkeypatch.setattr(peers, "_DENSE_UP_TO", most)
        with torch.no_grad():
            found.append(np.hstack([site[0] for site in batch.findings(load_network())]))
    assert found[0].max() > 1
    np.testing.assert_allclose(*found, atol=0.01)


@pytest.mark.parametrize(("linked", "largest"), [([1, 1], 7), ([1, 0], 2), ([0, 0], 0)])
def test_the_largest_is_of_the_linked_sensors_alone(linked, largest):
    others = np.array([[1, 0, 0], [2, 2, 1]])
    links = np.array([linked, [1, 1], [1, 1]], dtype=bool).T
    values = torch.tensor([9.0, 2.0, 7.0])[None, :, None]
    assert peers._Largest(others, links)(values).flatten().tolist() == [largest, 9, 9]
