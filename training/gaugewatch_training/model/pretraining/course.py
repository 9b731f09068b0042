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
from .records import Case, draw_lonely, draw_real, record_odds
from .simulated import draw_gauges, draw_simulated
from .sites import Site
from .training_loop import Lesson, hindsight_loss, learn, screen_loss, verdict_loss

# The sites' shares: from labelled records, from the other records, and from the simulator.
_LABELLED, _UNLABELLED, _SIMULATED = 0.38, 0.24, 0.38
_LONELY = 0.25  # as many more, which are small, from the labelled records
_GAUGES = 0.35  # and networks of gauges, from the simulator
_REAL_TICKS, _SIMULATED_TICKS = 6144, 3072
_FOLDS = 3

# Chosen on groups held out of the `learn` records.
_SCREEN = Lesson(screen_loss, epochs=5, dropped=0.1)
_SECOND = Lesson(verdict_loss, epochs=4, dropped=0.25, mixed=0.3)
_HINDSIGHT = Lesson(hindsight_loss, epochs=1.5, dropped=0.2, slow_blur=0.9)


@dataclass(frozen=True)
class Networks:
    """The judge's networks and hindsight's, which pretraining makes."""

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
    """About `count` sites from the records and the simulator, and more of the rarer kinds."""
    sources: list[tuple[Callable[[tuple[int, ...]], Site], float]] = [
        (partial(draw_real, ticks=_REAL_TICKS, odds=record_odds(some)), share)
        for labelled, share in ((True, _LABELLED), (False, _UNLABELLED))
        if (some := [case for case in cases if case.labelled == labelled])
    ]
    sources.append((partial(draw_simulated, ticks=_SIMULATED_TICKS), _SIMULATED))
    if some := [case for case in cases if case.labelled]:
        sources.append((partial(draw_lonely, ticks=_REAL_TICKS, odds=record_odds(some)), _LONELY))
    sources.append((partial(draw_gauges, ticks=_SIMULATED_TICKS), _GAUGES))
    os.environ["OMP_NUM_THREADS"] = "1"  # for the workers, which have a core each
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as workers:
        return [
            site
            for source, (draw, share) in enumerate(sources)
            for site in workers.map(
                draw, [(seed, source, n) for n in range(round(share * count))], chunksize=10
            )
        ]


class Course:
    """Trains each network on what those before it make of the sites.

    A network is too sure of the records that it has learnt from, and the next would learn to trust
    it too far. So the sites are dealt into folds, and each fold is run through stand-ins that have
    learnt from the other folds alone.
    """

    def __init__(self, sites: Sequence[Site], seed: int) -> None:
        self._folds, self._seed = _deal(sites), seed
        self.networks = Networks.untrained(seed)
        self._stand_ins = [copy.deepcopy(self.networks) for _ in self._folds]

    def teach(self, device: str) -> Iterator[str]:
        """Say when each network is done."""
        every = [self.networks, *self._stand_ins]
        stages: list[tuple[str, list[Perceptron], Callable[..., Examples], Lesson]] = [
            ("the screen", [n.judge.screen for n in every], screen_examples, _SCREEN),
            ("the second network", [n.judge.second for n in every], second_examples, _SECOND),
            ("hindsight", [n.hindsight for n in every], hindsight_examples, _HINDSIGHT),
        ]
        for stage, (name, learners, gather, lesson) in enumerate(stages):
            parts = [
                gather(fold, stand_in.judge, (self._seed, stage, number))
                for number, (fold, stand_in) in enumerate(
                    zip(self._folds, self._stand_ins, strict=True)
                )
            ]
            yield f"{name}: {_teach_each(learners, parts, lesson, self._seed, device)}"

    def strangers(self) -> Iterator[tuple[set[str], Networks]]:
        """Each fold's groups of records, with the stand-ins that have not learnt from them."""
        for fold, stand_in in zip(self._folds, self._stand_ins, strict=True):
            yield {site.group for site in fold if site.group}, stand_in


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
