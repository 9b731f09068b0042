"""Can a GDN give a sensor's movement from its neighbours alone better than a regression does?"""

from argparse import Namespace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import torch
from torch import Tensor
from torch.nn import functional

from gaugewatch_training.model.fitting.devices import threads_for
from gaugewatch_training.model.methods.gdn_judge.judge.profile import NEIGHBOURS
from gaugewatch_training.model.methods.gdn_judge.judge.signals import HORIZONS
from gaugewatch_training.model.methods.gdn_judge.judge.worksheet import compress
from gaugewatch_training.model.networks.gdn import GDN
from gaugewatch_training.tables.table import Table

from ..output import medians, table
from .records import load_record
from .runs import workers

_MEMORIES = (1, *HORIZONS)  # the first gives the step
_STEPS, _BATCH, _WIDTH = 600, 128, 16


class _FromNeighbours(GDN):
    """A linear path and a GDN, both blind to the sensor itself, with an output for each horizon."""

    def __init__(self, sensors: int, attends: bool) -> None:
        super().__init__(
            torch.ones(sensors, sensors, dtype=torch.bool), len(_MEMORIES), _WIDTH, NEIGHBOURS
        )
        self.output[-1] = torch.nn.Linear(_WIDTH, len(_MEMORIES))
        self.linear = torch.nn.Parameter(torch.zeros(sensors, sensors, len(_MEMORIES)))
        self._attends, self._others = attends, 1 - torch.eye(sensors)

    def forward(self, window: Tensor) -> Tensor:
        """Batch x sensors x horizons, in and out."""
        found = torch.einsum("bjh,ijh->bih", window, self.linear * self._others[:, :, None])
        if not self._attends:
            return found
        projected = self.project(compress(window))
        theirs = self._half(projected).transpose(1, 2)
        weights = torch.softmax(
            functional.leaky_relu(theirs, 0.2) - 1e9 * (1 - self._others), dim=2
        )
        return found + self.output(self.embedding * (weights @ projected).relu())


def from_neighbours(arguments: Namespace) -> None:
    """On the first `learn` case of each group that has three sensors or more."""
    folder = arguments.data / "records"
    cases = pd.read_csv(folder / "cases.csv").query("part == 'learn'").groupby("group").head(1)
    found = list(workers().map(partial(_errors, folder), [row for _, row in cases.iterrows()]))
    table(
        "Test error as a share of that of predicting no movement, median sensor",
        ("from the neighbours by", *(f"{memory} readings" for memory in _MEMORIES)),
        (
            (name, *medians(row for case in found for row in case.get(name, ())))
            for name in ("regression", "regression and GDN")
        ),
    )


def _departures(record: Table) -> Tensor:
    """Ticks x sensors x horizons: each reading less the running mean before it."""
    values = pd.DataFrame(np.where(record.values == -9999, np.nan, record.values))
    means = (values.ewm(alpha=1 / memory).mean().shift() for memory in _MEMORIES)
    return torch.tensor(np.stack([values - mean for mean in means], 2)).float()


def _errors(folder: Path, row: "pd.Series[str]") -> dict[str, list[list[float]]]:
    case, kinds = load_record(folder, row)
    if len(case.train.sensors) < 3:
        return {}
    case.test.values[kinds != ""] = np.nan
    history, test = _departures(case.train), _departures(case.test)
    size = history.abs().nanmean(0)
    history, test, found = history / size, test / size, {}
    for name, attends in (("regression", False), ("regression and GDN", True)):
        with threads_for(0):
            torch.manual_seed(0)
            network = _FromNeighbours(history.shape[1], attends)
            optimiser = torch.optim.Adam(network.parameters())
            for step in range(_STEPS):
                optimiser.param_groups[0]["lr"] = 0.01 * (1 - step / _STEPS)
                batch = history[torch.randint(len(history), (_BATCH,))]
                known = batch.nan_to_num()
                loss = functional.huber_loss(network(known), known, reduction="none")
                optimiser.zero_grad()
                loss[~batch.isnan()].mean().backward()
                optimiser.step()
            left = (test - network(test.nan_to_num())).detach()
        found[name] = (left.abs().nanmean(0) / test.abs().nanmean(0)).tolist()
    return found
