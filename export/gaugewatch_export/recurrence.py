"""A linear recurrence over ticks, which torch runs as a loop and ONNX as one Scan node."""

from typing import Any

import onnx
import torch
from onnx import TensorProto, helper
from torch import Tensor

_DOMAIN, _STAND_IN = "gaugewatch", "Recurrence"
# Keeps a fading sum from reaching the subnormal numbers, on which processors are very slow.
_TRICKLE = 1e-20


class _Recurrence(torch.autograd.Function):
    """Ticks are on the first axis. The exporter writes a stand-in, which `write_scans` replaces."""

    @staticmethod
    def forward(
        _: Any, state: Tensor, kept: Tensor, added: Tensor, _shape: list[int]
    ) -> tuple[Tensor, Tensor]:
        sums, latest = added.numpy().copy(), state.numpy()
        for share, row in zip(kept.numpy(), sums, strict=True):
            row += share * latest
            latest = row
        return torch.from_numpy(latest.copy()), torch.from_numpy(sums)

    @staticmethod
    def symbolic(
        graph: Any, state: Any, kept: Any, added: Any, shape: list[int]
    ) -> tuple[Any, Any]:
        after, sums = graph.op(
            f"{_DOMAIN}::{_STAND_IN}", state, kept, added, shape_i=shape, outputs=2
        )
        return after.setType(state.type()), sums.setType(added.type())


def recur(kept: Tensor, added: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
    """sum[t] = kept[t] x sum[t - 1] + added[t], from `state`. Gives every sum, and the last.

    `state` is rows x sensors, and the others are rows x sensors x ticks.
    """
    by_tick = (part.permute(2, 0, 1).contiguous() for part in (kept, added + _TRICKLE))
    shape = [int(size) for size in state.shape]
    after, sums = _Recurrence.apply(state, *by_tick, shape)  # type: ignore[no-untyped-call]
    return sums.permute(1, 2, 0).contiguous(), after


def write_scans(model: onnx.ModelProto) -> None:
    """Put a standard Scan in place of each stand-in that the exporter has left in `model`."""
    for number, node in enumerate(model.graph.node):
        if node.domain == _DOMAIN:
            body = _body(number, list(node.attribute[0].ints))
            scan = helper.make_node(
                "Scan", node.input, node.output, node.name, body=body, num_scan_inputs=2
            )
            node.CopyFrom(scan)
    standard = [entry for entry in model.opset_import if entry.domain != _DOMAIN]
    del model.opset_import[:]
    model.opset_import.extend(standard)


def _body(number: int, shape: list[int]) -> onnx.GraphProto:
    """Older releases of onnxruntime need the shapes stated."""
    names = [f"scan{number}_{part}" for part in ("before", "kept", "added", "after", "sum")]
    before, kept, added, after, emitted = names
    faded = f"scan{number}_faded"
    nodes = [
        helper.make_node("Mul", [kept, before], [faded]),
        helper.make_node("Add", [faded, added], [after]),
        helper.make_node("Identity", [after], [emitted]),
    ]
    ends = [helper.make_tensor_value_info(name, TensorProto.FLOAT, shape) for name in names]
    return helper.make_graph(nodes, f"recurrence{number}", ends[:3], ends[3:])
