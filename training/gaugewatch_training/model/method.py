"""What a method is made of. Each folder of `methods/` describes its own with these records."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import torch
from torch import nn
from torch.nn import functional

from gaugewatch_edge.arrays import Floats, Ints
from gaugewatch_edge.bundle.loading import Bundle
from gaugewatch_edge.bundle.spec import Scaling

from .fitting.checkpoint import Checkpoint, ModelDescription
from .networks.base import Loss, Network
from .preparation.scaling import standardise


@dataclass(frozen=True)
class Adjustment:
    """What the labels did to one sensor's threshold."""

    sensor: str
    faults: int  # stretches of readings that the judge scored
    rejected: int
    before: float
    after: float


@dataclass(frozen=True)
class Calibrated:
    """A bundle with its thresholds, and the forecast errors that its skill is measured by."""

    bundle: Bundle
    rows: Ints  # of the history
    errors: Floats  # those rows x sensors, in the sensors' units; NaN where not held out
    adjustments: Sequence[Adjustment] = ()


@dataclass(frozen=True)
class Method:
    """One way to judge a site: a forecaster, how to train it, and how to set its thresholds."""

    name: str
    network: type[Network]
    calibrate: Callable[[Checkpoint, "Method"], Calibrated]
    window: int
    width: int = 1
    steps: int = 0  # with none, it is fitted in its network's `prime`
    learning_rate: float = 3e-3
    loss: Loss = functional.mse_loss
    scaling: Callable[[Ints, Floats, int], Scaling] = standardise
    tau: float | None = None
    warm_up: int | None = None  # readings before the first verdict; a whole window if None
    forbids_negatives: bool = False
    screens_history: bool = False  # blanks its plainest faults before learning from it
    aims_for_alert_rate: bool = False
    identifies_sensors: bool = False  # guesses their quantities, stations and limits
    learns_from_labels: bool = False  # any method leaves labelled faults out of its history
    bytes_per_cell: int = 100  # at the peak of training, where errors and scores are all kept
    load_judge: Callable[[], nn.Module] | None = None  # gives a pretrained judge for its bundles

    @property
    def takes_tau(self) -> bool:
        """Whether its thresholds can be set as a percentile."""
        return self.aims_for_alert_rate or self.tau is not None

    def untrained(self, description: ModelDescription) -> Network:
        """Its network, in the described shape."""
        allowed = torch.from_numpy(description.allowed())
        return self.network(allowed, description.window, description.width, description.top_k)
