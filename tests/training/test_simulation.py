"""The simulator's statistics and faults."""

import numpy as np
import pytest

from gaugewatch_training.simulation.case import simulate
from gaugewatch_training.simulation.faults import Fault, plant
from gaugewatch_training.simulation.gaussian import MixedModel, euclidean_kernel, simulate_gaussian
from gaugewatch_training.simulation.lifelike import simulate_levels
from gaugewatch_training.simulation.network import grow_network


@pytest.mark.parametrize("tail_up", [False, True])
def test_covariance_is_that_of_the_mixed_model(tail_up):
    random = np.random.default_rng(0)
    network = grow_network(12, random)
    values = simulate_gaussian(network, MixedModel(2, 8, 0.5, 5, 1.5), 60_000, tail_up, random)
    field = euclidean_kernel(network.places, 2, 8)
    effect = network.tail_up(2, 8) if tail_up else field
    np.testing.assert_allclose(
        np.cov(values.T), 2.25 * 0.3 * field + effect + 0.5 * np.eye(12), atol=0.1
    )
    # Only the covariate carries over from one tick to the next.
    assert np.cov(values[1:, 0], values[:-1, 0])[0, 1] == pytest.approx(2.25 * 0.2 * 2, abs=0.07)


def test_tail_up_links_only_flow_connected_sites():
    network = grow_network(40, np.random.default_rng(1))
    covariance = network.tail_up(3, 10)
    unconnected = ~(network.drains | network.drains.T)
    assert unconnected.any()
    assert not covariance[unconnected].any()
    assert np.linalg.eigvalsh(covariance).min() > 0


def test_floods_reach_the_outlet_after_the_headwaters():
    random = np.random.default_rng(2)
    network = grow_network(15, random)
    rises = np.diff(simulate_levels(network, 8000, random)[::3], axis=0)
    top = rises[:, network.distance.argmax()]
    assert max(range(-10, 11), key=lambda lag: np.roll(top, lag) @ rises[:, 0]) > 0


@pytest.mark.parametrize(
    ("kind", "expected"),
    [("drift", [0, 3, 6, 9, 4]), ("offset", [0, 7, 8, 9, 4]), ("flatline", [0, 1, 1, 1, 4])],
)
def test_faults_have_their_shape(kind, expected):
    faulty = plant(np.arange(5.0)[:, None], [Fault(kind, 0, 1, 3, 6)], np.random.default_rng(0))
    assert faulty[:, 0].tolist() == expected


@pytest.mark.parametrize("river", ["lifelike", "euclidean", "river"])
def test_only_labelled_readings_differ_from_the_clean_record(river):
    faulty, clean = simulate(river, seed=4), simulate(river, faults=0, seed=4)
    labelled = np.zeros(clean.test.values.shape, dtype=bool)
    for fault in faulty.faults:
        labelled[fault.rows, fault.sensor] = True
    changed = faulty.test.values != clean.test.values
    assert not (changed & ~labelled).any()
    assert changed.sum() > 0.9 * labelled.sum() > 0
    assert np.array_equal(faulty.train.values, clean.train.values)
