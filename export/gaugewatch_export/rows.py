"""Rewrite the nodes that move a judge's rows about, so that a single tick has less to do.

A row is a place on a tensor's first axis. Every constant must be an initializer by now.
"""

import numpy as np
import onnx
from onnx import helper, numpy_helper


class _Graph:
    """A model's graph, with what is known of its tensors before it runs."""

    def __init__(self, model: onnx.ModelProto) -> None:
        self._graph = graph = model.graph
        inferred = onnx.shape_inference.infer_shapes(model, data_prop=True).graph
        self.rows = {
            entry.name: axes[0].dim_value
            for entry in inferred.value_info
            if (axes := entry.type.tensor_type.shape.dim) and axes[0].HasField("dim_value")
        }
        self.constants = {t.name: numpy_helper.to_array(t) for t in graph.initializer}
        self._makers = {name: node for node in graph.node for name in node.output}

    def made_by(self, name: str, operator: str) -> onnx.NodeProto | None:
        """The node that gives a tensor, if it is of that kind."""
        node = self._makers.get(name)
        return node if node and node.op_type == operator else None

    def add_constant(self, values: np.ndarray) -> str:
        """Gives its name."""
        name = f"added {len(self._graph.initializer)}"
        self._graph.initializer.append(numpy_helper.from_array(values, name))
        return name


def move_fewer_rows(model: onnx.ModelProto) -> None:
    """Rewrite `model`. It may be left with nodes that serve nothing."""
    graph, nodes = _Graph(model), []
    for node in model.graph.node:
        nodes += _gathered(node, graph) or _with_fixed_rows_apart(node, graph) or [node]
    del model.graph.node[:]
    model.graph.node.extend(nodes)


def _gathered(node: onnx.NodeProto, graph: _Graph) -> list[onnx.NodeProto]:
    """A Gather in place of a Slice of rows, which takes onnxruntime twice as long."""
    if node.op_type != "Slice" or node.input[0] not in graph.rows:
        return []
    bounds = [graph.constants[name].tolist() for name in node.input[1:] if name in graph.constants]
    match bounds:
        case [[start], [end], [0], [step]]:
            rows = np.arange(graph.rows[node.input[0]], dtype=np.int64)[start:end:step]
            inputs = [node.input[0], graph.add_constant(rows)]
            return [helper.make_node("Gather", inputs, node.output)]
    return []


def _with_fixed_rows_apart(node: onnx.NodeProto, graph: _Graph) -> list[onnx.NodeProto]:
    """A network's first layer as two, of which one reads the rows that are the same at every tick.

    For single ticks, onnxruntime works that one out once for all. The sums round differently.
    """
    if not (
        node.op_type == "Gemm"
        and node.input[0] in graph.constants
        and (flattened := graph.made_by(node.input[1], "Reshape"))
        and (bounded := graph.made_by(flattened.input[0], "Clip"))
        and (joined := graph.made_by(bounded.input[0], "Concat"))
        and all(part in graph.rows for part in joined.input)
    ):
        return []
    fixed = np.array([_is_fixed(part, graph) for part in joined.input])
    if fixed.all() or not fixed.any():
        return []
    counts, weights = [graph.rows[part] for part in joined.input], graph.constants[node.input[0]]

    def layer(chosen: np.ndarray, bias: str, sums: str) -> list[onnx.NodeProto]:
        parts = [part for part, wanted in zip(joined.input, chosen, strict=True) if wanted]
        own = graph.add_constant(weights[:, chosen.repeat(counts)])
        together, within, flat = (f"{sums} {step}" for step in range(3))
        return [
            helper.make_node("Concat", parts, [together], axis=0),
            helper.make_node("Clip", [together, *bounded.input[1:]], [within]),
            helper.make_node("Flatten", [within], [flat]),
            helper.make_node("Gemm", [own, flat, bias], [sums]),
        ]

    settled = f"{node.output[0]} fixed"
    return layer(fixed, node.input[2], settled) + layer(~fixed, settled, node.output[0])


def _is_fixed(name: str, graph: _Graph) -> bool:
    spread = graph.made_by(name, "Expand")
    return spread is not None and spread.input[0] in graph.constants
