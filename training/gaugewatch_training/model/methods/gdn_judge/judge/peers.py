"""What the other sensors say of each one. Every tensor is rows x sensors x ticks."""

import numpy as np
import torch
from torch import Tensor

from gaugewatch_edge.arrays import Floats, Ints

from .features import NAMED, SHOWN_BY_NAME
from .profile import Profile
from .signals import HORIZONS
from .worksheet import constant

_OUTLYING = 3.0  # residual spreads
_TIE = 0.1  # of the worst peer's residual: within this, neither is wholly set aside


class _Links:
    """A few others for each sensor, with weights (others x sensors). Unused links are dropped."""

    def __init__(self, others: Ints, weights: Floats) -> None:
        used = np.flatnonzero(weights.reshape(-1, *others.shape).any(axis=(0, 2)))
        self.count = count = int(used.max(initial=0)) + 1
        self._others = torch.from_numpy(others[:count].copy())
        self._weights = torch.from_numpy(weights[..., :count, :, None].astype(np.float32))

    def gather(self, values: Tensor) -> Tensor:
        """Rows x others x sensors x ticks."""
        return values[:, self._others]

    def weigh(self, gathered: Tensor) -> Tensor:
        """The weighted sum of what `gather` gave."""
        return (gathered * self._weights).sum(1)

    def mix(self, values: Tensor) -> Tensor:
        """The weighted sum of the others' values."""
        return self.weigh(self.gather(values))


class Peers:
    """A sensor's peers share its forecast errors, its neighbours are those of the GDN's graph, and
    its mates are at its station.
    """

    def __init__(self, profile: Profile) -> None:
        p, own = profile, np.arange(len(profile.period))
        self._peers = _Links(p.peers, p.peer_weights)
        shares = np.abs(p.peer_weights * p.error_spread[p.peers])
        self._shares = _Links(p.peers, shares / np.maximum(shares.sum(axis=0), 1e-9))
        self._is_peer = constant(p.peer_weights[: self._peers.count] != 0)
        self._residual = constant(p.residual_spread)
        self._horizons = _Links(p.neighbours, p.horizon_weights)
        self._daily = _Links(p.neighbours, p.horizon_weights[HORIZONS.index(64)])
        closeness = p.kinship * np.abs(p.kinship)
        closeness /= np.abs(closeness).sum(axis=0) + 0.05
        self._along = _Links(p.neighbours, closeness)
        self._near = _Links(p.neighbours, np.abs(closeness))
        self._mates = _Links(p.mates, (p.mates != own) / np.maximum((p.mates != own).sum(0), 1))
        fits = np.array([p.measures(quantity)[p.mates] * (p.mates != own) for quantity in NAMED])
        self._named = torch.from_numpy(p.mates[fits.argmax(axis=1), own])
        self._has_named = constant(fits.max(axis=1))
        self._has_neighbours = constant((p.neighbours != own).any(axis=0))
        self._has_mates = constant((p.mates != own).any(axis=0))
        # A repeat of the first in place of the padding leaves the largest as it is.
        self._any_neighbour, self._any_mate = (
            _Links(np.where(others == own, others[:1], others), (others != own).astype(float))
            for others in (p.neighbours, p.mates)
        )

    def residuals(self, error: Tensor, heard: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """RAW_RESIDUAL, PEER_RESIDUAL and PEER_SUPPORT. `error` is 0 where it is not `heard`."""
        raw = error - self._peers.mix(error)
        size = (raw / self._residual).abs() * heard
        worst = (self._peers.gather(size) * self._is_peer).amax(1).clamp(min=_OUTLYING)
        # A ramp and not a step, so that rounding cannot change a verdict.
        kept = heard * ((1 - size / worst) * (0.5 / _TIE) + 0.5).clamp(0, 1)
        return raw, self.residual(error, raw, kept), self._shares.mix(kept)

    def residual(self, error: Tensor, earlier: Tensor, trust: Tensor) -> Tensor:
        """The error less what the peers explain. An untrusted peer's `earlier` residual is taken
        out of its error first.
        """
        return error - self._peers.mix(error - earlier * (1 - trust))

    def predict_departures(self, departures: Tensor) -> Tensor:
        """Each sensor's departure at each of `HORIZONS`, then its value, from its neighbours'."""
        return self._horizons.mix(departures)

    def predict_step(self, steps: Tensor) -> Tensor:
        """Each sensor's step from its neighbours', with the weights that hold over a day."""
        return self._daily.mix(steps)

    def summarise(self, signed: Tensor, sizes: Tensor) -> list[Tensor]:
        """The neighbours' mean of the signed rows, each taken the way that it moves with the
        sensor. Then, of the sizes: the neighbours' mean, their largest, and the mates' largest.
        """
        return [
            self._along.mix(signed),
            self._near.mix(sizes),
            self._any_neighbour.gather(sizes).amax(1) * self._has_neighbours,
            self._any_mate.gather(sizes).amax(1) * self._has_mates,
        ]

    def by_name(self, values: Tensor) -> Tensor:
        """Each row, for the mate that measures each of `NAMED` in turn; 0 where there is none."""
        named = values[:, self._named] * self._has_named
        return named.reshape(len(SHOWN_BY_NAME) * len(NAMED), self._named.shape[1], -1)

    def among_mates(self, values: Tensor) -> Tensor:
        """The mean over the station's other sensors."""
        return self._mates.mix(values)

    def among_neighbours(self, values: Tensor) -> Tensor:
        """The mean over the neighbours, by how closely each moves with the sensor."""
        return self._near.mix(values)
