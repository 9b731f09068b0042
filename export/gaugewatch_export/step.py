"""Convert a forecaster and its judge to one ONNX file, and prove that it agrees with torch."""

import numpy as np
import torch

from gaugewatch_edge.arrays import Floats32
from gaugewatch_edge.bundle import findings as rows
from gaugewatch_edge.bundle.spec import SelfTest
from gaugewatch_edge.bundle.stepper import INPUTS, OUTPUTS, Stepper, blank_readings

from .convert import Converted, check_agreement, identify, trace

_SPIKE = 300.0  # usual steps
_TRACED_TICKS, _TROUBLED_TICKS = 2, 3


def convert_step(judge: torch.nn.Module, start: torch.Tensor, record: Floats32) -> Converted:
    """Export `judge`, whose memory begins as `start`, and check it on `record` (sensors x ticks).

    torch takes the record as one block and onnxruntime a tick at a time, and the other way round
    for what follows, so that the check also shows a block's length not to matter.
    """
    known = record.astype(float).round(3)
    sound, troubled = (blank_readings(len(record), n) for n in (known.shape[1], _TROUBLED_TICKS))
    sound[rows.VALUE], sound[rows.PRESENT] = known, 1
    # A sound record alone would leave the handling of faults and gaps unchecked.
    troubled[rows.VALUE], troubled[rows.PRESENT, ::2] = known[:, -1:], 1
    troubled[rows.VALUE, 0] += _SPIKE
    example = torch.from_numpy(sound[:, :, :1].repeat(_TRACED_TICKS, 2)), start
    model = trace(judge, example, INPUTS, OUTPUTS, {INPUTS[0]: 2, OUTPUTS[0]: 2})
    stepper = Stepper(model)
    with torch.no_grad():
        findings, memory = judge(torch.from_numpy(sound), start)
        later, after = [], memory
        for tick in torch.from_numpy(troubled).split(1, 2):
            found, after = judge(tick, after)
            later.append(found)
    answer = findings[[rows.SCORE, rows.EXPECTED], :, -1].flatten().numpy()
    _compare(answer, stepper.answer(known.astype(np.float32)), np.tile(known[:, -1], 2))
    theirs, _, kept = stepper(troubled, stepper.start()[0], memory.numpy())
    _compare(torch.cat(later, 2).numpy(), theirs, troubled[rows.VALUE])
    _compare(after.numpy(), kept, troubled[rows.VALUE, :, 0])
    test = SelfTest(
        tuple(map(tuple, known.tolist())), tuple(answer.astype(float).round(6).tolist())
    )
    return Converted(model, identify(model), test)


def _compare(ours: Floats32, theirs: Floats32, values: np.ndarray) -> None:
    # float32 keeps about seven digits of a sensor's scaled value, which may be in the thousands.
    check_agreement(np.abs(theirs - ours) / (10 + np.abs(ours) + np.abs(values)))
