"""The network against the paper's equations, written out in numpy."""

import numpy as np
import pytest
import torch

from gaugewatch_training.model.calibration.thresholds import (
    error_stats,
    largest_score,
    neighbourhood_percentile,
)
from gaugewatch_training.model.networks.gdn import GDN


def by_the_paper(network, x, candidates, k):
    weights = {name: value.double().numpy() for name, value in network.state_dict().items()}
    v, w, a = weights["embedding"], weights["project.weight"], weights["attend"]
    forecast = []
    for i in range(len(v)):
        cosine = {
            j: v[i] @ v[j] / np.linalg.norm(v[i]) / np.linalg.norm(v[j])
            for j in range(len(v))
            if j != i and candidates[i][j]
        }
        sources = [i, *sorted(cosine, key=cosine.get, reverse=True)[:k]]
        g = {j: np.concatenate([v[j], w @ x[j]]) for j in sources}
        pi = np.array([max(s, 0.2 * s) for s in (a @ (g[i] + g[j]) for j in sources)])
        alpha = np.exp(pi) / np.exp(pi).sum()
        z = np.maximum(0, sum(share * (w @ x[j]) for share, j in zip(alpha, sources, strict=True)))
        hidden = np.maximum(0, weights["output.0.weight"] @ (v[i] * z) + weights["output.0.bias"])
        forecast.append((weights["output.2.weight"] @ hidden + weights["output.2.bias"])[0])
    return forecast


@pytest.mark.parametrize("sensors", [1, 5, 70])
@pytest.mark.parametrize("restricted", [False, True])
def test_forecast_follows_the_equations(sensors, restricted):
    torch.manual_seed(3)
    random = np.random.default_rng(3)
    candidates = random.random((sensors, sensors)) < (0.4 if restricted else 2)
    network = GDN(torch.from_numpy(candidates), window=4, width=6, top_k=2)
    torch.nn.init.normal_(network.attend)
    batch = random.normal(size=(3, sensors, 4))
    expected = [by_the_paper(network, x, candidates, 2) for x in batch]
    for training in (True, False):
        found = network.train(training)(torch.from_numpy(batch).float()).detach()
        np.testing.assert_allclose(found, expected, atol=1e-5)


def test_neighbours_come_only_from_candidates():
    candidates = torch.zeros(4, 4, dtype=torch.bool)
    candidates[0, 3] = candidates[1, 1] = True
    assert GDN(candidates, 4, 6, 3).neighbours() == [[3], [], [], []]


SCORES = np.array([[0, 10, 100], [1, 20, 200], [2, 30, np.nan]], dtype=float)


def test_gdn_threshold_is_the_largest_score():
    assert largest_score(SCORES).tolist() == [200, 200, 200]


def test_gdn_plus_pools_the_neighbourhood_with_the_sensor():
    assert neighbourhood_percentile(SCORES, [[1], [2], []], 50, True).tolist() == [6, 30, 150]


def test_gdn_plus_can_leave_the_sensor_out_unless_it_stands_alone():
    assert neighbourhood_percentile(SCORES, [[1], [2], []], 50, False).tolist() == [20, 150, 150]


def test_errors_are_normalised_by_median_and_iqr():
    stats = error_stats(np.array([1, 2, 3, np.nan, 4, 5.0]), scale=1.0)
    assert (stats.median, stats.iqr) == (3, 2)
