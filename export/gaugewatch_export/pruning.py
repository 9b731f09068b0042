"""Take out the arithmetic that comes to nothing at one site.

The judge weighs many terms by what each sensor is. Where no sensor is a thermometer, say, the
weights of a thermometer's terms are all 0. Every value that a judge works with is finite.
"""

import onnx
from onnx import helper, numpy_helper

# For each operator, the places of the inputs at which a number changes nothing, and that number.
_NEUTRAL = {"Add": ((0, 1), 0), "Sub": ((1,), 0), "Mul": ((0, 1), 1), "Div": ((1,), 1)}
_COPYING = {"Expand", "Gather", "Split"}  # these give only numbers that their first input has


def prune(graph: onnx.GraphProto) -> None:
    """Where one operand is the result, only expand it to the shape of the other.

    For single ticks, onnxruntime then drops that node, and all that served only the other operand.
    Every constant must be an initializer by now.
    """
    constants = ((t.name, numpy_helper.to_array(t)) for t in graph.initializer)
    even = {name: v.flat[0] for name, v in constants if v.size and v.min() == v.max()}
    nodes = []
    for node in graph.node:
        if (place := _deciding(node, even)) is not None:
            shape = f"{node.output[0]} shape"
            nodes.append(helper.make_node("Shape", [node.input[1 - place]], [shape]))
            node = helper.make_node("Expand", [node.input[place], shape], node.output)
        if node.op_type in _COPYING and node.input[0] in even:
            even |= dict.fromkeys(node.output, even[node.input[0]])
        nodes.append(node)
    del graph.node[:]
    graph.node.extend(nodes)


def _deciding(node: onnx.NodeProto, even: dict[str, float]) -> int | None:
    """The place of the operand that is the node's result, if one is.

    `even` has the tensors that hold one number throughout.
    """
    places, neutral = _NEUTRAL.get(node.op_type, ((), 0))
    for place in places:
        number = even.get(node.input[place])
        if number == neutral:
            return 1 - place
        if number == 0 and node.op_type == "Mul":
            return place
    return None
