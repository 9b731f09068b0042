"""A fitted forecaster with all that is needed to export it again."""

from dataclasses import dataclass

import msgspec
import numpy as np
import torch

from gaugewatch_edge.arrays import Bools, Floats32
from gaugewatch_edge.bundle.spec import Provenance, Rules, Scaling
from gaugewatch_edge.kinds import Severity
from gaugewatch_edge.sensors.quantities import AUXILIARY, Quantity
from gaugewatch_training.tables.site.config import ThresholdConfig

from ..networks.base import Network
from ..preparation.history import History
from ..preparation.labelled import LabelledHistory
from .history_errors import HistoryErrors


class Sensor(msgspec.Struct, frozen=True):
    """What is fixed about a sensor before training."""

    name: str
    unit: str
    rules: Rules
    scaling: Scaling
    candidates: tuple[str, ...] | None
    quantity: Quantity = "unknown"
    station: str | None = None


class ModelDescription(msgspec.Struct, frozen=True):
    """All of a checkpoint but its arrays."""

    method: str
    sensors: tuple[Sensor, ...]
    interval: int
    phase: int
    window: int
    width: int
    top_k: int
    thresholds: ThresholdConfig
    priorities: dict[str, Severity]
    provenance: Provenance

    def allowed(self) -> Bools:
        """Sensors x sensors: True at [i, j] where i may learn from j. Auxiliaries stand apart."""
        names = [sensor.name for sensor in self.sensors]
        allowed = np.ones((len(names), len(names)), dtype=bool)
        for row, sensor in zip(allowed, self.sensors, strict=True):
            if sensor.candidates is not None:
                row[:] = np.isin(names, sensor.candidates)
        of_water = np.array([sensor.quantity not in AUXILIARY for sensor in self.sensors])
        return allowed & np.outer(of_water, of_water)


@dataclass(frozen=True)
class Checkpoint:
    """A fitted forecaster, with all that is needed to make a bundle of it again.

    The history is kept because thresholds are calibrated on it.
    """

    description: ModelDescription
    network: Network
    history: History
    windows: Floats32  # count x sensors x window: real inputs, to check an export with
    judge: torch.nn.Module | None = None  # kept, so that a later release exports the same bundle
    history_errors: HistoryErrors | None = None  # where training has made it already
    labelled: LabelledHistory | None = None  # the thresholds learn from it
    migrated: bool = False  # its file held an earlier kind of judge, and this one is the package's
