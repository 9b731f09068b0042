"""A fitted forecaster with all that is needed to export it again, and its file."""

from dataclasses import dataclass
from pathlib import Path

import msgspec
import numpy as np
import safetensors
import safetensors.numpy
import torch

from gaugewatch_edge.arrays import Bools, Floats32
from gaugewatch_edge.bundle.spec import Provenance, Rules, Scaling, Severity
from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.files import replacing

from ..judge.network import JudgeNetwork, load_network
from ..networks.base import Network
from ..quantities import Quantity
from ..site import ThresholdConfig
from .history import History
from .labelled import LabelledHistory
from .methods import find_method
from .rehearsal import Rehearsal

# The newest that can be read. Format 2 adds the judge and format 3 the labelled readings, and each
# is written only where there are those.
CHECKPOINT_VERSION = 3


class Sensor(msgspec.Struct, frozen=True):
    """What is fixed about a sensor before training."""

    name: str
    unit: str
    rules: Rules
    scaling: Scaling
    candidates: tuple[str, ...] | None
    quantity: Quantity = "unknown"
    station: str | None = None


class Design(msgspec.Struct, frozen=True):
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
        """Sensors x sensors: True at [i, j] where i may learn from j."""
        names = [sensor.name for sensor in self.sensors]
        allowed = np.ones((len(names), len(names)), dtype=bool)
        for row, sensor in zip(allowed, self.sensors, strict=True):
            if sensor.candidates is not None:
                row[:] = np.isin(names, sensor.candidates)
        return allowed

    def network(self) -> Network:
        """An untrained network of this shape."""
        kind = find_method(self.method).network
        return kind(torch.from_numpy(self.allowed()), self.window, self.width, self.top_k)


@dataclass(frozen=True)
class Checkpoint:
    """The history is kept because thresholds are calibrated on it."""

    design: Design
    network: Network
    history: History
    windows: Floats32  # count x sensors x window: real inputs, to check an export with
    judge: JudgeNetwork | None = None  # kept, so that a later release exports the same bundle
    rehearsal: Rehearsal | None = None  # where training has made it already
    labelled: LabelledHistory | None = None  # the thresholds learn from it


def save_checkpoint(checkpoint: Checkpoint, path: Path) -> None:
    """Write a safetensors file: arrays and JSON, nothing that runs on loading."""
    arrays = {f"weights.{k}": v.numpy() for k, v in checkpoint.network.state_dict().items()}
    if checkpoint.judge:
        arrays |= {f"judge.{k}": v.numpy() for k, v in checkpoint.judge.state_dict().items()}
    arrays |= {"ticks": checkpoint.history.ticks, "values": checkpoint.history.values}
    if labelled := checkpoint.labelled:
        arrays |= {
            "labelled.ticks": labelled.history.ticks,
            "labelled.values": labelled.history.values,
            "labelled.marks": labelled.marks,
        }
    arrays = {
        k: np.ascontiguousarray(v) for k, v in (arrays | {"windows": checkpoint.windows}).items()
    }
    notes = {
        "format_version": str(3 if labelled else 2 if checkpoint.judge else 1),
        "design": msgspec.json.encode(checkpoint.design).decode(),
    }
    with replacing(path) as draft:
        draft.write_bytes(safetensors.numpy.save(arrays, notes))


def load_checkpoint(path: Path) -> Checkpoint:
    """Read what `save_checkpoint` wrote."""
    if not path.is_file():
        raise GaugewatchError(f"{path}: no such file; `train` saves a checkpoint beside its bundle")
    try:
        with safetensors.safe_open(path, "numpy") as file:
            notes = file.metadata() or {}
        version = int(notes["format_version"])
        if version <= CHECKPOINT_VERSION:
            return _assemble(notes["design"], safetensors.numpy.load_file(path))
    except (safetensors.SafetensorError, OSError, KeyError, ValueError, RuntimeError) as error:
        raise GaugewatchError(f"{path}: damaged, or not a gaugewatch checkpoint: {error}") from None
    raise GaugewatchError(
        f"{path}: format version {version} is newer than this gaugewatch reads; upgrade gaugewatch"
    )


def _assemble(described: str, arrays: dict[str, np.ndarray]) -> Checkpoint:
    design = msgspec.json.decode(described, type=Design)
    network = design.network()
    network.load_state_dict(
        {k: torch.from_numpy(arrays[f"weights.{k}"]) for k in network.state_dict()}
    )
    judge = None
    if find_method(design.method).judged:
        names = load_network().state_dict()
        judge = load_network({k: torch.from_numpy(arrays[f"judge.{k}"]) for k in names})
    history = History(arrays["ticks"], arrays["values"])
    labelled = None
    if "labelled.marks" in arrays:
        as_read = History(arrays["labelled.ticks"], arrays["labelled.values"])
        labelled = LabelledHistory(as_read, arrays["labelled.marks"])
    return Checkpoint(design, network, history, arrays["windows"], judge, labelled=labelled)
