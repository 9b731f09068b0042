"""What the other sensors say of each one. Every tensor is rows x sensors x ticks."""

import numpy as np
import torch
from torch import Tensor

from gaugewatch_edge.arrays import Bools, Floats, Ints
from gaugewatch_export.ramp import ramp
from gaugewatch_training.doubt import FEWEST_MATES

from .features import LEFT_BY_NEIGHBOURS, NAMED, SHOWN_BY_NAME
from .profile import Profile
from .signals import HORIZONS, Usual
from .worksheet import constant, throughout

_OUTLYING = 3.0  # residual spreads
_STRAYING = 8.0  # times what its neighbours usually leave of a sensor
_TIE = 0.1  # of the worst peer's residual: within this, neither is wholly set aside
_DENSE_UP_TO = 48  # sensors, for which a product with a whole matrix is quicker than gathering


def _used(others: Ints, weights: Floats) -> int:
    """How many rows of `others` have any weight, and at least one."""
    rows = np.flatnonzero(weights.reshape(-1, *others.shape).any(axis=(0, 2)))
    return int(rows.max(initial=0)) + 1


def _nothing(rows: int, block: Tensor) -> Tensor:
    """What others say where no sensor has any, so that such a site pays nothing for them."""
    return throughout(torch.zeros(rows, int(block.shape[1]), 1), block)


class _Mix:
    """A weighted sum of a few others' values, for each sensor.

    `others` and `weights` are others x sensors. The weights may have a further first axis, to
    differ for each row of the values.
    """

    def __init__(self, others: Ints, weights: Floats) -> None:
        count, sensors = _used(others, weights), others.shape[1]
        self._others = torch.from_numpy(others[:count].copy())
        self._weights = torch.from_numpy(weights[..., :count, :, None].astype(np.float32))
        self._matrix, self._linked = None, bool(weights.any())
        if sensors <= _DENSE_UP_TO:
            self._matrix = (self._weights * torch.eye(sensors)[self._others]).sum(-3)

    def __call__(self, values: Tensor) -> Tensor:
        if not self._linked:
            return _nothing(len(values), values)
        if self._matrix is not None:
            return self._matrix @ values
        return (values[:, self._others] * self._weights).sum(1)


class _Largest:
    """The largest of a few others' values, for each sensor; 0 where it has no others."""

    def __init__(self, others: Ints, linked: Bools) -> None:
        # A repeat of the first in place of the padding leaves the largest as it is.
        filled = np.where(linked, others, others[:1])[: _used(others, linked.astype(float))]
        self._others = torch.from_numpy(filled.copy())
        self._any = None if linked.any(axis=0).all() else constant(linked.max(axis=0))
        self._linked = bool(linked.any())

    def __call__(self, values: Tensor) -> Tensor:
        if not self._linked:
            return _nothing(len(values), values)
        # With sensors first, onnxruntime copies each one's rows together, and not one by one.
        largest = values.transpose(0, 1)[self._others].amax(0).transpose(0, 1)
        return largest if self._any is None else largest * self._any


class Peers:
    """Gathers, for each sensor, the values of the other sensors that bear on it.

    A sensor's peers share its forecast errors, its neighbours are those of the GDN's graph, and its
    mates are at its station.
    """

    def __init__(self, profile: Profile) -> None:
        p, own, is_mate = profile, np.arange(len(profile.period)), profile.is_mate
        self._peers = _Mix(p.peers, p.peer_weights)
        shares = np.abs(p.peer_weights * p.error_spread[p.peers])
        self._shares = _Mix(p.peers, shares / np.maximum(shares.sum(axis=0), 1e-9))
        self._residual = constant(p.residual_spread)
        self._horizons = _Mix(p.neighbours, p.horizon_weights)
        self._usual_unexplained = constant(*(p.usual_size(Usual(s)) for s in LEFT_BY_NEIGHBOURS))
        self._daily = _Mix(p.neighbours, p.horizon_weights[HORIZONS.index(64)])
        # A sonde's probes fail together, so a mate's trouble is evidence, and is seldom set aside.
        elsewhere = p.horizon_weights * (p.neighbours[:, None] != p.mates).all(axis=1)
        self._horizons_elsewhere = _Mix(p.neighbours, elsewhere)
        self._horizons_of_mates = _Mix(p.neighbours, p.horizon_weights - elsewhere)
        self._daily_elsewhere = _Mix(p.neighbours, elsewhere[HORIZONS.index(64)])
        closeness = p.kinship * np.abs(p.kinship)
        closeness /= np.abs(closeness).sum(axis=0) + 0.05
        self._along = _Mix(p.neighbours, closeness)
        self._near = _Mix(p.neighbours, np.abs(closeness))
        self._mates = _Mix(p.mates, is_mate / np.maximum(is_mate.sum(0), 1))
        self._sonde = _Mix(p.mates, is_mate / np.maximum(is_mate.sum(0), FEWEST_MATES))
        self._worst_peer = _Largest(p.peers, p.peer_weights != 0)
        self._any_neighbour = _Largest(p.neighbours, p.neighbours != own)
        self._any_mate = _Largest(p.mates, is_mate)
        fits = np.array([p.measures(quantity)[p.mates] * is_mate for quantity in NAMED])
        self._named = torch.from_numpy(p.mates[fits.argmax(axis=1), own])
        self._has_named, self._any_named = constant(fits.max(axis=1)), bool(fits.any())

    def residuals(self, error: Tensor, heard: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """RAW_RESIDUAL, PEER_RESIDUAL and PEER_SUPPORT. `error` is 0 where it is not `heard`."""
        raw = error - self._peers(error)
        size = (raw / self._residual).abs() * heard
        worst = self._worst_peer(size).clamp(min=_OUTLYING)
        # A ramp and not a step, so that rounding cannot change a verdict.
        kept = heard * ramp(size / worst, 1 + _TIE, 1 - _TIE)
        return raw, self.residual(error, raw, kept), self._shares(kept)

    def residual(self, error: Tensor, earlier: Tensor, trust: Tensor) -> Tensor:
        """The error less what the peers explain. An untrusted peer's `earlier` residual is taken
        out of its error first.
        """
        return error - self._peers(error - earlier * (1 - trust))

    def unexplained(self, departures: Tensor, recent: Tensor, far_out: Tensor) -> Tensor:
        """What the neighbours leave of each sensor's departures at `HORIZONS`, and of its value.

        One at another station that stands out from all of its own is replaced by their word.
        A mate is, only where it is `far_out` of its usual range.
        """
        raw = departures - self._horizons(departures * recent)
        size = (raw / self._usual_unexplained).abs()
        worst = self._any_neighbour(size).clamp(min=_STRAYING)
        set_aside = recent * ramp(size / worst, 1 - _TIE, 1 + _TIE)
        mended = raw + self._horizons_elsewhere(raw * set_aside)
        return mended + self._horizons_of_mates(raw * recent * far_out)

    def predict_step(self, steps: Tensor, trust: Tensor) -> Tensor:
        """Each sensor's step from its neighbours', with the weights that hold over a day.

        An untrusted one at another station is replaced by the word of its own. Taken as still, it
        would leave a share of the water's movement unexplained, which looks like a drift.
        """
        first = self._daily(steps * trust)
        return first + self._daily_elsewhere(first * (1 - trust))

    def summarise(self, signed: Tensor, sizes: Tensor) -> list[Tensor]:
        """The neighbours' mean of the signed rows, each taken the way that it moves with the
        sensor. Then, of the sizes: the neighbours' mean, their largest, and the mates' largest.
        """
        return [
            self._along(signed),
            self._near(sizes),
            self._any_neighbour(sizes),
            self._any_mate(sizes),
        ]

    def by_name(self, values: Tensor) -> Tensor:
        """Each row, for the mate that measures each of `NAMED` in turn; 0 where there is none."""
        rows = len(SHOWN_BY_NAME) * len(NAMED)
        if not self._any_named:
            return _nothing(rows, values)
        return (values[:, self._named] * self._has_named).reshape(rows, self._named.shape[1], -1)

    def among_mates(self, values: Tensor) -> Tensor:
        """The mean over the station's other sensors."""
        return self._mates(values)

    def share_of_sonde(self, values: Tensor) -> Tensor:
        """That mean, but lower at a station with few sensors."""
        return self._sonde(values)

    def among_neighbours(self, values: Tensor) -> Tensor:
        """The mean over the neighbours, by how closely each moves with the sensor."""
        return self._near(values)
