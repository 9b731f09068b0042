"""Train a network by gradient descent, with early stopping."""

import copy
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor
from torch.optim.adam import adam

from gaugewatch_edge.arrays import Ints

from ..networks.base import Network
from ..preparation.samples import Samples

_CHECK_EVERY = 50
_AVERAGING = 0.02
_STOP_AFTER = 5  # checks without improvement
_CHECK_VALUES = 1_440_000  # the most values, over all its windows, that one check looks at

Progress = Callable[[int, int], None]  # steps done, steps at most


@dataclass(frozen=True)
class Schedule:
    """The settings of one run of gradient descent. `loss` is one of torch's elementwise losses."""

    window: int
    steps: int
    batch: int
    learning_rate: float
    loss: Callable[..., Tensor]
    seed: int


class _Adam:
    """The moments for torch.optim's functional Adam.

    The class `torch.optim.Adam` imports torch's compiler at its first use, which makes a whole
    `train` a tenth slower and a seventh larger.
    """

    def __init__(self, network: Network) -> None:
        self._weights: list[Tensor] = list(network.parameters())
        self._means, self._squares = (
            [torch.zeros_like(w) for w in self._weights] for _ in range(2)
        )
        self._fused = self._weights[0].device.type in ("cpu", "cuda")
        self._steps = [
            torch.zeros((), device=w.device if self._fused else "cpu") for w in self._weights
        ]

    def step(self, loss: Tensor, rate: float) -> None:
        slopes = torch.autograd.grad(loss, self._weights, materialize_grads=True)
        with torch.no_grad():
            adam(
                self._weights,
                [slope.contiguous() for slope in slopes],
                self._means,
                self._squares,
                [],
                self._steps,
                fused=self._fused,
                amsgrad=False,
                beta1=0.9,
                beta2=0.999,
                lr=rate,
                weight_decay=0.0,
                eps=1e-8,
                maximize=False,
            )


class Trainer:
    """A copy of a network on a device, with the series, and a running average of its weights.

    The average is what gets checked and kept: it has less of the noise.
    """

    def __init__(
        self, network: Network, samples: Samples, schedule: Schedule, device: torch.device
    ) -> None:
        self._schedule = schedule
        self._network = copy.deepcopy(network).to(device)
        self.averaged = copy.deepcopy(self._network).requires_grad_(False)
        self._optimiser = _Adam(self._network)
        self._pairs = list(zip(self.averaged.parameters(), self._network.parameters(), strict=True))
        self._series = series = torch.from_numpy(samples.series).to(device)
        self._known = torch.from_numpy(samples.known).to(device)
        ticks, sensors = series.shape
        # A view with one row for each sensor's each window, so that gathering copies whole rows.
        self._windows = series.T.flatten().unfold(0, schedule.window, 1)
        self._starts = ticks * torch.arange(sensors, device=device) - schedule.window
        random = np.random.default_rng(schedule.seed)
        drawn = random.choice(samples.training, (schedule.steps, schedule.batch))
        self._batches = torch.from_numpy(drawn).to(device)
        most = max(_CHECK_VALUES // (sensors * max(schedule.window, 24)), 64)
        checked = torch.from_numpy(spread(samples.validation, most))
        self._checks = checked.to(device).split(2 * schedule.batch)

    def step(self, number: int) -> None:
        """Learn from one batch. Steps are numbered from 1."""
        schedule, network = self._schedule, self._network
        rate = schedule.learning_rate * min(1.0, 2 * (1 - (number - 1) / schedule.steps))
        loss = self._loss(network, self._batches[number - 1]) + network.penalty()
        self._optimiser.step(loss, rate)
        with torch.no_grad():
            for mean, weights in self._pairs:
                mean.lerp_(weights, max(_AVERAGING, 2 / (number + 1)))

    def held_out_losses(self) -> list[tuple[Tensor, int]]:
        """The average's mean loss on each batch of held-out windows, and that batch's size."""
        with torch.no_grad():
            return [(self._loss(self.averaged, rows), len(rows)) for rows in self._checks]

    def _loss(self, network: Network, rows: Tensor) -> Tensor:
        batch = self._windows.index_select(0, (rows[:, None] + self._starts).flatten())
        windows = batch.unflatten(0, (len(rows), -1))
        return network.loss(windows, self._series[rows], self._known[rows], self._schedule.loss)


def train_network(
    network: Network,
    samples: Samples,
    schedule: Schedule,
    progress: Progress | None,
    device: torch.device,
) -> int:
    """Give `network` the best weights found on `device`. If that fails, it is as it was.

    Gives the number of steps taken.
    """
    trainer = Trainer(network, samples, schedule, device)
    best, best_weights, stale, step = np.inf, network.state_dict(), 0, 0
    for step in range(1, schedule.steps + 1):
        trainer.step(step)
        if step % _CHECK_EVERY and step < schedule.steps:
            continue
        loss = sum(float(mean) * size for mean, size in trainer.held_out_losses())
        stale += 1
        if loss < best:
            kept = trainer.averaged.state_dict().items()
            best, best_weights, stale = loss, {k: v.to("cpu", copy=True) for k, v in kept}, 0
        if progress:
            progress(step, schedule.steps)
        if stale >= _STOP_AFTER:
            break
    network.load_state_dict(best_weights)
    return step


def spread(rows: Ints, most: int) -> Ints:
    """At most `most` of the rows, evenly spaced."""
    return rows[np.linspace(0, len(rows) - 1, min(most, len(rows))).astype(int)]
