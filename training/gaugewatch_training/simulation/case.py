"""A simulated case: a clean training record, a test record with faults, and its labels."""

import csv
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.files import writing_text
from gaugewatch_edge.times import SECOND, parse_time
from gaugewatch_training.tables.labels import Labels
from gaugewatch_training.tables.table import Table
from gaugewatch_training.tables.writer import plain_time, write_table

from .faults import KINDS, Fault, draw_field_faults, draw_paper_faults, label_faults, plant
from .gaussian import MixedModel, simulate_gaussian
from .lifelike import simulate_levels
from .network import grow_network

RIVERS = ("lifelike", "euclidean", "river")

_START = parse_time("2024-01-01")
_INTERVAL = 600 * SECOND


@dataclass(frozen=True)
class Case:
    """The faults' rows and sensors are those of `test`."""

    train: Table
    test: Table
    faults: list[Fault]


def simulate(
    river: str = "lifelike",
    sensors: int | None = None,
    train_ticks: int = 3000,
    test_ticks: int = 1000,
    faults: int | None = None,
    kinds: Sequence[str] | None = None,
    seed: int = 0,
) -> Case:
    """`euclidean` and `river` are the paper's SimEuc and SimRiver, by default with its faults."""
    if river not in RIVERS:
        raise GaugewatchError(f"there is no river {river!r}; choose from {', '.join(RIVERS)}")
    if unknown := set(kinds or ()) - set(KINDS):
        raise GaugewatchError(f"there is no fault {min(unknown)!r}; choose from {', '.join(KINDS)}")
    random, ticks = np.random.default_rng(seed), train_ticks + test_ticks
    lifelike = river == "lifelike"
    network = grow_network(sensors or (8 if lifelike else 40), random)
    if lifelike:
        values = simulate_levels(network, ticks, random)
    else:
        model = MixedModel.draw(random)
        values = simulate_gaussian(network, model, ticks, river == "river", random).round(4)
    names = tuple(f"site_{number}" for number in range(1, values.shape[1] + 1))
    record = Table(_START + _INTERVAL * np.arange(ticks), names, values)
    test = record.rows(slice(train_ticks, None))
    if lifelike or kinds:
        count = max(test.values.size // 800, 5) if faults is None else faults
        planted = draw_field_faults(test.values, count, random, kinds or KINDS)
    else:
        # The paper's case study has 5 drifts and 24 spells of noise in 1,000 ticks.
        count = round(0.029 * test_ticks) if faults is None else faults
        drifts = round(count * 5 / 29)
        planted = draw_paper_faults(test.values.shape, drifts, count - drifts, random)
    test = replace(test, values=plant(test.values, planted, random))
    return Case(record.rows(slice(train_ticks)), test, planted)


def write_case(case: Case, folder: Path) -> None:
    """Write train.csv, test.csv and labels.csv."""
    write_table(case.train, folder / "train.csv")
    write_table(case.test, folder / "test.csv")
    labels = Labels.of(case.test, label_faults(case.faults, case.test.values.shape))
    with writing_text(folder / "labels.csv") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["time", "sensor", "kind"])
        for time, sensor, kind in zip(
            labels.times.tolist(), labels.sensors, labels.kinds, strict=True
        ):
            writer.writerow([plain_time(time), sensor, kind])
