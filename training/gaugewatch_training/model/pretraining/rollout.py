"""Run the judge as it stands over freshly planted faults, and keep what it saw, to learn from.

Some features depend on the judge's own earlier verdicts. So it must learn from its own runs, where
it also meets, and learns to leave, its own false alarms.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import onnxruntime
import torch
from torch import Tensor, nn

from gaugewatch_edge.arrays import Bools, Floats, Floats32
from gaugewatch_edge.bundle.forecaster import open_session
from gaugewatch_export.convert import trace
from gaugewatch_training.simulation.failures.planting import SOUND, UNCLEAR, plant_failures

from ..methods.gdn_judge.judge.network import WIDTH, JudgeNetwork
from ..methods.gdn_judge.judge.profile import join_profiles
from ..methods.gdn_judge.judge.step import Step
from .sites import WINDOW, Site

CHUNK = 96  # ticks that are learnt from in one piece

_BRIEF = 150  # readings; a shorter fault's count for more, or long ones would swamp them
_WEIGHTS = (0.35, 6.0)
_LATE_SITES = 0.2  # the share of sites where whole stations are often absent for a while


@dataclass(frozen=True)
class Rollout:
    """Arrays are ticks x sensors, and then as noted."""

    features: Tensor  # x features; float16
    constants: Tensor  # sensors x traits
    states: Tensor  # chunks x sensors x 2 WIDTH: the LSTM's, at the start of each
    present: Tensor
    kinds: Tensor
    weights: Tensor
    misses: Tensor  # x estimates: how far each was from the reading's true error
    logits: Tensor


class _Recorded(nn.Module):
    def __init__(self, step: Step) -> None:
        super().__init__()
        self.step = step

    def forward(self, readings: Tensor, habits: Tensor, memory: Tensor) -> tuple[Tensor, ...]:
        found = self.step(readings, habits, memory)
        notes = torch.cat([found.logits[:1], found.scale, found.estimates])
        return found.features.T.half(), notes.T, found.habits, found.memory


class SiteRun:
    """Made where torch may be used; `run` needs only onnxruntime, and so suits a thread."""

    def __init__(self, sites: Sequence[Site], network: JudgeNetwork, seed: tuple[int, ...]) -> None:
        self._sites, self._random = sites, np.random.default_rng(seed)
        lags = torch.from_numpy(np.hstack([site.lags for site in sites])).float()
        profile = join_profiles([site.profile for site in sites])
        step = Step(lambda window: (window * lags).sum(0, keepdim=True), WINDOW, profile, network)
        self._constants, self._start = step.constants.T, step.start()
        example = (torch.ones(4, lags.shape[1]), *self._start)
        model = trace(_Recorded(step), example, ("readings", "habits", "memory"), ())
        self._session: onnxruntime.InferenceSession = open_session(model, arena=True)

    def run(self) -> Rollout:
        """Plant faults and judge them."""
        planted = [self._plant(site) for site in self._sites]
        values, errors, kinds, lengths = (np.hstack(part) for part in zip(*planted, strict=True))
        present = ~np.isnan(values)
        features, notes, states = self._judge(np.nan_to_num(values).clip(-1e6, 1e6), present)
        weights = np.where(kinds >= 0, np.sqrt(_BRIEF / np.maximum(lengths, 1)).clip(*_WEIGHTS), 1)
        weights *= present & (kinds != UNCLEAR)
        truth = torch.from_numpy(np.where(present & (kinds != SOUND), errors, 0)).float()[..., None]
        logits, scale, estimates = notes[..., 0], notes[..., 1:2], notes[..., 2:]
        misses = ((estimates - truth).abs() / (2 * scale)).log1p().half()
        return Rollout(
            features,
            self._constants,
            states,
            torch.from_numpy(present),
            torch.from_numpy(kinds.astype(np.int8)),
            torch.from_numpy(weights).float(),
            misses,
            logits.clone(),
        )

    def _plant(self, site: Site) -> tuple[np.ndarray, ...]:
        record = site.record
        spoilt = plant_failures(record, record.later, self._random, record.surroundings)
        centre, scale = np.array([(s.centre, s.scale) for s in site.scaling]).T
        values = (spoilt.readings - centre) / scale
        if self._random.random() < _LATE_SITES:
            spells = self._random.random((len(values) // 64 + 1, record.stations.max() + 1)) < 0.15
            values[np.repeat(spells, 64, axis=0)[: len(values), record.stations]] = np.nan
        errors: Floats = (spoilt.readings - record.later) / scale
        return values, errors, spoilt.kinds, spoilt.lengths

    def _judge(self, values: Floats, present: Bools) -> tuple[Tensor, Tensor, Tensor]:
        ones = np.ones(values.shape)
        inputs: Floats32 = np.stack([values, present, ones, ones], 1, dtype=np.float32)
        habits, memory = (state.numpy() for state in self._start)
        features = notes = np.empty(0)
        states = []
        for tick, readings in enumerate(inputs):
            if tick % CHUNK == 0:
                states.append(memory[-2 * WIDTH :].T)
            seen, noted, habits, memory = self._session.run(
                None, {"readings": readings, "habits": habits, "memory": memory}
            )
            if tick == 0:
                features, notes = (
                    np.empty((len(inputs), *a.shape), a.dtype) for a in (seen, noted)
                )
            features[tick], notes[tick] = seen, noted
        return (
            torch.from_numpy(features),
            torch.from_numpy(notes),
            torch.from_numpy(np.array(states)),
        )
