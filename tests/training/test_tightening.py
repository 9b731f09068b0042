"""The rewrites that make a live tick quick: each keeps the results, and does save work."""

import os
from collections import Counter
from pathlib import Path

import numpy as np
import onnx
import onnxruntime
import pytest
import torch

from gaugewatch_edge.bundle import sessions
from gaugewatch_edge.bundle.stepper import blank_readings
from gaugewatch_export.convert import trace
from gaugewatch_export.recurrence import preceding
from gaugewatch_training.model.methods.gdn_judge.judge.worksheet import throughout

ROWS, SENSORS = 3, 5


def drawn(*shape):
    return torch.randn(shape, generator=torch.Generator().manual_seed(sum(shape)))


@pytest.fixture
def one_tick_graph(tmp_path):
    """Export a function of a block, check it against torch, and give what one tick runs."""

    def export(function):
        module = torch.nn.Module()
        module.forward = lambda block: function(block.sin()).cos()
        model = trace(module, (drawn(ROWS, SENSORS, 2),), ["in"], ["out"], {"in": 2, "out": 2})
        for ticks, one_tick in ((1, True), (1, False), (7, False)):
            block, session = (
                drawn(ROWS, SENSORS, ticks),
                sessions.open_session(model, True, one_tick),
            )
            (found,) = session.run(None, {"in": block.numpy()})
            torch.testing.assert_close(torch.from_numpy(found), module(block))
        options = onnxruntime.SessionOptions()
        options.add_free_dimension_override_by_name(sessions.TICKS, 1)
        options.optimized_model_filepath = str(tmp_path / "tick.onnx")
        onnxruntime.InferenceSession(model, options)
        return onnx.load(tmp_path / "tick.onnx").graph

    return export


def work(graph):
    return Counter(node.op_type for node in graph.node if node.op_type not in ("Sin", "Cos"))


ZEROS, ONES = torch.zeros(1, SENSORS, 1), torch.ones(1, SENSORS, 1)
SOME = torch.tensor([[[0.0], [1], [0], [1], [1]]])
PRUNED = {
    "times one": (lambda x: ONES * x, {}),
    "over one": (lambda x: x / throughout(ONES, x), {}),
    "plus zero": (lambda x: ZEROS + x - ZEROS, {}),
    "a term with no weight": (lambda x: x + x.exp() * ZEROS * x.tanh(), {}),
    "a part of such a term": (lambda x: x + (x.exp() * ZEROS).split([1, 2])[0], {}),
    "wider than the other": (lambda x: x[:1] * ONES.repeat(4, 1, 1), {"Gather": 1, "Expand": 1}),
    "zero less it": (lambda x: ZEROS - x, {"Sub": 1}),
    "one over it": (lambda x: ONES / x.exp(), {"Exp": 1, "Div": 1}),
    "plus one": (lambda x: x + ONES, {"Add": 1}),
    "weights that differ": (lambda x: x * SOME, {"Mul": 1}),
}


@pytest.mark.parametrize(("function", "left"), PRUNED.values(), ids=PRUNED)
def test_arithmetic_goes_only_where_it_comes_to_nothing(one_tick_graph, function, left):
    assert work(one_tick_graph(function)) == left


@pytest.mark.parametrize("rows", [slice(1), slice(1, None), slice(-1, None), slice(0, 3, 2)])
def test_a_slice_of_rows_is_gathered(one_tick_graph, rows):
    assert work(one_tick_graph(lambda x: x[rows])) == {"Gather": 1}


def test_a_slice_of_sensors_is_left_alone(one_tick_graph):
    assert work(one_tick_graph(lambda x: x[:, 1:3])) == {"Slice": 1}


def test_a_delay_costs_one_tick_nothing(one_tick_graph):
    start = drawn(ROWS, SENSORS, 1)
    assert work(one_tick_graph(lambda x: x - preceding(start, x))) == {"Sub": 1}
    block = drawn(ROWS, SENSORS, 4)
    assert preceding(start, block).equal(torch.cat([start, block], 2)[:, :, :4])


def test_a_network_weighs_at_each_tick_only_the_rows_that_change(one_tick_graph):
    traits, weights, bias = 3 * drawn(2, SENSORS, 1), drawn(4, 2 * ROWS + 2), drawn(4, 1)

    def layer(x):
        rows = torch.cat([x, throughout(traits, x), x.exp()]).clamp(-2, 2)
        return torch.addmm(bias, weights, rows.reshape(len(rows), -1)).reshape(4, SENSORS, -1)

    graph = one_tick_graph(layer)
    (product,) = (node for node in graph.node if node.op_type == "Gemm")
    shapes = {tensor.name: list(tensor.dims) for tensor in graph.initializer}
    assert shapes[product.input[0]] == [4, 2 * ROWS]


def test_a_reopened_session_gives_the_same_bits_and_keeps_no_file_open(bundle, monkeypatch):
    reopened = sessions.open_session(bundle.model, one_tick=True)
    assert [
        file for file in Path("/proc/self/fd").iterdir() if "memfd:optimised" in str(file.resolve())
    ] == []
    monkeypatch.delattr(os, "memfd_create")
    plain = sessions.open_session(bundle.model, one_tick=True)
    orders = [session.get_session_options().execution_order for session in (reopened, plain)]
    assert orders == [onnxruntime.ExecutionOrder.PRIORITY_BASED, onnxruntime.ExecutionOrder.DEFAULT]
    readings, memory = blank_readings(len(bundle.spec.sensors), 1), bundle.stepper.start()[1]
    for values in drawn(30, len(bundle.spec.sensors), 1).numpy():
        readings[0], readings[1] = values, values < 1
        ours, theirs = (
            s.run(None, {"readings": readings, "memory": memory}) for s in (reopened, plain)
        )
        np.testing.assert_equal(ours, theirs)
        memory = ours[1]
