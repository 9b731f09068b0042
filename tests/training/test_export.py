"""Bundles and checkpoints on disk."""

import copy
import json
import shutil

import numpy as np
import onnx
import pytest
import torch

from gaugewatch_edge.bundle.loading import load_bundle
from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_export import step, writing
from gaugewatch_export.convert import convert, trace, verify
from gaugewatch_export.ramp import ramp
from gaugewatch_training.model.bundling import make_bundle
from gaugewatch_training.model.checkpoint_file import load_checkpoint, save_checkpoint
from gaugewatch_training.model.training import train
from gaugewatch_training.simulation.case import simulate
from gaugewatch_training.tables.site.config import ModelConfig, SiteConfig


def test_opset_and_ir_are_pinned(bundle):
    model = onnx.load_from_string(bundle.model)
    assert (model.ir_version, [entry.version for entry in model.opset_import]) == (8, [17])


@pytest.mark.parametrize("sensors", [4, 50])  # the GDN mixes many sensors in another way
def test_no_arithmetic_is_left_on_a_bare_scalar_which_would_slow_a_live_tick(sensors):
    history = simulate("euclidean", sensors, 600, 50, faults=0).train
    bundle = make_bundle(train(history, SiteConfig(model=ModelConfig(steps=1))))
    graph = onnx.load_from_string(bundle.model).graph
    scalars = {tensor.name for tensor in graph.initializer if not tensor.dims}
    arithmetic = [node for node in graph.node if node.op_type in ("Add", "Sub", "Mul", "Div")]
    assert len(arithmetic) > 100
    assert [node.name for node in arithmetic if scalars & set(node.input)] == []


@pytest.mark.parametrize(("ends", "wanted"), [((1, 3), [0, 0.25, 1]), ((3, 1), [1, 0.75, 0])])
def test_a_ramp_rises_or_falls_between_its_ends(ends, wanted):
    np.testing.assert_allclose(ramp(torch.tensor([-9, 1.5, 9]), *ends), wanted)


def test_export_fails_when_torch_and_onnxruntime_differ(checkpoint):
    model = convert(checkpoint.network, checkpoint.windows).model
    other = copy.deepcopy(checkpoint.network)
    with torch.no_grad():
        other.output[-1].bias += 3e-4
    with pytest.raises(GaugewatchError, match="differ by"):
        verify(other, model, checkpoint.windows)


def test_export_fails_when_the_step_differs(checkpoint, monkeypatch):
    def traced_and_then_changed(module, *rest):
        model = trace(module, *rest)
        with torch.no_grad():
            module.forecaster.output[-1].bias += 0.05
        return model

    monkeypatch.setattr(step, "trace", traced_and_then_changed)
    with pytest.raises(GaugewatchError, match="differ by"):
        make_bundle(copy.deepcopy(checkpoint))


def test_a_checkpoint_gives_the_same_bundle_or_another_tau(checkpoint, bundle, tmp_path):
    save_checkpoint(checkpoint, tmp_path / "saved")
    assert make_bundle(load_checkpoint(tmp_path / "saved")).id == bundle.id
    keener = make_bundle(load_checkpoint(tmp_path / "saved"), tau=80).spec
    assert all(keener.thresholds[name] < bundle.spec.thresholds[name] for name in keener.sensors)


def test_a_cut_checkpoint_is_named(checkpoint, tmp_path):
    save_checkpoint(checkpoint, tmp_path / "saved")
    (tmp_path / "saved").write_bytes((tmp_path / "saved").read_bytes()[:-100])
    with pytest.raises(GaugewatchError, match="saved: damaged"):
        load_checkpoint(tmp_path / "saved")


def test_a_failed_write_leaves_the_old_bundle(bundle, tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    writing.write_bundle(bundle, tmp_path / "bundle")
    writing.write_bundle(bundle, tmp_path / "bundle")
    monkeypatch.setattr(writing, "render_spec", full_disk)
    with pytest.raises(GaugewatchError, match="No space left"):
        writing.write_bundle(bundle, tmp_path / "bundle")
    assert load_bundle(tmp_path / "bundle").id == bundle.id
    assert [path.name for path in tmp_path.iterdir()] == ["bundle"]


def test_a_folder_of_other_files_is_not_replaced(bundle, tmp_path):
    (tmp_path / "thesis.txt").write_text("years of work")
    with pytest.raises(GaugewatchError, match=r"thesis\.txt"):
        writing.write_bundle(bundle, tmp_path)
    assert (tmp_path / "thesis.txt").exists()


def edit(change):
    def apply(folder):
        spec = json.loads((folder / "bundle.json").read_text())
        change(spec)
        (folder / "bundle.json").write_text(json.dumps(spec))

    return apply


def cut(name):
    return lambda folder: (folder / name).write_bytes((folder / name).read_bytes()[:-50])


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (cut("model.onnx"), "model.onnx: damaged bundle: its SHA-256"),
        (cut("bundle.json"), "bundle.json: damaged bundle"),
        (lambda folder: (folder / "model.onnx").unlink(), "model.onnx.*No such file"),
        (shutil.rmtree, "no such bundle folder"),
        (edit(lambda spec: spec.update(format_version=99, window="new")), "version 99 is newer"),
        (edit(lambda spec: spec["thresholds"].pop("site_2")), "thresholds.*site_2"),
        (edit(lambda spec: spec.update(format_version=1)), "format 2.*has `judge`"),
        (edit(lambda spec: spec.update(format_version=2)), "onnxruntime cannot run it"),
        (edit(lambda spec: spec.pop("judge")), "`self_test` does not fit"),
        (edit(lambda spec: spec["judge"]["sensors"].pop("site_3")), "judge.*site_3"),
        (edit(lambda spec: spec["scaling"]["site_1"].update(scale=0)), "scale"),
        (edit(lambda spec: spec["self_test"]["output"].reverse()), "fails the self-test"),
    ],
)
def test_damage_is_named(bundle_folder, tmp_path, damage, cause):
    folder = shutil.copytree(bundle_folder, tmp_path / "bundle")
    damage(folder)
    with pytest.raises(GaugewatchError, match=cause):
        load_bundle(folder)
