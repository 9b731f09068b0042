"""Fixtures that tests share."""

import gc
import os
import shutil
import sys
from pathlib import Path

import pytest
from hypothesis import settings

from fuzz import tiny_bundles
from gaugewatch_export.writing import write_bundle
from gaugewatch_training.model.bundling import make_bundle
from gaugewatch_training.model.training import train
from gaugewatch_training.simulation.case import simulate
from gaugewatch_training.tables.reader import read_files
from gaugewatch_training.tables.site.config import SensorConfig, SiteConfig
from support.brokers import Broker
from support.effort import THOROUGH
from support.gateways import Site
from support.power import journal
from support.steps import reuse_steps

settings.register_profile("quick", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("quick")
gc.set_threshold(100_000)  # as the command does; torch makes every sweep long

ROOT = Path(__file__).parent.parent
METRES = SiteConfig(defaults=SensorConfig(unit="m", min=0.0))


def pytest_collection_modifyitems(config, items):
    if not THOROUGH:
        config.hook.pytest_deselected(items=[i for i in items if i.get_closest_marker("thorough")])
        items[:] = [item for item in items if not item.get_closest_marker("thorough")]


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"nothing may skip in CI: {report.longrepr}"
    return report


@pytest.fixture(scope="session", autouse=True)
def fresh_tiny_bundles(tmp_path_factory):
    """Not those that a fuzzer has kept, which other code may have trained."""
    tiny_bundles.FOLDER = tmp_path_factory.mktemp("tiny")


@pytest.fixture(scope="session", autouse=True)
def steps_reused():
    with pytest.MonkeyPatch.context() as patch:
        reuse_steps(patch)
        yield


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def data():
    folder = Path(os.environ.get("GAUGEWATCH_DATA", ROOT.parent / "shared" / "data"))
    if not (folder / "herbert").is_dir():
        pytest.skip("the benchmark data is absent; set GAUGEWATCH_DATA to its folder")
    return folder


@pytest.fixture(scope="session")
def river():
    """A lifelike river of four sensors with no faults."""
    return simulate("lifelike", sensors=4, train_ticks=3000, test_ticks=600, faults=0, seed=1)


@pytest.fixture(scope="session")
def checkpoint(river):
    return train(river.train, METRES)


@pytest.fixture(scope="session")
def bundle(checkpoint):
    return make_bundle(checkpoint)


@pytest.fixture(scope="session")
def bundle_folder(bundle, tmp_path_factory):
    folder = tmp_path_factory.mktemp("river") / "bundle"
    write_bundle(bundle, folder)
    return folder


@pytest.fixture(scope="session")
def herbert_folder(data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("herbert") / "bundle"
    write_bundle(make_bundle(train(read_files([data / "herbert/train.csv"]), METRES)), folder)
    return folder


@pytest.fixture
def broker(tmp_path):
    """Mosquitto, or the embedded broker where that is not installed."""
    with Broker(tmp_path / "broker") as running:
        running.start()
        yield running


@pytest.fixture
def mosquitto(tmp_path):
    """Mosquitto itself, not yet started."""
    with Broker(tmp_path / "broker") as stopped:
        if not stopped.mosquitto:
            pytest.skip("this test is about Mosquitto, which is not installed")
        yield stopped


@pytest.fixture
def site(tmp_path, bundle_folder):
    with Site(tmp_path / "site", bundle_folder) as made:
        yield made


@pytest.fixture(scope="session")
def journal_library(tmp_path_factory):
    """What is preloaded into a process whose power is to be cut."""
    if sys.platform != "linux" or not shutil.which("cc"):
        pytest.skip("power cuts are simulated on Linux, with a C compiler")
    return journal.build(tmp_path_factory.mktemp("journal"))
