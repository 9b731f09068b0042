"""Teach the four networks in turn."""

import copy
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from operator import attrgetter

import torch

from gaugewatch_edge.arrays import Floats32
from gaugewatch_edge.bundle.findings import KINDS
from gaugewatch_training.hindsight.features import INPUTS

from ..fitting.devices import run_on, threads_for
from ..methods.gdn_judge.judge.network import JudgeNetwork, Perceptron
from .batches import THREADS
from .examples import Examples, Seed, screen_examples, second_examples
from .looking_back import hindsight_examples
from .sites import Site
from .training_loop import Lesson, hindsight_loss, learn, screen_loss, verdict_loss

_FOLDS = 3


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


@dataclass(frozen=True)
class _Stage:
    """One network's turn."""

    name: str
    learner: Callable[[Networks], Perceptron]
    gather: Callable[[Sequence[Site], JudgeNetwork, Seed], Examples]
    lesson: Lesson
    further: int | None = None  # it also learns from one in so many of the sites for gauges


# The sizes were chosen on groups held out of the `learn` records.
_STAGES = (
    _Stage(
        "the screen",
        attrgetter("judge.screen"),
        screen_examples,
        Lesson(screen_loss, epochs=5, dropped=0.1),
    ),
    _Stage(
        "the second network",
        attrgetter("judge.second"),
        second_examples,
        Lesson(verdict_loss, epochs=4, dropped=0.25, mixed=0.3),
    ),
    _Stage(
        "the gauges' network",
        attrgetter("judge.gauges"),
        partial(second_examples, gauges_only=True),
        Lesson(verdict_loss, epochs=3, dropped=0.1, mixed=0.3),
        further=1,
    ),
    _Stage(
        "hindsight",
        attrgetter("hindsight"),
        hindsight_examples,
        Lesson(hindsight_loss, epochs=1.5, dropped=0.2, slow_blur=0.9),
        further=3,
    ),
)


class Course:
    """Trains each network on what those before it make of the sites.

    A network is too sure of the records that it has learnt from, and the next would learn to trust
    it too far. So the sites are dealt into folds, and each fold is run through stand-ins that have
    learnt from the other folds alone.

    The screen and the second network never meet the sites `for_gauges`.
    """

    def __init__(self, sites: Sequence[Site], for_gauges: Sequence[Site], seed: int) -> None:
        self._folds, self._for_gauges, self._seed = _deal(sites), for_gauges, seed
        self.networks = Networks.untrained(seed)
        self._stand_ins = [copy.deepcopy(self.networks) for _ in self._folds]

    def teach(self, device: str) -> Iterator[str]:
        """Say when each network is done."""
        every = [self.networks, *self._stand_ins]
        for number, stage in enumerate(_STAGES):
            further = self._for_gauges[:: stage.further] if stage.further else []
            folds = zip(_deal_further(self._folds, further), self._stand_ins, strict=True)
            parts = [
                stage.gather(fold, stand_in.judge, (self._seed, number, place))
                for place, (fold, stand_in) in enumerate(folds)
            ]
            learners = list(map(stage.learner, every))
            yield f"{stage.name}: {_teach_each(learners, parts, stage.lesson, self._seed, device)}"

    def strangers(self) -> Iterator[tuple[set[str], Networks]]:
        """Each fold's groups of records, with the stand-ins that have not learnt from them."""
        for fold, stand_in in zip(self._folds, self._stand_ins, strict=True):
            yield {site.group for site in fold if site.group}, stand_in


def _deal(sites: Sequence[Site]) -> list[list[Site]]:
    """A real group stays together, and the largest go first, each to the fold that has least."""
    folds: list[list[Site]] = [[] for _ in range(_FOLDS)]
    for group, _ in Counter(site.group for site in sites if site.group).most_common():
        min(folds, key=len).extend(site for site in sites if site.group == group)
    simulated = [site for site in sites if not site.group]
    return [fold for fold in _deal_further(folds, simulated) if fold]


def _deal_further(folds: Sequence[Sequence[Site]], sites: Sequence[Site]) -> list[list[Site]]:
    """The folds with more sites. A real one joins its group, if any fold has that, and the
    simulated ones go round the folds.
    """
    larger = [list(fold) for fold in folds]
    for number, fold in enumerate(larger):
        groups = {site.group for site in fold if site.group}
        fold += [site for site in sites if site.group in groups]
        fold += [site for site in sites if not site.group][number :: len(folds)]
    return larger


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
