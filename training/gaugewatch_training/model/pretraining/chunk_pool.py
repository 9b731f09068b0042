"""Keep pieces of the latest rollouts, so that a batch mixes many sites and many faults."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from .rollout import CHUNK, Rollout

_ROUNDS = 14  # older rollouts were judged by a judge too unlike the present one
_CHUNKS = 10_000  # kept of each
_EASY = 0.04  # added to a chunk's odds, so that the easy ones are still drawn now and then


class Chunks(NamedTuple):
    """As in `Rollout`, but chunks x readings first, or chunks alone for the last two."""

    features: Tensor
    kinds: Tensor
    weights: Tensor
    misses: Tensor
    constants: Tensor
    states: Tensor


def fault_loss(logits: Tensor, kinds: Tensor, weights: Tensor) -> Tensor:
    """Each reading's weighted cross-entropy."""
    faulty = (kinds >= 0).float()
    return functional.binary_cross_entropy_with_logits(logits, faulty, weights, reduction="none")


class ChunkPool:
    """Hard chunks are kept more often, and weighted back to their true share."""

    def __init__(self, random: np.random.Generator, rounds: int) -> None:
        self._random, self._slots = random, min(rounds, _ROUNDS)
        self._kept: list[Tensor] = []
        self._added = 0

    def add(self, rollout: Rollout) -> float:
        """Take chunks of a rollout in place of the oldest, and give its mean loss."""
        losses = fault_loss(rollout.logits, rollout.kinds, rollout.weights)
        width = losses.shape[1]
        odds = losses.view(-1, CHUNK, width).mean(1).flatten().double().sqrt() + _EASY
        odds /= odds.sum()
        # Evenly spaced draws take each chunk as near to its due number of times as can be.
        marks = (torch.arange(_CHUNKS).double() + self._random.random()) / _CHUNKS
        drawn = torch.searchsorted(odds.cumsum(0), marks).clamp(max=len(odds) - 1)
        starts, sensors = drawn // width, drawn % width
        ticks = starts[:, None] * CHUNK + torch.arange(CHUNK)
        # The judge steps only on a reading, so a sensor's gaps are moved to the chunk's end.
        absent = ~rollout.present[ticks, sensors[:, None]]
        ticks = ticks.gather(1, absent.byte().argsort(dim=1, stable=True))
        places = (ticks * width + sensors[:, None]).flatten()
        features, kinds, weights, misses = (
            array.flatten(0, 1).index_select(0, places).unflatten(0, ticks.shape)
            for array in (rollout.features, rollout.kinds, rollout.weights, rollout.misses)
        )
        weights /= (len(odds) * odds[drawn]).float()[:, None]
        fixed = rollout.constants[sensors], rollout.states[starts, sensors]
        self._store(Chunks(features, kinds, weights, misses, *fixed))
        return float(losses.mean())

    def draw(self, count: int) -> Chunks:
        """A batch."""
        held = min(self._added, self._slots) * _CHUNKS
        chosen = torch.from_numpy(self._random.integers(held, size=count))
        return Chunks(*(kept.index_select(0, chosen) for kept in self._kept))

    def _store(self, chunks: Chunks) -> None:
        if not self._kept:
            self._kept = [part.new_empty(self._slots * _CHUNKS, *part.shape[1:]) for part in chunks]
        start = self._added % self._slots * _CHUNKS
        for kept, part in zip(self._kept, chunks, strict=True):
            kept[start : start + _CHUNKS] = part
        self._added += 1
