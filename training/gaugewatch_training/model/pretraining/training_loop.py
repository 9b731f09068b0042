"""Fit one of the judge's networks to its examples."""

import copy
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn import functional

from ..methods.gdn_judge.judge.network import OUTPUTS, Perceptron
from .examples import Examples
from .targets import Targets

_BATCH = 1024
_RATE, _WARMING_STEPS = 4e-3, 100
_DECAY = 0.05
_AVERAGING = 0.002
_NOISE_BATCHES = 16  # drawn once, since fresh noise would take as long as the rest of a step

# A network's outputs, and its examples' targets (fields x rows) and misses, give each row's loss.
Loss = Callable[[Tensor, Tensor, Tensor], Tensor]


@dataclass(frozen=True)
class Lesson:
    """How to train one network. The sizes were chosen on groups held out of `learn`."""

    loss: Loss
    epochs: float
    dropped: float  # the share of a reading's inputs that are hidden, so that none is relied on
    # Noise on each input, as a share of its spread. One that hardly changes from hour to hour gets
    # far more, or the network would learn from it which site and week it is.
    blur: float = 0.05
    slow_blur: float = 0.4
    # So much of the difference between two sound readings is added too. That moves the inputs
    # together, as another water would.
    mixed: float = 0.0


def _binary(logit: Tensor, target: Tensor, weight: Tensor) -> Tensor:
    return functional.binary_cross_entropy_with_logits(logit, target, weight, reduction="none")


def screen_loss(outputs: Tensor, targets: Tensor, _misses: Tensor) -> Tensor:
    """The fault, its two edges, and a break."""
    faulty, weight, onset, recovery, edge_weight, broken, break_weight, _ = targets
    edges = _binary(outputs[:, 1], onset, edge_weight) + _binary(
        outputs[:, 2], recovery, edge_weight
    )
    breaks = _binary(outputs[:, 3], broken, break_weight)
    return _binary(outputs[:, 0], faulty, weight) + 2 * edges + breaks


def verdict_loss(outputs: Tensor, targets: Tensor, misses: Tensor) -> Tensor:
    """The fault; and for a planted one, its kind and the best estimate of its error."""
    faulty, weight, *_, kind = targets
    fault, kinds, choice = outputs.split(list(OUTPUTS), 1)
    named = functional.cross_entropy(kinds, kind.long(), ignore_index=-1, reduction="none")
    best = (-4 * misses).softmax(1)
    estimated = functional.cross_entropy(choice, best, reduction="none") * (kind >= 0)
    return _binary(fault[:, 0], faulty, weight) + weight * (0.25 * named + 0.15 * estimated)


def hindsight_loss(outputs: Tensor, targets: Tensor, _misses: Tensor) -> Tensor:
    """The fault, and a planted one's kind."""
    faulty, weight, *_, kind = targets
    named = functional.cross_entropy(outputs[:, 1:], kind.long(), ignore_index=-1, reduction="none")
    return _binary(outputs[:, 0], faulty, weight) + 0.25 * weight * named


def _persistence(inputs: Tensor) -> Tensor:
    """From 0 to 1 for each input: how like itself it is in a sensor's next example."""
    earlier, later = (inputs[shift :: len(inputs) // 100_000 + 2].float() for shift in (0, 1))
    change = (later - earlier[: len(later)]).abs()
    # Some pairs are of two sensors, so the largest changes are left out.
    typical = change.sort(0).values[: len(change) * 3 // 4].mean(0)
    spread = (earlier - earlier.median(0).values).abs().mean(0)
    return (1 - typical / (spread + 1e-6)).clamp(min=0)


def _batches(
    examples: Examples, rows: Tensor, steps: int, random: torch.Generator
) -> Iterator[tuple[Tensor, Tensor]]:
    """Each step's rows, and what each counts. Rows that count for more are drawn more often."""
    share = examples.share[rows]
    odds = (examples.targets[rows, Targets._fields.index("weight")].float() + 0.3) * share**0.25
    counts, ends = share / odds * (odds.sum() / share.sum()), odds.double().cumsum(0)
    for _ in range(steps):
        drawn = torch.searchsorted(ends, ends[-1] * torch.rand(_BATCH, generator=random).double())
        yield rows[drawn], counts[drawn]


def learn(
    network: Perceptron,
    examples: Examples,
    rows: Tensor,
    lesson: Lesson,
    seed: int,
    device: torch.device,
) -> float:
    """Give `network` its weights from these rows of the examples, and return its final loss.

    It learns from standardised inputs, and that scaling is then folded into its first layer.
    """
    random = torch.Generator().manual_seed(seed)
    some = examples.inputs[:: len(examples.inputs) // 100_000 + 1].float()
    mean, spread = some.mean(0).to(device), some.std(0).clamp(min=0.1).to(device)
    blur = lesson.blur + lesson.slow_blur * _persistence(examples.inputs) ** 8
    shape = _NOISE_BATCHES * _BATCH, len(mean)
    sound = rows[examples.targets[rows, Targets._fields.index("faulty")] == 0]
    pairs = examples.inputs[sound[torch.randint(len(sound), (2, shape[0]), generator=random)]]
    shift = lesson.mixed * (pairs[0] - pairs[1]).to(device).float() - mean
    noise = (torch.randn(shape, generator=random) * blur).to(device) + shift / spread
    shown = (torch.rand(shape, generator=random) > lesson.dropped).to(device) / (1 - lesson.dropped)
    learner = copy.deepcopy(network).to(device)
    averaged = copy.deepcopy(learner).requires_grad_(False)
    optimiser = torch.optim.AdamW(
        learner.parameters(), _RATE, (0.9, 0.98), 1e-8, _DECAY, fused=True
    )
    steps, losses = max(int(lesson.epochs * len(rows) / _BATCH), 1), []
    for step, (taken, counts) in enumerate(_batches(examples, rows, steps, random)):
        optimiser.param_groups[0]["lr"] = _RATE * min((step + 1) / _WARMING_STEPS, 1 - step / steps)
        inputs, targets, misses = (
            part.index_select(0, taken).to(device).float()
            for part in (examples.inputs, examples.targets, examples.misses)
        )
        starts = torch.randint(len(noise) - _BATCH, (2,), generator=random).tolist()
        blurred = torch.addcdiv(noise.narrow(0, starts[0], _BATCH), inputs, spread)
        outputs = learner(blurred.mul_(shown.narrow(0, starts[1], _BATCH)))
        loss = (lesson.loss(outputs, targets.T, misses) * counts.to(device)).mean()
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        with torch.no_grad():
            for kept, weights in zip(averaged.parameters(), learner.parameters(), strict=True):
                kept.lerp_(weights, max(_AVERAGING, 5 / (step + 5)))
        losses.append(loss.detach())
    averaged.read.weight.div_(spread)
    averaged.read.bias.sub_(averaged.read.weight @ mean)
    network.load_state_dict(averaged.cpu().state_dict())
    return float(torch.stack(losses[-steps // 10 :]).mean())
