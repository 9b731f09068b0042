"""Training beside gnnad, and at larger sizes."""

import contextlib
import importlib.util
import sys
import tempfile
import time
from argparse import Namespace
from pathlib import Path
from unittest import mock

import numpy as np
import pyarrow as pa
import torch
from pyarrow import parquet

from gaugewatch_edge.bundle.loading import load_bundle
from gaugewatch_training.model.bundling import make_bundle
from gaugewatch_training.model.fitting import training_loop
from gaugewatch_training.model.training import train
from gaugewatch_training.simulation.case import simulate, write_case
from gaugewatch_training.tables.site.config import ModelConfig, SiteConfig
from gaugewatch_training.tables.size.limits import MAX_CELLS, MAX_SENSORS
from gaugewatch_training.tables.table import Table
from gaugewatch_training.tables.writer import write_table

from ..cases import load_case
from ..output import table
from ..rivals import fit_gnnad
from .detector import tick_seconds
from .measuring import run_python, seconds_each

_GAUGEWATCH = ("-m", "gaugewatch_training")
_YEAR = 52_560  # ticks


def beside_gnnad(arguments: Namespace) -> None:
    """Herbert, with gnnad's own window, width, top-k, batch and number of steps."""
    if importlib.util.find_spec("gnnad") is None:
        print("\ngnnad is not installed, so it was not run; see benchmarks/README.md")
        return
    case = load_case(arguments.data, "herbert")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        whole_theirs, _ = run_python("-m", __name__, arguments.data, folder / "gnnad.txt")
        fit_theirs, steps, window_theirs, extra = map(
            float, (folder / "gnnad.txt").read_text().split()
        )
        whole_ours, _ = run_python(
            *_GAUGEWATCH,
            "train",
            arguments.data / "herbert/train.csv",
            "--out",
            folder / "b",
            "--device",
            arguments.device,
        )
    # gnnad counts a sensor among its own top-k.
    site = SiteConfig(model=ModelConfig(window=200, width=64, top_k=5, steps=int(steps), batch=128))
    train(case.train, SiteConfig(model=ModelConfig(steps=1)), "gdn")  # torch's first use is slow
    with mock.patch.object(training_loop, "_STOP_AFTER", 10**9):
        started = time.perf_counter()
        fitted = train(case.train, site, "gdn", device=arguments.device)
        fit_ours = time.perf_counter() - started
    forecaster = make_bundle(fitted).forecaster
    window_ours = seconds_each(lambda: forecaster(fitted.windows[0]), 1000)
    pairs = {
        f"fitting gdn, {steps:.0f} steps, s": (fit_ours, fit_theirs),
        "the whole process, s": (whole_ours, whole_theirs - extra),
        "one window, one thread, us": (1e6 * window_ours, 1e6 * window_theirs),
    }
    rows = ((what, ours, theirs, theirs / ours) for what, (ours, theirs) in pairs.items())
    table("Beside gnnad", ("what", "gaugewatch", "gnnad", "times faster"), rows)


def _gnnad_process(data: Path, out: Path) -> None:
    """Run gnnad as its user would, and note its training time, steps and time for one window."""
    from gnnad.graphanomaly import GNNAD

    spent, own = [], GNNAD._train

    def timed(model: object) -> None:
        started = time.perf_counter()
        own(model)
        spent.append(time.perf_counter() - started)

    with mock.patch.object(GNNAD, "_train", timed):
        model = fit_gnnad(load_case(data, "herbert"))
    finished = time.perf_counter()
    torch.set_num_threads(1)
    window = torch.zeros(1, model.n_nodes, model.slide_win)
    with torch.no_grad():
        each = seconds_each(lambda: model.model(window), 50)
    out.write_text(f"{spent[0]} {len(model.train_log)} {each} {time.perf_counter() - finished}")


def compare_all(arguments: Namespace) -> None:
    """`compare --methods all` on 4 sensors and 2,000 training ticks."""
    with tempfile.TemporaryDirectory() as name, contextlib.chdir(name):
        write_case(simulate("lifelike", 4, 2000), Path())
        seconds, _ = run_python(
            *_GAUGEWATCH,
            "compare",
            "train.csv",
            "test.csv",
            "--labels",
            "labels.csv",
            "--device",
            arguments.device,
        )
    table("compare --methods all", ("sensors", "ticks", "seconds"), [(4, 2000, seconds)])


def scaling(arguments: Namespace) -> None:
    """The whole of `train`, and one tick, from a small site up to the limits."""
    sizes = (
        *((40, 3000), (400, 3000), (1000, 3000), (MAX_SENSORS, 3000)),
        # The column of times counts towards the cells.
        *((40, 30_000), (200, 105_000), (500, MAX_CELLS // 501)),
    )
    rows = (_train_at(sensors, ticks, arguments.device) for sensors, ticks in sizes)
    table("Scaling", ("sensors", "ticks", "train, s", "peak, MB", "one tick, us"), rows)


def _train_at(sensors: int, ticks: int, device: str) -> tuple[object, ...]:
    case = simulate("lifelike", sensors, min(ticks, _YEAR), 200, faults=0)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if ticks > _YEAR:
            _write_repeated(case.train, ticks, data := folder / "train.parquet")
        else:
            write_table(case.train, data := folder / "train.csv")
        cost = run_python(*_GAUGEWATCH, "train", data, "--out", folder / "b", "--device", device)
        return sensors, ticks, *cost, 1e6 * tick_seconds(load_bundle(folder / "b"), case.test)


def _write_repeated(record: Table, ticks: int, path: Path) -> None:
    """The record over and over, since simulating many years takes more memory than training."""
    times = record.times[0] + (record.times[1] - record.times[0]) * np.arange(ticks)
    once = pa.table(dict(zip(record.sensors, record.values.T, strict=True)))
    whole = pa.concat_tables([once] * (ticks // len(once) + 1)).slice(0, ticks)
    whole = whole.add_column(0, "time", pa.array(times, pa.timestamp("us", "UTC")))
    parquet.write_table(whole, path, row_group_size=len(once))


if __name__ == "__main__":
    _gnnad_process(Path(sys.argv[1]), Path(sys.argv[2]))
