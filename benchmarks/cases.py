"""The cases that the benchmarks run on, and running a method on one."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from gaugewatch_edge.bundle.loading import Bundle
from gaugewatch_edge.settings import read_settings
from gaugewatch_training.model.bundling import make_bundle
from gaugewatch_training.model.training import train
from gaugewatch_training.simulation.case import simulate
from gaugewatch_training.simulation.faults import (
    draw_field_faults,
    draw_paper_faults,
    label_faults,
    plant,
)
from gaugewatch_training.tables.labels import IGNORE, Labels, read_labels
from gaugewatch_training.tables.reader import read_files
from gaugewatch_training.tables.site.config import DEFAULT_METHOD, SiteConfig
from gaugewatch_training.tables.table import Table

LABELLED = ("elkhorn", "apalachicola", "logan", "logan-ice")
CLEAN = ("plumtree", "sacramento", "walnut")
NAMES = (*LABELLED, *CLEAN, "herbert", "herbert-faults", "sim-euclidean", "sim-river")

_DIRTY_SHARE = 0.02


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


def with_planted_faults(case: Case, seed: int) -> Case:
    """The case with 40 faults added, and its own labelled readings no longer scored."""
    random, test = np.random.default_rng(seed), case.test
    labelled = case.labels.on(test.times, test.sensors) != ""
    sound = np.where(labelled | (test.values < 0), np.nan, test.values)
    faults = draw_field_faults(sound, 40, random)
    kinds = np.where(labelled, IGNORE, label_faults(faults, sound.shape))
    planted = replace(test, values=plant(test.values, faults, random))
    return replace(case, test=planted, labels=Labels.of(test, kinds), site=SiteConfig())


def with_faulty_history(case: Case, seed: int) -> Case:
    """The case with 2% of its training readings made faulty, and no label on them."""
    random, values = np.random.default_rng(seed), case.train.values
    if case.name.startswith("sim"):
        drawn = draw_paper_faults(values.shape, 1000, 1000, random)
    else:
        drawn = draw_field_faults(np.where(values < -999, np.nan, values), 150, random)
    shuffled = [drawn[place] for place in random.permutation(len(drawn))]
    needed = np.searchsorted(np.cumsum([f.length for f in shuffled]), _DIRTY_SHARE * values.size)
    spoilt = plant(values, shuffled[: needed + 1], random)
    return replace(case, train=replace(case.train, values=spoilt))


def fit(case: Case, method: str = DEFAULT_METHOD, seed: int = 0) -> Bundle:
    """Train as `gaugewatch train` does."""
    return make_bundle(train(case.train, case.site, method, seed, "cpu"))
