"""Where training runs. With no GPU here, torch's `meta` device stands in for one."""

from dataclasses import replace

import pytest
import torch
from torch.fx.experimental import _config as torch_config

from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_training.model.fitting import devices
from gaugewatch_training.model.fitting.training_loop import Schedule, Trainer
from gaugewatch_training.model.methods import METHODS
from gaugewatch_training.model.networks.gdn import GDN
from gaugewatch_training.model.preparation.samples import make_samples
from gaugewatch_training.model.training import make_plan, train
from gaugewatch_training.simulation.case import simulate
from gaugewatch_training.tables.site.config import ModelConfig, SiteConfig
from gaugewatch_training.tables.writer import write_table
from support.running import gaugewatch

QUICK = SiteConfig(model=ModelConfig(steps=20))
META = torch.device("meta")


@pytest.fixture(autouse=True)
def full_masks():
    """A mask has no values on `meta`, so torch must be told what indexing by one gives."""
    with torch_config.patch(meta_nonzero_assume_all_nonzero=True):
        yield


def trainer_on_meta(method, sensors):
    table = simulate("lifelike", sensors=sensors, train_ticks=400, faults=0).train
    plan = make_plan(table, QUICK, "gdn", 0, None)
    described = plan.description
    samples = make_samples(plan.history, [s.scaling for s in described.sensors], described.window)
    network, series = method.untrained(described), torch.from_numpy(samples.series)
    network.prime(series, torch.from_numpy(samples.known), torch.ones(sensors, dtype=torch.bool))
    return Trainer(network, samples, Schedule(described.window, 2, 8, 0.01, method.loss, 0), META)


@pytest.fixture
def failing_gpu(monkeypatch):
    """It takes the network and learns, but fails when a loss is first read back."""
    real = devices.choose_device
    monkeypatch.setattr(devices, "choose_device", lambda n: real(n) if n == "cpu" else META)


@pytest.mark.parametrize("sensors", [3, 30], ids=["dense", "along edges"])
@pytest.mark.parametrize("name", [name for name, method in METHODS.items() if method.steps])
def test_all_of_a_training_step_is_on_the_device(name, sensors):
    trainer = trainer_on_meta(METHODS[name], sensors)
    trainer.step(1)
    assert {loss.device for loss, _ in trainer.held_out_losses()} == {META}
    assert {weights.device for weights in trainer.averaged.parameters()} == {META}


def test_the_meta_device_notices_a_tensor_that_is_left_behind():
    class Forgetful(GDN):
        def prepare(self, values):
            return values * torch.ones(values.shape[-1])

    with pytest.raises(RuntimeError, match="device"):
        trainer_on_meta(replace(METHODS["gdn"], network=Forgetful), 3).step(1)


def test_a_gpu_that_fails_midway_under_auto_leaves_the_cpus_own_result(river, failing_gpu):
    found, wanted = (train(river.train, QUICK, device=name).network for name in ("auto", "cpu"))
    torch.testing.assert_close(found.state_dict(), wanted.state_dict(), atol=0, rtol=0)


def test_train_says_that_it_went_on_with_the_cpu(river, tmp_path, failing_gpu):
    write_table(river.train.rows(slice(400)), tmp_path / "train.csv")
    result = gaugewatch("train", tmp_path / "train.csv", "--out", tmp_path / "bundle")
    assert result.status == 0
    assert "note: training on meta failed (" in result.err
    assert "starting again on the CPU" in result.err


def test_a_gpu_that_was_asked_for_and_fails_is_an_error(river, failing_gpu, monkeypatch):
    monkeypatch.setattr("torch.cuda.is_available", lambda: True)
    with pytest.raises(GaugewatchError, match=r"training on cuda failed \(.+\); use --device cpu"):
        train(river.train, QUICK, device="cuda")


def test_a_device_that_is_not_there_is_named(river, monkeypatch):
    monkeypatch.setattr("torch.cuda.is_available", lambda: False)
    with pytest.raises(GaugewatchError, match="no cuda device"):
        train(river.train, QUICK, device="cuda")
