"""Alternate between running the judge on new faults and learning from that run."""

import copy
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import torch
from torch import Tensor
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn

from ..methods.gdn_judge.judge.features import count_features
from ..methods.gdn_judge.judge.network import OUTPUTS, WIDTH, JudgeNetwork
from .chunk_pool import ChunkPool, Chunks, fault_loss
from .rollout import CHUNK, SiteRun
from .sites import Site

TICKS = 56 * CHUNK  # of one site in one round

_SENSORS = 384  # in one round
_STEPS = 330  # in one round
_BATCH = 64  # chunks
_RATE = 5e-3
_GAIN_BLUR, _SHIFT_BLUR, _TRAIT_BLUR = 0.15, 0.15, 0.2
_NEAR_MISS = 0.15  # estimates whose log errors differ by about this much are both taught
_KIND_WEIGHT, _ESTIMATE_WEIGHT = 0.08, 0.08

Report = Callable[[int, float, JudgeNetwork], None]  # rounds done, the loss on new faults


def pretrain(
    sites: Sequence[Site],
    rounds: int,
    seed: int,
    device: torch.device,
    report: Report,
    start: JudgeNetwork | None = None,
) -> JudgeNetwork:
    """One core runs the next round while the other, or a GPU, learns from the last.

    Given a judge to `start` from, it is hardened: shown its features blurred, so that it stops
    leaning on fine points of the simulator that real water does not share.
    """
    torch.manual_seed(seed)
    random = np.random.default_rng(seed)
    network = (copy.deepcopy(start) or JudgeNetwork(count_features(sites[0].profile))).to(device)
    averaged = AveragedModel(network, multi_avg_fn=get_ema_multi_avg_fn(0.99))
    judge: JudgeNetwork = averaged.get_submodule("module")  # type: ignore[assignment]
    pool = ChunkPool(random, rounds)
    optimisers = _optimisers(network)
    schedules = [
        torch.optim.lr_scheduler.LambdaLR(
            optimiser, lambda step: min(step / 100 + 0.01, 1.01 - step / (rounds * _STEPS))
        )
        for optimiser in optimisers
    ]

    def site_run(number: int) -> SiteRun:
        order = random.permutation(len(sites))
        counts = np.cumsum([len(sites[place].scaling) for place in order])
        chosen = order[: np.searchsorted(counts, _SENSORS) + 1]
        return SiteRun([sites[place] for place in chosen], judge, (seed, number))

    with ThreadPoolExecutor(1) as background:
        coming = background.submit(site_run(0).run)
        for number in range(1, rounds + 1):
            following = site_run(number) if number < rounds else None
            rollout = coming.result()
            if following:
                coming = background.submit(following.run)
            loss = pool.add(rollout)
            for _ in range(_STEPS):
                network.zero_grad()
                batch = pool.draw(_BATCH)
                _loss(network, _blurred(batch) if start else batch, device).backward()
                torch.nn.utils.clip_grad_norm_(network.parameters(), 0.5)
                for optimiser, schedule in zip(optimisers, schedules, strict=True):
                    optimiser.step()
                    schedule.step()
                averaged.update_parameters(network)
            report(number, loss, judge)
    return judge.cpu()


def _optimisers(network: JudgeNetwork) -> list[torch.optim.Optimizer]:
    """Muon for the inner matrices, and AdamW for the rest."""
    inner = [w for w in network.parameters() if w.ndim == 2 and w is not network.decide.weight]
    rest = [w for w in network.parameters() if not any(w is other for other in inner)]
    return [
        torch.optim.Muon(inner, _RATE, weight_decay=0.02, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(rest, _RATE, (0.9, 0.98), weight_decay=0.0),
    ]


def _blurred(batch: Chunks) -> Chunks:
    """Each chunk as if its sensor's history had been a little different."""
    shape = len(batch.features), 1, batch.features.shape[2]
    gain, shift = 1 + _GAIN_BLUR * torch.randn(shape), _SHIFT_BLUR * torch.randn(shape)
    return batch._replace(
        features=torch.addcmul(shift, batch.features.float(), gain),
        constants=batch.constants + _TRAIT_BLUR * torch.randn(batch.constants.shape),
    )


def _loss(network: JudgeNetwork, batch: Chunks, device: torch.device) -> Tensor:
    batch, halved = Chunks(*(part.to(device) for part in batch)), _has_bfloat16(device)
    precision = torch.bfloat16 if halved else torch.float32
    changing = batch.features.float().to(precision).transpose(0, 1)
    features = torch.cat([changing, batch.constants.to(precision).expand(CHUNK, -1, -1)], 2)
    hidden, cell = batch.states.to(precision).split(WIDTH, 1)
    with torch.autocast(device.type, torch.bfloat16, halved):
        outputs = network(features, hidden.contiguous(), cell.contiguous())
    # With the classes first, softmax runs along whole rows.
    fault, kind, choice = outputs.float().permute(2, 1, 0).contiguous().split(list(OUTPUTS))
    kinds = batch.kinds.long()
    naming = -kind.log_softmax(0).gather(0, kinds.clamp(min=0)[None])[0] * (kinds >= 0)
    misses, chances = batch.misses.float().permute(2, 0, 1).contiguous(), choice.log_softmax(0)
    # The step carries an estimate only while it has some doubt, so only there is one learnt.
    carried = (kinds >= 0) | (fault[0].detach() > -1)
    estimating = -((-misses / _NEAR_MISS).softmax(0) * chances).sum(0) * carried
    extras = (_KIND_WEIGHT * naming + _ESTIMATE_WEIGHT * estimating) * batch.weights
    return (fault_loss(fault[0], kinds, batch.weights) + extras).mean()


def _has_bfloat16(device: torch.device) -> bool:
    """Whether half precision is quicker here. Without the instructions it is far slower."""
    return device.type == "cpu" and bool(torch.cpu.get_capabilities().get("avx512_bf16"))
