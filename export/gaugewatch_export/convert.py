"""Convert a torch forecaster to ONNX, and prove that the two agree."""

import hashlib
import io
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import onnx
import torch

from gaugewatch_edge.arrays import Floats32
from gaugewatch_edge.bundle.forecaster import INPUT, OUTPUT, Forecaster
from gaugewatch_edge.bundle.sessions import TICKS
from gaugewatch_edge.bundle.spec import ModelFile, SelfTest
from gaugewatch_edge.errors import GaugewatchError

from .recurrence import write_branches
from .tightening import tighten

# Old enough for every onnxruntime that a gateway is likely to have.
OPSET = 17
IR_VERSION = 8
TOLERANCE = 1e-4


@dataclass(frozen=True)
class Converted:
    """model.onnx, with the entries of bundle.json that vouch for it."""

    model: bytes
    file: ModelFile
    self_test: SelfTest


def trace(
    module: torch.nn.Module,
    example: tuple[torch.Tensor, ...],
    inputs: Sequence[str],
    outputs: Sequence[str],
    tick_axes: Mapping[str, int] | None = None,
) -> bytes:
    """The ONNX file of `module`, for inputs shaped as in `example`.

    `tick_axes` has the axis that may be of any length, for the inputs and outputs that have one.
    """
    module.eval()
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        # The newer exporter starts at opset 18 and takes several times as long.
        warnings.simplefilter("ignore", DeprecationWarning)
        # Tracing warns of other input shapes, and there are none. Callers check the result.
        warnings.simplefilter("ignore", torch.jit.TracerWarning)  # type: ignore[attr-defined]
        warnings.filterwarnings("ignore", "Exporting a model to ONNX with a batch_size")
        torch.onnx.export(
            module,
            example,
            buffer,  # type: ignore[arg-type]
            input_names=list(inputs),
            output_names=list(outputs),
            opset_version=OPSET,
            dynamic_axes={name: {axis: TICKS} for name, axis in (tick_axes or {}).items()},
            dynamo=False,
        )
    graph = onnx.load_from_string(buffer.getvalue())
    if tick_axes:
        write_branches(graph)
        tighten(graph)
    graph.ir_version = IR_VERSION
    onnx.checker.check_model(graph)
    return graph.SerializeToString()


def convert(network: torch.nn.Module, windows: Floats32) -> Converted:
    """Export `network`, and check it on real `windows` (count x sensors x window)."""
    model = trace(network, (torch.from_numpy(windows[:1]),), [INPUT], [OUTPUT])
    verify(network, model, windows)

    known = windows[len(windows) // 2].astype(float).round(3)
    answer = _run_torch(network, known.astype(np.float32)).astype(float).round(6)
    return Converted(
        model,
        identify(model),
        SelfTest(tuple(map(tuple, known.tolist())), tuple(answer.tolist())),
    )


def identify(model: bytes) -> ModelFile:
    """What bundle.json says of the file."""
    return ModelFile(hashlib.sha256(model).hexdigest(), OPSET, IR_VERSION)


def verify(network: torch.nn.Module, model: bytes, windows: Floats32) -> None:
    """Fail if onnxruntime and torch differ by more than `TOLERANCE` on any window."""
    forecaster = Forecaster(model)
    with torch.no_grad():
        known = network(torch.from_numpy(windows)).numpy()
    check_agreement(np.abs(np.array([forecaster(window) for window in windows]) - known))


def check_agreement(differences: Floats32) -> None:
    """Fail if any is above `TOLERANCE`, or is not a number."""
    worst = float(differences.max())
    if not worst <= TOLERANCE:
        raise GaugewatchError(
            f"export failed: onnxruntime and torch differ by {worst:.2g}, above {TOLERANCE:g}; "
            "look for wild values in the training data, and exclude them with min and max"
        )


def _run_torch(network: torch.nn.Module, window: Floats32) -> Floats32:
    with torch.no_grad():
        return network(torch.from_numpy(window[None]))[0].numpy()
