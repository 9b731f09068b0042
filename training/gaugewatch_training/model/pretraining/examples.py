"""Sample the readings that a network learns from: most of the faulty and few of the dull."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
import torch
from torch import Tensor

from ..methods.gdn_judge.judge.leaning import like_a_gauge
from ..methods.gdn_judge.judge.network import JudgeNetwork
from ..methods.gdn_judge.judge.signals import Compared, Screened, Yardstick
from .batches import Batch, over_batches
from .sites import Site
from .targets import Targets, evidence, find_targets

# The chances of being taken: for a dull reading, and at most for one that is neither an edge nor
# part of a brief fault.
_DULL, _MOST = 0.03, 0.45
_JUMPY = 10.0
_EDGE_WEIGHTS = [Targets._fields.index(name) for name in ("edge_weight", "break_weight")]

Seed = tuple[int, ...]


@dataclass(frozen=True)
class Examples:
    """What one network learns from: a row of features and targets for each sampled reading."""

    inputs: Tensor  # rows x features, in half precision
    targets: Tensor  # rows x the fields of `Targets`
    share: Tensor  # rows: how many readings each stands for
    misses: Tensor  # rows x estimates: how far each is from the planted error

    @classmethod
    def join(cls, parts: Sequence["Examples"]) -> "Examples":
        """All the parts' rows."""
        return cls(*(torch.cat([getattr(p, field.name) for p in parts]) for field in fields(cls)))


def sample(wanted: Targets, interest: Tensor, random: np.random.Generator) -> tuple[Tensor, Tensor]:
    """Which readings to take, and how many each stands for. `interest` is from 0 to 1."""
    faulty, weight, onset, recovery, edge, broken, *_ = map(torch.as_tensor, wanted)
    chance = torch.maximum(
        _DULL + _MOST * interest * (1 - faulty), faulty * (_DULL + _MOST * weight.clamp(max=1))
    )
    chance = torch.maximum(chance, torch.maximum(onset + recovery, _MOST * broken)).clamp(max=1)
    drawn = torch.from_numpy(random.random(chance.shape, dtype=np.float32))
    taken = (drawn < chance) & (weight + edge > 0)
    return taken, 1 / chance[taken]


def screen_examples(sites: Sequence[Site], network: JudgeNetwork, seed: Seed) -> Examples:
    """A sound reading is of interest where it is far from its forecast, or from the usual range."""

    def gather(batch: Batch) -> Examples:
        stages, (targets, random), parts = batch.stages(network), _start(batch, seed), []
        for ticks, first in batch.first_looks(stages):
            residual = first.sheet[Compared.PEER_RESIDUAL] / first.sheet[Yardstick.RESIDUAL_SPREAD]
            interest = ((residual[0].abs() - 3) / 10).clamp(0, 1)
            # Edges are few, so the readings that could be one count for more in learning them.
            wanted = targets[..., ticks].clone()
            wanted[_EDGE_WEIGHTS] *= 1 + _JUMPY * interest
            parts.append(_take(first.inputs(), wanted, interest, random)[0])
        return Examples.join(parts)

    return Examples.join(over_batches(sites, gather))


def second_examples(
    sites: Sequence[Site], network: JudgeNetwork, seed: Seed, gauges_only: bool = False
) -> Examples:
    """A sound reading is of interest where the screen has some doubt of it.

    `gauges_only` keeps the readings of the sensors that are at all like a gauge.
    """

    def gather(batch: Batch) -> Examples:
        stages, (targets, random) = batch.stages(network), _start(batch, seed)
        if gauges_only:
            targets[:, like_a_gauge(stages.profile) == 0] = 0
        errors, parts, doubts = batch.join([site.errors for site in batch.sites]), [], []
        for ticks, first, second in batch.second_looks(stages):
            doubts.append(doubt := first.sheet[Screened.DOUBT][0])
            scale = 2 * first.sheet[Yardstick.RESIDUAL_SPREAD]
            misses = ((second.estimates - errors[:, ticks]).abs() / scale).log1p()
            interest = (5 * doubt).clamp(max=1)
            parts.append(_take(second.inputs, targets[..., ticks], interest, random, misses))
        examples, sensors = Examples.join([p for p, _ in parts]), torch.cat([s for _, s in parts])
        shown = evidence(Targets(*targets.numpy()), torch.cat(doubts, 1).numpy())
        taken = Targets(*examples.targets.T.numpy())
        taken.weight[taken.rejected] *= shown[sensors.numpy()][taken.rejected]
        return examples

    if gauges_only:
        sites = [site for site in sites if like_a_gauge(site.profile).any()] or sites
    return Examples.join(over_batches(sites, gather))


def _start(batch: Batch, seed: Seed) -> tuple[Tensor, np.random.Generator]:
    targets = batch.join([np.array(find_targets(site)) for site in batch.sites])
    return targets, np.random.default_rng((*seed, batch.number))


def _take(
    block: Tensor,
    targets: Tensor,
    interest: Tensor,
    random: np.random.Generator,
    misses: Tensor | None = None,
) -> tuple[Examples, Tensor]:
    """A block's examples, and the sensor of each."""
    taken, share = sample(Targets(*targets.numpy()), interest, random)
    sensors, ticks = taken.nonzero().T
    inputs = block[:, sensors, ticks].T
    missed = inputs[:, :0] if misses is None else misses[:, sensors, ticks].T
    known = targets[:, sensors, ticks].T
    return Examples(inputs.half(), known.half(), share, missed.half()), sensors
