"""The whole of pretraining: draw the sites, then teach the three networks in turn."""

import copy
import os
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from multiprocessing import get_context

import torch

from gaugewatch_edge.arrays import Floats32
from gaugewatch_edge.bundle.findings import KINDS
from gaugewatch_training.hindsight.features import INPUTS

from ..fitting.devices import run_on, threads_for
from ..methods.gdn_judge.judge.network import JudgeNetwork, Perceptron
from .batches import THREADS
from .examples import Examples, screen_examples, second_examples
from .looking_back import hindsight_examples
from .records import Case, draw_real, record_odds
from .simulated import draw_simulated
from .sites import Site
from .training_loop import Lesson, hindsight_loss, learn, screen_loss, verdict_loss

# The sites' shares: from labelled records, from the other records, and from the simulator.
_LABELLED, _UNLABELLED, _SIMULATED = 0.38, 0.24, 0.38
_REAL_TICKS, _SIMULATED_TICKS = 6144, 3072
_FOLDS = 3

# Chosen on groups held out of the `learn` records.
_SCREEN = Lesson(screen_loss, epochs=4, slow_blur=0.4)
_SECOND = Lesson(verdict_loss, epochs=3, slow_blur=0.5)
_HINDSIGHT = Lesson(hindsight_loss, epochs=3, slow_blur=0.5)


@dataclass(frozen=True)
class Networks:
    """All that is pretrained."""

    judge: JudgeNetwork
    hindsight: Perceptron

    @classmethod
    def untrained(cls, seed: int) -> "Networks":
        """With random weights."""
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(seed)
            return cls(JudgeNetwork(), Perceptron(INPUTS, (128, 64), 1 + len(KINDS)))

    def arrays(self) -> dict[str, dict[str, Floats32]]:
        """The weights of each part."""
        return {
            part: {name: weights.numpy() for name, weights in network.state_dict().items()}
            for part, network in vars(self).items()
        }


def draw_sites(cases: Sequence[Case], count: int, seed: int) -> list[Site]:
    """About `count` sites, from the cases' records and from the simulator."""
    sources: list[tuple[Callable[[tuple[int, ...]], Site], float]] = [
        (partial(draw_real, ticks=_REAL_TICKS, odds=record_odds(some)), share)
        for labelled, share in ((True, _LABELLED), (False, _UNLABELLED))
        if (some := [case for case in cases if case.labelled == labelled])
    ]
    sources.append((partial(draw_simulated, ticks=_SIMULATED_TICKS), _SIMULATED))
    os.environ["OMP_NUM_THREADS"] = "1"  # for the workers, which have a core each
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as workers:
        return [
            site
            for source, (draw, share) in enumerate(sources)
            for site in workers.map(
                draw, [(seed, source, n) for n in range(round(share * count))], chunksize=10
            )
        ]


def teach(networks: Networks, sites: Sequence[Site], seed: int, device: str) -> Iterator[str]:
    """Train each network on what those before it make of the sites, and say when it is done.

    A network is too sure of the records that it has learnt from, and the next would learn to trust
    it too far. So the sites are dealt into folds, and each fold is run through a stand-in judge
    that has learnt from the other folds alone.
    """
    folds = _deal(sites)
    stand_ins = [copy.deepcopy(networks.judge) for _ in folds]
    judges = [networks.judge, *stand_ins]
    stages: list[tuple[str, list[Perceptron], Callable[..., Examples], Lesson]] = [
        ("the screen", [judge.screen for judge in judges], screen_examples, _SCREEN),
        ("the second network", [judge.second for judge in judges], second_examples, _SECOND),
        ("hindsight", [networks.hindsight], hindsight_examples, _HINDSIGHT),
    ]
    for stage, (name, learners, gather, lesson) in enumerate(stages):
        # Hindsight's examples take the longest to make, so it has every other site.
        some = [fold[:: 2 if lesson is _HINDSIGHT else 1] for fold in folds]
        parts = [gather(fold, stand_ins[n], (seed, stage, n)) for n, fold in enumerate(some)]
        yield f"{name}: {_teach_each(learners, parts, lesson, seed, device)}"


def _deal(sites: Sequence[Site]) -> list[list[Site]]:
    """A real group stays together, and the largest go first, each to the fold that has least."""
    folds: list[list[Site]] = [[] for _ in range(_FOLDS)]
    for group, _ in Counter(site.group for site in sites if site.group).most_common():
        min(folds, key=len).extend(site for site in sites if site.group == group)
    for number, site in enumerate(site for site in sites if not site.group):
        folds[number % _FOLDS].append(site)
    return [fold for fold in folds if fold]


def _teach_each(
    learners: Sequence[Perceptron], parts: list[Examples], lesson: Lesson, seed: int, device: str
) -> str:
    """The first learns from every fold's part, and each other from all but its own fold's."""
    fold = torch.arange(len(parts)).repeat_interleave(torch.tensor([len(p.share) for p in parts]))
    examples = Examples.join(parts)
    parts.clear()

    def teach_one(place: int) -> float:
        rows = (fold != place - 1).nonzero()[:, 0]
        return run_on(device, partial(learn, learners[place], examples, rows, lesson, seed))

    with threads_for(0), ThreadPoolExecutor(THREADS) as pool:
        losses = list(pool.map(teach_one, range(len(learners))))
    return f"loss {losses[0]:.4f} on {len(fold):,} readings"
