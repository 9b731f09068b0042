"""Convert a detector's whole step to ONNX, and prove that it agrees with torch."""

import numpy as np
import torch

from gaugewatch_edge.arrays import Floats32
from gaugewatch_edge.bundle import stepper as rows
from gaugewatch_edge.bundle.spec import SelfTest
from gaugewatch_edge.bundle.stepper import Stepper

from .convert import Converted, check_agreement, identify, trace

_SPIKE = 300.0  # usual steps


def convert_step(
    step: torch.nn.Module, state: tuple[torch.Tensor, ...], record: Floats32
) -> Converted:
    """Export `step`, which starts from `state`, and check it on a `record` (sensors x ticks)."""
    example = (torch.ones(rows.WATCHED + 1, len(record)), *state)
    model = trace(step, example, rows.INPUTS, rows.OUTPUTS)
    stepper, known = Stepper(model), record.astype(float).round(3)
    readings, *carried = stepper.start()
    readings[rows.PRESENT] = 1
    for values in known.T:
        readings[rows.VALUE] = values
        findings, *carried = _verify(step, stepper, readings, carried)
    answer = findings[[rows.SCORE, rows.EXPECTED]].flatten().astype(float).round(6)
    # A sound record alone would leave the handling of faults and gaps unchecked.
    readings[rows.VALUE, 0] += _SPIKE
    readings[rows.PRESENT, 1::2] = 0
    for _ in range(3):
        _, *carried = _verify(step, stepper, readings, carried)
    test = SelfTest(tuple(map(tuple, known.tolist())), tuple(answer.tolist()))
    return Converted(model, identify(model), test)


def _verify(
    step: torch.nn.Module, stepper: Stepper, readings: Floats32, state: list[Floats32]
) -> list[Floats32]:
    """torch's outputs for one tick, once onnxruntime has given the same from the same state."""
    with torch.no_grad():
        known = [part.numpy() for part in step(*map(torch.from_numpy, (readings, *state)))]
    ours, theirs = np.vstack(known), np.vstack(stepper(readings, *state))
    # float32 keeps about seven digits of a sensor's scaled value, which may be in the thousands.
    check_agreement(np.abs(theirs - ours) / (10 + np.abs(ours) + np.abs(readings[rows.VALUE])))
    return known
