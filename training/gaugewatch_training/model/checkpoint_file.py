"""Write a checkpoint to a file, and read it back."""

from pathlib import Path

import msgspec
import numpy as np
import safetensors
import safetensors.numpy
import torch
from msgspec import structs

from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.files import replacing
from gaugewatch_edge.sensors.quantities import AUXILIARY, guess_quantity
from gaugewatch_training.tables.site.config import SensorConfig

from .fitting.checkpoint import Checkpoint, ModelDescription, Sensor
from .methods import find_method
from .preparation.history import History, columns
from .preparation.identity import identify_sensor
from .preparation.labelled import LabelledHistory

# The newest that can be read. A method with no judge writes format 1. Formats 2 and 3, the second
# with labelled readings, hold the judge that took a tick at a time, and 4 to 6 ones with other
# features or networks.
CHECKPOINT_VERSION = 7
_WITH_TODAYS_SENSORS = 4  # the first format whose sensors need not be identified again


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
        "format_version": str(CHECKPOINT_VERSION if checkpoint.judge else 1),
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
            return _assemble(version, notes["design"], safetensors.numpy.load_file(path))
    except (safetensors.SafetensorError, OSError, KeyError, ValueError, RuntimeError) as error:
        raise GaugewatchError(f"{path}: damaged, or not a gaugewatch checkpoint: {error}") from None
    raise GaugewatchError(
        f"{path}: format version {version} is newer than this gaugewatch reads; upgrade gaugewatch"
    )


def _assemble(version: int, described: str, arrays: dict[str, np.ndarray]) -> Checkpoint:
    description = msgspec.json.decode(described, type=ModelDescription)
    method = find_method(description.method)
    history = History(arrays["ticks"], arrays["values"])
    migrated = bool(method.load_judge) and version < CHECKPOINT_VERSION
    if migrated and version < _WITH_TODAYS_SENSORS:
        description = _identify_again(description, history)
    network = method.untrained(description)
    network.load_state_dict(
        {k: torch.from_numpy(arrays[f"weights.{k}"]) for k in network.state_dict()}
    )
    judge = method.load_judge() if method.load_judge else None
    if judge and not migrated:
        judge.load_state_dict(
            {k: torch.from_numpy(arrays[f"judge.{k}"]) for k in judge.state_dict()}
        )
    labelled = None
    if "labelled.marks" in arrays:
        as_read = History(arrays["labelled.ticks"], arrays["labelled.values"])
        labelled = LabelledHistory(as_read, arrays["labelled.marks"])
    return Checkpoint(
        description, network, history, arrays["windows"], judge, None, labelled, migrated
    )


def _identify_again(description: ModelDescription, history: History) -> ModelDescription:
    """Add what formats 2 and 3 did not know: upper limits, error codes, rain and batteries."""

    def renewed(sensor: Sensor, column: np.ndarray) -> Sensor:
        rules, guess = sensor.rules, guess_quantity(sensor.name, sensor.unit)
        quantity = guess if sensor.quantity == "unknown" and guess in AUXILIARY else sensor.quantity
        given = SensorConfig(
            min=rules.min, max=rules.max, missing_values=rules.missing_values, quantity=quantity
        )
        found = identify_sensor(sensor.name, sensor.unit, column, given).rules()
        rules = structs.replace(rules, min=found.min, max=found.max, error_codes=found.error_codes)
        return structs.replace(sensor, quantity=quantity, rules=rules)

    sensors = map(renewed, description.sensors, columns(history.values))
    return structs.replace(description, sensors=tuple(sensors))
