"""Make a judge's ONNX graph quicker and smaller, with no change to its results but rounding."""

from collections.abc import Iterable, Iterator

import numpy as np
import onnx
from onnx import helper, numpy_helper

from .pruning import prune
from .rows import move_fewer_rows

_LARGE = 1000  # numbers
_BROADCASTING = {"Add", "Sub", "Mul", "Div", "Min", "Max", "Less", "Greater"}


def tighten(model: onnx.ModelProto) -> None:
    """Rewrite `model` as the exporter left it."""
    _raise_scalars(model)
    _share_constants(model.graph)
    move_fewer_rows(model)
    prune(model.graph)
    _drop_idle_nodes(model.graph)
    _share_constants(model.graph)
    _halve_weights(model.graph)
    _shorten_names(model.graph)


def _raise_scalars(model: onnx.ModelProto) -> None:
    """Give each scalar as many axes as the tensor that it meets.

    Otherwise onnxruntime goes through a tensor whose last axis has a length of 1 a number at a
    time, thirty times more slowly. With one tick in a block, every tensor is such a one.
    """
    inferred = onnx.shape_inference.infer_shapes(model).graph
    axes = {entry.name: len(entry.type.tensor_type.shape.dim) for entry in inferred.value_info}
    scalars = {
        node.output[0]: numpy_helper.to_array(node.attribute[0].t)
        for node in model.graph.node
        if node.op_type == "Constant" and not node.attribute[0].t.dims
    }
    for node in model.graph.node:
        if node.op_type in _BROADCASTING and (count := axes.get(node.output[0])):
            for place, name in enumerate(node.input):
                if name in scalars:
                    node.input[place] = f"{node.output[0]} {place}"
                    raised = scalars[name].reshape([1] * count)
                    model.graph.initializer.append(
                        numpy_helper.from_array(raised, node.input[place])
                    )


def _share_constants(graph: onnx.GraphProto) -> None:
    """Keep one of each constant that is used, as an initializer."""
    given = {tensor.name: tensor for tensor in graph.initializer}
    given |= {n.output[0]: n.attribute[0].t for n in graph.node if n.op_type == "Constant"}
    nodes = [node for node in graph.node if node.op_type != "Constant"]
    kept: dict[object, onnx.TensorProto] = {}
    for node in _with_inner(nodes):
        for place, name in enumerate(node.input):
            if name in given:
                values = numpy_helper.to_array(given[name])
                key = values.dtype, values.shape, values.tobytes()
                kept.setdefault(key, numpy_helper.from_array(values, f"c{len(kept):x}"))
                node.input[place] = kept[key].name
    del graph.node[:], graph.initializer[:]
    graph.node.extend(nodes)
    graph.initializer.extend(kept.values())


def _drop_idle_nodes(graph: onnx.GraphProto) -> None:
    """Keep only the nodes that an output depends on."""
    needed, nodes = {output.name for output in graph.output}, []
    for node in reversed(graph.node):
        if needed.intersection(node.output):
            needed.update(name for inner in _with_inner([node]) for name in inner.input)
            nodes.append(node)
    del graph.node[:]
    graph.node.extend(reversed(nodes))


def _halve_weights(graph: onnx.GraphProto) -> None:
    """Store in half precision each large constant that loses nothing by it."""
    for tensor in graph.initializer:
        values = numpy_helper.to_array(tensor)
        if values.dtype != np.float32 or values.size < _LARGE:
            continue
        with np.errstate(over="ignore"):
            halved = values.astype(np.float16)
        if (halved == values).all():
            name = tensor.name
            tensor.CopyFrom(numpy_helper.from_array(halved, f"{name}h"))
            graph.node.insert(0, helper.make_node("Cast", [tensor.name], [name], to=tensor.FLOAT))


def _shorten_names(graph: onnx.GraphProto) -> None:
    """The exporter's names are a sixth of a judge's file, which may go over a mobile link."""
    made = (name for node in graph.node for name in node.output)
    outputs = {output.name for output in graph.output}
    short = {name: f"v{number:x}" for number, name in enumerate(made) if name not in outputs}
    for number, node in enumerate(graph.node):
        node.name = f"{number:x}"
    for node in _with_inner(graph.node):
        for names in (node.input, node.output):
            names[:] = [short.get(name, name) for name in names]
    del graph.value_info[:]


def _with_inner(nodes: Iterable[onnx.NodeProto]) -> Iterator[onnx.NodeProto]:
    """The nodes, and those of the graphs that they hold."""
    for node in nodes:
        yield node
        for attribute in node.attribute:
            yield from _with_inner(attribute.g.node)
