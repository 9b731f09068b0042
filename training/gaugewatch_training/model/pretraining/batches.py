"""Run the judge's stages over many sites at once, a block at a time."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import torch
from torch import Tensor

from gaugewatch_edge.arrays import Floats32

from ..fitting.devices import threads_for
from ..methods.gdn_judge.judge.deployed import DeployedJudge
from ..methods.gdn_judge.judge.network import JudgeNetwork
from ..methods.gdn_judge.judge.profile import join_profiles
from ..methods.gdn_judge.judge.stages import FirstLook, SecondLook, Stages
from .sites import WINDOW, Site

_SENSORS = 64  # in a batch, and
_TICKS = 128  # in a block, which together keep the work within the processor's cache
THREADS = 2

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Batch:
    """Several sites side by side, so that the judge runs over all at once.

    The shorter ones end in ticks with no reading.
    """

    number: int
    sites: Sequence[Site]

    def join(self, arrays: Sequence[np.ndarray], padding: float = 0.0) -> Tensor:
        """Each site's array of (rows x) ticks x sensors, as one of (rows x) sensors x ticks."""
        ticks = max(len(site.values) for site in self.sites)
        sensors = sum(site.values.shape[1] for site in self.sites)
        joined, start = np.full((*arrays[0].shape[:-2], sensors, ticks), padding, np.float32), 0
        for array in arrays:
            length, width = array.shape[-2:]
            joined[..., start : start + width, :length] = np.swapaxes(array, -1, -2)
            start += width
        return torch.from_numpy(joined)

    def part(self, joined: Tensor) -> list[Floats32]:
        """Undo `join`."""
        parts = joined.split([site.values.shape[1] for site in self.sites], -2)
        return [
            part[..., : len(site.values)].mT.contiguous().numpy()
            for part, site in zip(parts, self.sites, strict=True)
        ]

    def stages(self, network: JudgeNetwork) -> Stages:
        """With each site's linear forecaster in place of a GDN."""
        lags = torch.from_numpy(np.hstack([site.lags for site in self.sites]).T).float()
        profile = join_profiles([site.profile for site in self.sites])
        return Stages(lambda windows: (windows * lags).sum(2), WINDOW, profile, network)

    def blocks(self, backwards: bool = False) -> Iterator[tuple[slice, Tensor]]:
        """Each block's ticks, and its `readings` as the ONNX file takes them."""
        values = self.join([site.values[:: -1 if backwards else 1] for site in self.sites], np.nan)
        for start in range(0, values.shape[1], _TICKS):
            block = values[:, start : start + _TICKS]
            ones = torch.ones(block.shape)
            rows = [block.nan_to_num(), 1 - block.isnan().float(), ones, ones]
            yield slice(start, start + _TICKS), torch.stack(rows)

    def first_looks(self, stages: Stages) -> Iterator[tuple[slice, FirstLook]]:
        """The screen's inputs."""
        state = stages.start()
        for ticks, readings in self.blocks():
            first = stages.first_look(readings, state)
            state = first.state
            yield ticks, first

    def second_looks(self, stages: Stages) -> Iterator[tuple[slice, FirstLook, SecondLook]]:
        """The second network's inputs."""
        state = stages.start()
        for ticks, readings in self.blocks():
            first = stages.first_look(readings, state)
            second = stages.second_look(first)
            state = second.state
            yield ticks, first, second

    def findings(self, network: JudgeNetwork, backwards: bool = False) -> list[Floats32]:
        """What a bundle would find for each site: rows x ticks x sensors, in the order of time."""
        judge = DeployedJudge(self.stages(network), network)
        state, blocks = judge.start(), []
        for _, readings in self.blocks(backwards):
            found, state = judge(readings, state)
            blocks.append(found)
        return [part[:, :: -1 if backwards else 1] for part in self.part(torch.cat(blocks, 2))]


def over_batches(sites: Sequence[Site], work: Callable[[Batch], _Result]) -> list[_Result]:
    """Do `work` on the sites, in their order, a few at a time."""
    counts = np.cumsum([site.values.shape[1] for site in sites]) // _SENSORS
    places = np.split(np.arange(len(sites)), np.flatnonzero(np.diff(counts)) + 1)
    batches = [Batch(n, [sites[place] for place in some]) for n, some in enumerate(places)]

    def without_gradients(batch: Batch) -> _Result:
        with torch.inference_mode():
            return work(batch)

    with threads_for(0), ThreadPoolExecutor(THREADS) as pool:
        return list(pool.map(without_gradients, batches))
