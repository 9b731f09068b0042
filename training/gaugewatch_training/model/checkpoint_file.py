"""Write a checkpoint to a file, and read it back."""

from pathlib import Path

import msgspec
import numpy as np
import safetensors
import safetensors.numpy
import torch

from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.files import replacing

from .fitting.checkpoint import Checkpoint, ModelDescription
from .methods import find_method
from .preparation.history import History
from .preparation.labelled import LabelledHistory

# The newest that can be read. Format 2 adds the judge and format 3 the labelled readings, and each
# is written only where there are those.
CHECKPOINT_VERSION = 3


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
        "design": msgspec.json.encode(checkpoint.description).decode(),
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
    description = msgspec.json.decode(described, type=ModelDescription)
    method = find_method(description.method)
    network = method.untrained(description)
    network.load_state_dict(
        {k: torch.from_numpy(arrays[f"weights.{k}"]) for k in network.state_dict()}
    )
    judge = None
    if method.load_judge:
        names = method.load_judge(None).state_dict()
        judge = method.load_judge({k: torch.from_numpy(arrays[f"judge.{k}"]) for k in names})
    history = History(arrays["ticks"], arrays["values"])
    labelled = None
    if "labelled.marks" in arrays:
        as_read = History(arrays["labelled.ticks"], arrays["labelled.values"])
        labelled = LabelledHistory(as_read, arrays["labelled.marks"])
    return Checkpoint(description, network, history, arrays["windows"], judge, labelled=labelled)
