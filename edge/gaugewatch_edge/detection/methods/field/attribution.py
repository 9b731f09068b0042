"""Put an error on the sensor that made it, by judging each given its peers at the same tick."""

from dataclasses import dataclass

import numpy as np

from gaugewatch_edge.arrays import Bools, Floats

from .traits import Links, Traits

_FILL_ROUNDS = 3
# Neighbours' errors up to this many spreads are ordinary; beyond it, the river is moving.
_ORDINARY = 2.5


@dataclass(frozen=True, slots=True)
class Residuals:
    """What is left of each sensor's forecast error. NaN where it has no reading."""

    value: Floats  # in the sensor's unit
    spread: Floats  # how large a healthy one is
    size: Floats  # in spreads, never negative
    shared: Bools  # it would be suspect, if its neighbours were not moving too


class Attribution:
    """Sets the worst sensor aside and judges the rest again, so that a fault does not spread."""

    def __init__(self, traits: Traits) -> None:
        self._traits = traits
        self._ordinary = np.maximum(0.5 * traits.limit, _ORDINARY)
        peers = traits.peers
        self._lost_variance = Links(
            peers.others, peers.weights**2 * traits.residual[peers.others] ** 2
        )
        influence = np.abs(peers.weights) * traits.error[peers.others]
        total = np.maximum(influence.sum(axis=1, keepdims=True), 1e-300)
        self._influence = Links(peers.others, influence / total)
        self._explained = np.maximum(traits.error**2 - traits.residual**2, 0.0)

    def isolate(
        self, errors: Floats, widening: Floats, limits: Floats, trusted: Bools, natural: Bools
    ) -> Residuals:
        """`limits` are thresholds in spreads. Only `trusted` sensors inform the others.

        `natural` marks the errors that a river could make, and that neighbours may excuse.
        """
        traits = self._traits
        alone = np.abs(errors) / (traits.error * widening)
        trusted = trusted & ~np.isnan(errors)
        stir = self._stir(np.where(trusted & natural, alone, 0.0), natural)
        while True:
            estimate, spread = self._from_peers(errors, trusted)
            value, spread = errors - estimate, spread * widening
            size = np.abs(value) / spread
            # A peer in flood must not make a calm sensor look wrong.
            unaided = traits.wanders & (alone < size)
            value, size = np.where(unaided, errors, value), np.where(unaided, alone, size)
            excess = np.where(trusted & (size > limits), size, 0.0)
            worst = excess.argmax()
            if not excess[worst]:
                return Residuals(
                    value, spread * stir, size / stir, (size > limits) & (size <= limits * stir)
                )
            trusted[worst] = False

    def _from_peers(self, errors: Floats, trusted: Bools) -> tuple[Floats, Floats]:
        """Each sensor's error as its trusted peers foretell it, and the spread around that."""
        peers = self._traits.peers
        if trusted.all():
            return peers.apply(errors), self._traits.residual
        estimate = np.zeros(len(errors))
        for _ in range(_FILL_ROUNDS):
            estimate = peers.apply(np.where(trusted, errors, estimate))
        absent = (~trusted).astype(float)
        lost = (
            self._lost_variance.apply(absent) + self._explained * self._influence.apply(absent) ** 4
        )
        return estimate, np.sqrt(self._traits.residual**2 + np.minimum(lost, self._explained))

    def _stir(self, sizes: Floats, natural: Bools) -> Floats | float:
        """How much wider the spread is because two or more neighbours are surprised as well."""
        neighbours = self._traits.neighbours
        if neighbours.others.shape[1] < 2 or np.count_nonzero(sizes > _ORDINARY) < 2:
            return 1.0
        second = np.sort(sizes[neighbours.others] * neighbours.weights, axis=1)[:, -2]
        return np.where(natural, np.maximum(second / self._ordinary, 1.0), 1.0)
