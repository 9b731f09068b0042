"""Open a bundle's ONNX file in onnxruntime, set up to be quiet and small on a gateway."""

import os
from contextlib import suppress

from onnxruntime import ExecutionOrder, GraphOptimizationLevel, InferenceSession, SessionOptions

TICKS = "ticks"  # the axis of a judge's file that may have any length
_PROVIDERS = ["CPUExecutionProvider"]


def open_session(model: bytes, arena: bool = False, one_tick: bool = False) -> InferenceSession:
    """A session. For a judge that gets `one_tick` at a time, it leaves out what serves a block."""
    if one_tick:
        # The plain way needs no Linux and no /proc, and raises the error of a damaged file.
        with suppress(Exception):  # onnxruntime's exceptions share no narrower base
            return _reopened(model, arena)
    return InferenceSession(model, _options(arena, one_tick), _PROVIDERS)


def _reopened(model: bytes, arena: bool) -> InferenceSession:
    """A session for one tick, on the graph as an earlier session has optimised it.

    The results are the same. But with no rewriting left to do, and with the nodes run in the order
    in which they are read, a tick takes about a twentieth less time. No disk is written to.
    """
    with os.fdopen(os.memfd_create("optimised"), "rb") as optimised:
        options = _options(arena, one_tick=True)
        options.optimized_model_filepath = f"/proc/self/fd/{optimised.fileno()}"
        InferenceSession(model, options, _PROVIDERS)
        options = _options(arena, one_tick=True)
        options.graph_optimization_level = GraphOptimizationLevel.ORT_DISABLE_ALL
        options.execution_order = ExecutionOrder.PRIORITY_BASED
        return InferenceSession(optimised.read(), options, _PROVIDERS)


def _options(arena: bool, one_tick: bool) -> SessionOptions:
    options = SessionOptions()
    options.intra_op_num_threads = 1
    options.inter_op_num_threads = 1
    options.enable_cpu_mem_arena = arena
    # The plan of a run already lays buffers over one another. Sharing them too only costs time.
    options.enable_mem_reuse = False
    options.log_severity_level = 4
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    if one_tick:
        options.add_free_dimension_override_by_name(TICKS, 1)
    return options
