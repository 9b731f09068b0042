"""Try a fitted forecaster on its own screened history, for calibration to go by."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch

from gaugewatch_edge.arrays import Bools, Floats, Ints
from gaugewatch_edge.bundle.spec import Scaling

from ..networks.base import Network
from ..preparation.samples import Samples
from .devices import threads_for
from .training_loop import spread

_ERROR_WINDOWS = 4000
_BATCH_VALUES = 500_000


@dataclass(frozen=True)
class HistoryErrors:
    """A fitted forecaster's errors on its own history, from which a judge takes its yardsticks.

    It follows from the network and the history, so a checkpoint's file does not hold it.
    """

    doubtful: Bools  # the history's rows x sensors: what screening blanked
    rows: Ints  # an even sample of the history's rows
    errors: Floats  # those rows x sensors: scaled one-step errors; NaN where not known


def measure_errors(
    network: Network, scaling: Sequence[Scaling], window: int, samples: Samples, doubtful: Bools
) -> HistoryErrors:
    """`samples` are those of the history without its `doubtful` readings."""
    rows = spread(np.union1d(samples.training, samples.validation), _ERROR_WINDOWS)
    windows = np.lib.stride_tricks.sliding_window_view(samples.series, window, axis=0)
    batches = np.array_split(rows, len(rows) * windows[0].size // _BATCH_VALUES + 1)
    network.freeze()
    with threads_for(0), torch.no_grad():
        forecasts = [network(torch.from_numpy(windows[batch - window])) for batch in batches]
    periods = np.array([s.period if s.basis == "increment" else 1 for s in scaling])
    found = (samples.series[rows] - torch.cat(forecasts).numpy()) * periods
    errors = np.where(samples.known[rows], found, np.nan)
    return HistoryErrors(doubtful, np.searchsorted(samples.places, rows), errors)
