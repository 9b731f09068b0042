"""Run a bundle's ONNX forecaster."""

import onnxruntime

from ..arrays import Floats32

INPUT = "window"
OUTPUT = "forecast"
TICKS = "ticks"  # the axis of a judge's file that may have any length


def open_session(
    model: bytes, arena: bool = False, one_tick: bool = False
) -> onnxruntime.InferenceSession:
    """An onnxruntime session, set up to be quiet and small on a gateway.

    Told that a judge will get only `one_tick` at a time, it leaves out all that serves a block.
    """
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    options.inter_op_num_threads = 1
    options.enable_cpu_mem_arena = arena
    # The plan of a run already lays buffers over one another. Sharing them too only costs time.
    options.enable_mem_reuse = False
    options.log_severity_level = 4
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    if one_tick:
        options.add_free_dimension_override_by_name(TICKS, 1)
    return onnxruntime.InferenceSession(model, options, providers=["CPUExecutionProvider"])


class Forecaster:
    """The model of a bundle in format 1: a window in, a forecast out."""

    def __init__(self, model: bytes) -> None:
        self._session = open_session(model)

    def __call__(self, window: Floats32) -> Floats32:
        """Forecast the next scaled value: sensors x window in, oldest first; sensors out."""
        return self._session.run([OUTPUT], {INPUT: window[None]})[0][0]
