"""The cases that the benchmarks run on, and running a method on one."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from gaugewatch_edge.bundle.loading import Bundle
from gaugewatch_edge.records import Verdict
from gaugewatch_edge.settings import read_settings
from gaugewatch_edge.stream.pipeline import run_record
from gaugewatch_training.calibration.bundling import make_bundle
from gaugewatch_training.fitting.train import train
from gaugewatch_training.simulation.case import simulate
from gaugewatch_training.simulation.faults import draw_field_faults, label_faults, plant
from gaugewatch_training.site import SiteConfig
from gaugewatch_training.tables.labels import IGNORE, Labels, read_labels
from gaugewatch_training.tables.reader import read_files
from gaugewatch_training.tables.table import Table

NAMES = ("herbert", "herbert-faults", "logan", "sim-euclidean", "sim-river")


@dataclass(frozen=True)
class Case:
    """A record to train on, one to judge, and the latter's labels."""

    name: str
    train: Table
    test: Table
    labels: Labels
    site: SiteConfig


def load_case(data: Path, name: str) -> Case:
    """A folder with train.csv, test.csv, labels.csv and perhaps site.yaml."""
    folder = data / name
    site = folder / "site.yaml"
    return Case(
        name,
        read_files([folder / "train.csv"]),
        read_files([folder / "test.csv"]),
        read_labels(folder / "labels.csv"),
        read_settings(site, SiteConfig) if site.exists() else SiteConfig(),
    )


def simulated_case(river: str, seed: int, **options: int) -> Case:
    """A fresh draw from the simulator."""
    drawn = simulate(river, seed=seed, **options)  # type: ignore[arg-type]
    labels = Labels.of(drawn.test, label_faults(drawn.faults, drawn.test.values.shape))
    return Case(river, drawn.train, drawn.test, labels, SiteConfig())


def with_planted_faults(case: Case, seed: int, size: float, length: float) -> Case:
    """The case with 40 faults added, and its own labelled readings no longer scored."""
    random, test = np.random.default_rng(seed), case.test
    labelled = case.labels.on(test.times, test.sensors) != ""
    sound = np.where(labelled | (test.values < 0), np.nan, test.values)
    faults = draw_field_faults(sound, 40, random, size=size, length=length)
    kinds = np.where(labelled, IGNORE, label_faults(faults, sound.shape))
    planted = replace(test, values=plant(test.values, faults, random))
    return replace(case, test=planted, labels=Labels.of(test, kinds), site=SiteConfig())


def fit(case: Case, method: str = "field", seed: int = 0) -> Bundle:
    """Train as `gaugewatch train` does."""
    return make_bundle(train(case.train, case.site, method, seed, "cpu"))


def judge(bundle: Bundle, table: Table) -> list[Verdict]:
    """Judge as `gaugewatch detect` does."""
    readings = table.select(bundle.spec.sensors).readings()
    return [verdict for results in run_record(bundle, readings) for verdict in results.verdicts]
