"""SimEuc and SimRiver: the linear mixed model of Buchhorn et al. 2023, equation 2."""

from dataclasses import dataclass

import numpy as np

from gaugewatch_edge.arrays import Floats

from .network import RiverNetwork

# The paper does not give the moving average's weights; these fade over three earlier ticks.
MOVING_AVERAGE = np.array([0.4, 0.3, 0.2, 0.1])


@dataclass(frozen=True)
class MixedModel:
    """Y = intercept + slope X + Z + noise."""

    variance: float
    reach: float
    noise_variance: float
    intercept: float
    slope: float

    @classmethod
    def draw(cls, random: np.random.Generator) -> "MixedModel":
        """Uniform over the ranges of the paper's replication study."""
        return cls(*random.uniform([1, 5, 0, 1, 1], [5, 15, 1, 10, 10]).tolist())


def euclidean_kernel(places: Floats, variance: float, reach: float) -> Floats:
    """Equation 3."""
    squared = ((places[:, None] - places[None]) ** 2).sum(axis=2)
    return variance * np.exp(-squared / reach)


def simulate_gaussian(
    network: RiverNetwork, model: MixedModel, ticks: int, tail_up: bool, random: np.random.Generator
) -> Floats:
    """Ticks x sensors. Z is drawn anew each tick, along the river if `tail_up`."""

    def fields(covariance: Floats, count: int) -> Floats:
        root = np.linalg.cholesky(covariance + 1e-8 * np.eye(len(covariance)))
        return random.standard_normal((count, len(covariance))) @ root.T

    euclidean = euclidean_kernel(network.places, model.variance, model.reach)
    lags = len(MOVING_AVERAGE) - 1
    fresh = fields(euclidean, ticks + lags)
    covariate = sum(w * fresh[lags - lag :][:ticks] for lag, w in enumerate(MOVING_AVERAGE))
    effect = fields(network.tail_up(model.variance, model.reach) if tail_up else euclidean, ticks)
    noise = random.normal(0, np.sqrt(model.noise_variance), effect.shape)
    return model.intercept + model.slope * covariate + effect + noise
