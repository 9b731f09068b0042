"""The weights that `python -m gaugewatch_training.model.pretraining` made."""

from pathlib import Path

import safetensors.numpy

from gaugewatch_edge.arrays import Floats32

WEIGHTS = Path(__file__).with_name("weights.safetensors")


def load_weights(part: str) -> dict[str, Floats32]:
    """Those of the `judge`, or of `hindsight`."""
    arrays = safetensors.numpy.load_file(WEIGHTS)
    return {k.removeprefix(f"{part}."): v for k, v in arrays.items() if k.startswith(f"{part}.")}
