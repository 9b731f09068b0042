"""Train a network by gradient descent, with early stopping."""

import copy
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor
from torch.optim.adam import adam

from gaugewatch_edge.arrays import Ints
from gaugewatch_edge.errors import GaugewatchError

from ..networks.base import Network
from ..preparation.samples import Samples

DEVICES = ("auto", "cpu", "cuda", "mps")

_CHECK_EVERY = 50
_WORTH_THREADS = 200_000  # weights
_AVERAGING = 0.02
_STOP_AFTER = 5  # checks without improvement
_CHECK_VALUES = 1_440_000  # the most values, over all its windows, that one check looks at

Progress = Callable[[int, int], None]  # steps done, steps at most


@dataclass(frozen=True)
class Schedule:
    """How to train. `loss` is one of torch's elementwise losses."""

    window: int
    steps: int
    batch: int
    learning_rate: float
    loss: Callable[..., Tensor]
    seed: int


class _Adam:
    """Adam without torch.optim.Optimizer, whose first use spends seconds importing a compiler."""

    def __init__(self, network: Network) -> None:
        self._weights: list[Tensor] = list(network.parameters())
        self._means, self._squares = (
            [torch.zeros_like(w) for w in self._weights] for _ in range(2)
        )
        self._fused = self._weights[0].device.type != "mps"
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


@contextmanager
def threads_for(weights: int) -> Iterator[None]:
    """Keep a small network to one thread. More would mostly wait on each other, and on a busy
    machine make it ten times slower.
    """
    before = torch.get_num_threads()
    torch.set_num_threads(1 if weights < _WORTH_THREADS else before)
    try:
        yield
    finally:
        torch.set_num_threads(before)


def choose_device(name: str) -> torch.device:
    """The device called `name`; for `auto`, a GPU where there is one."""
    if name not in DEVICES:
        raise GaugewatchError(f"there is no device {name!r}; choose from {', '.join(DEVICES)}")
    there = {
        "cuda": torch.cuda.is_available(),
        "mps": torch.backends.mps.is_available(),
        "cpu": True,
    }
    if name == "auto":
        name = next(device for device, available in there.items() if available)
    if not there[name]:
        raise GaugewatchError(f"torch finds no {name} device here; use --device cpu")
    return torch.device(name)


def train_network(
    network: Network,
    samples: Samples,
    schedule: Schedule,
    device: torch.device,
    progress: Progress | None = None,
) -> int:
    """Leave `network` on the CPU with its best weights. Gives the number of steps taken."""
    network.to(device)
    series = torch.from_numpy(samples.series).to(device)
    known = torch.from_numpy(samples.known).to(device)
    # A view with one row for each sensor's each window, so that gathering copies whole rows.
    windows = series.T.flatten().unfold(0, schedule.window, 1)
    starts = len(series) * torch.arange(series.shape[1], device=device) - schedule.window

    def loss_on(rows: Tensor, model: Network = network) -> Tensor:
        batch = windows.index_select(0, (rows[:, None] + starts).flatten())
        return model.loss(
            batch.unflatten(0, (len(rows), -1)), series[rows], known[rows], schedule.loss
        )

    random = np.random.default_rng(schedule.seed)
    drawn = random.choice(samples.training, (schedule.steps, schedule.batch))
    checked = spread(
        samples.validation, max(_CHECK_VALUES // (series.shape[1] * max(schedule.window, 24)), 64)
    )
    checks = torch.from_numpy(checked).to(device).split(2 * schedule.batch)
    optimiser = _Adam(network)
    best, best_weights, stale, step = np.inf, copy.deepcopy(network.state_dict()), 0, 0
    # A running average of the weights is what gets checked and kept: it has less of the noise.
    averaged = copy.deepcopy(network).requires_grad_(False)
    means, weights = ([p.detach() for p in model.parameters()] for model in (averaged, network))
    for step, rows in enumerate(torch.from_numpy(drawn).to(device), 1):
        rate = schedule.learning_rate * min(1.0, 2 * (1 - (step - 1) / schedule.steps))
        optimiser.step(loss_on(rows) + network.penalty(), rate)
        torch._foreach_lerp_(means, weights, max(_AVERAGING, 2 / (step + 1)))
        if step % _CHECK_EVERY and step < schedule.steps:
            continue
        with torch.no_grad():
            loss = sum(float(loss_on(part, averaged)) * len(part) for part in checks)
        stale += 1
        if loss < best:
            best, best_weights, stale = loss, copy.deepcopy(averaged.state_dict()), 0
        if progress:
            progress(step, schedule.steps)
        if stale >= _STOP_AFTER:
            break
    network.load_state_dict(best_weights)
    network.cpu()
    return step


def spread(rows: Ints, most: int) -> Ints:
    """At most `most` of the rows, evenly spaced."""
    return rows[np.linspace(0, len(rows) - 1, min(most, len(rows))).astype(int)]
