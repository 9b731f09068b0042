"""What passes from one tick to the next: a linear recurrence, and a delay.

In ONNX each has two branches, one for a block and a shorter one for a single tick.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import onnx
import torch
from onnx import TensorProto, helper, numpy_helper
from torch import Tensor

_DOMAIN, _RECURRENCE, _DELAY = "gaugewatch", "Recurrence", "Delay"
_ONE_TICK = "one_tick"


class _Recurrence(torch.autograd.Function):
    """The exporter writes a stand-in for this, which `write_branches` replaces."""

    @staticmethod
    def forward(
        _: Any, state: Tensor, kept: Tensor, added: Tensor, _shape: list[int]
    ) -> tuple[Tensor, Tensor]:
        shares, sums = (part.permute(2, 0, 1).numpy().copy() for part in (kept, added))
        latest = state.numpy()[:, :, 0]
        for share, row in zip(shares, sums, strict=True):
            row += share * latest
            latest = row
        every = torch.from_numpy(sums).permute(1, 2, 0).contiguous()
        return every[:, :, -1:].clone(), every

    @staticmethod
    def symbolic(
        graph: Any, state: Any, kept: Any, added: Any, shape: list[int]
    ) -> tuple[Any, Any]:
        after, sums = graph.op(
            f"{_DOMAIN}::{_RECURRENCE}", state, kept, added, shape_i=shape, outputs=2
        )
        return after.setType(state.type()), sums.setType(added.type())


class _Delay(torch.autograd.Function):
    """This too has a stand-in."""

    @staticmethod
    def forward(_: Any, start: Tensor, values: Tensor) -> Tensor:
        return torch.cat([start, values[:, :, :-1]], 2)

    @staticmethod
    def symbolic(graph: Any, start: Any, values: Any) -> Any:
        return graph.op(f"{_DOMAIN}::{_DELAY}", start, values).setType(values.type())


def recur(kept: Tensor, added: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
    """sum[t] = kept[t] x sum[t - 1] + added[t], from `state`. Gives every sum, and the last.

    All are rows x sensors x ticks, and `state` has one tick.
    """
    shape = [int(size) for size in state.shape[:2]]
    after, sums = _Recurrence.apply(state, kept, added, shape)  # type: ignore[no-untyped-call]
    return sums, after


def preceding(start: Tensor, values: Tensor) -> Tensor:
    """The values one tick earlier. `start` is those before the block."""
    return _Delay.apply(start, values)  # type: ignore[no-untyped-call]


def write_branches(model: onnx.ModelProto) -> None:
    """Put standard nodes in place of each stand-in that the exporter has left in `model`.

    A Scan takes as long to start as fifty other nodes, so a block of one tick goes round it.
    """
    nodes: list[onnx.NodeProto] = []
    for node in model.graph.node:
        if node.domain != _DOMAIN:
            nodes.append(node)
            continue
        if not any(_ONE_TICK in earlier.output for earlier in nodes):
            nodes += _is_one_tick(node.input[1])
        short, long = f"r{len(nodes)}a", f"r{len(nodes)}b"
        if node.op_type == _DELAY:
            one, many = _start_alone(short, node.input), _shift(long, node.input)
        else:
            shape = list(node.attribute[0].ints)
            one, many = _one_step(short, node.input), _scan(long, node.input, shape)
        branches = {"then_branch": one, "else_branch": many}
        nodes.append(helper.make_node("If", [_ONE_TICK], node.output, node.name, **branches))
    standard = [entry for entry in model.opset_import if entry.domain != _DOMAIN]
    del model.graph.node[:], model.opset_import[:]
    model.graph.node.extend(nodes)
    model.opset_import.extend(standard)


def _is_one_tick(block: str) -> list[onnx.NodeProto]:
    return [
        helper.make_node("Shape", [block], ["ticks"], start=2),
        helper.make_node("Constant", [], ["one"], value=numpy_helper.from_array(np.array([1]))),
        helper.make_node("Equal", ["ticks", "one"], [_ONE_TICK]),
    ]


def _one_step(name: str, inputs: Sequence[str]) -> onnx.GraphProto:
    state, kept, added = inputs
    faded, after, sums = (f"{name}{number}" for number in range(3))
    nodes = [
        helper.make_node("Mul", [kept, state], [faded]),
        helper.make_node("Add", [faded, added], [sums]),
        helper.make_node("Identity", [sums], [after]),
    ]
    return helper.make_graph(nodes, name, [], _floats([after, sums]))


def _scan(name: str, inputs: Sequence[str], shape: list[int]) -> onnx.GraphProto:
    names = [f"{name}{number}" for number in range(14)]
    before, kept, added, after, emitted, faded = names[:6]
    axis, start, shares, terms, end, by_tick, last, sums = names[6:]
    step = [
        helper.make_node("Mul", [kept, before], [faded]),
        helper.make_node("Add", [faded, added], [after]),
        helper.make_node("Identity", [after], [emitted]),
    ]
    # Older releases of onnxruntime need the shapes stated.
    body = helper.make_graph(step, name, _floats(names[:3], shape), _floats(names[3:5], shape))
    nodes = [
        helper.make_node("Constant", [], [axis], value_ints=[2]),
        helper.make_node("Squeeze", [inputs[0], axis], [start]),
        helper.make_node("Transpose", [inputs[1]], [shares], perm=[2, 0, 1]),
        helper.make_node("Transpose", [inputs[2]], [terms], perm=[2, 0, 1]),
        helper.make_node(
            "Scan", [start, shares, terms], [end, by_tick], body=body, num_scan_inputs=2
        ),
        helper.make_node("Unsqueeze", [end, axis], [last]),
        helper.make_node("Transpose", [by_tick], [sums], perm=[1, 2, 0]),
    ]
    return helper.make_graph(nodes, name, [], _floats([last, sums]))


def _start_alone(name: str, inputs: Sequence[str]) -> onnx.GraphProto:
    nodes = [helper.make_node("Identity", inputs[:1], [f"{name}0"])]
    return helper.make_graph(nodes, name, [], _floats([f"{name}0"]))


def _shift(name: str, inputs: Sequence[str]) -> onnx.GraphProto:
    first, last, axis, earlier, shifted = (f"{name}{number}" for number in range(5))
    nodes = [
        helper.make_node("Constant", [], [first], value_ints=[0]),
        helper.make_node("Constant", [], [last], value_ints=[-1]),
        helper.make_node("Constant", [], [axis], value_ints=[2]),
        helper.make_node("Slice", [inputs[1], first, last, axis], [earlier]),
        helper.make_node("Concat", [inputs[0], earlier], [shifted], axis=2),
    ]
    return helper.make_graph(nodes, name, [], _floats([shifted]))


def _floats(names: Sequence[str], shape: list[int] | None = None) -> list[onnx.ValueInfoProto]:
    return [helper.make_tensor_value_info(name, TensorProto.FLOAT, shape) for name in names]
