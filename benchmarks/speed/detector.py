"""One `field` tick beside its bare onnxruntime call."""

from argparse import Namespace
from collections.abc import Iterator
from functools import cache

import numpy as np

from gaugewatch_edge.bundle.loading import Bundle
from gaugewatch_edge.detection.detector import Detector
from gaugewatch_training.tables.table import Table

from ..cases import Case, fit, simulated_case
from ..output import table
from .measuring import seconds_each


@cache
def forty_sensors(river: str = "lifelike") -> tuple[Case, Bundle]:
    """A simulated network of 40 sensors, and its bundle."""
    case = simulated_case(river, 0, sensors=40)
    return case, fit(case)


def tick_seconds(bundle: Bundle, record: Table) -> float:
    """From a tick's readings to its verdicts."""
    ticks = [
        dict(enumerate(record.rows(slice(row, row + 1)).readings()))
        for row in range(len(record.times))
    ]

    def judge_all() -> None:
        detector = Detector(bundle)
        for number, readings in enumerate(ticks):
            detector.judge_tick(number, readings)

    return seconds_each(judge_all, 1) / len(ticks)


def tick(_: Namespace) -> None:
    """With sensors that wander, and with sensors that keep to one level."""

    def rows() -> Iterator[tuple[object, ...]]:
        for river in ("lifelike", "euclidean"):
            case, bundle = forty_sensors(river)
            window = np.array(bundle.spec.self_test.input, dtype=np.float32)
            bare = seconds_each(lambda b=bundle, w=window: b.forecaster(w), 2000)  # type: ignore[misc]
            whole = tick_seconds(bundle, case.test)
            yield river, 1e6 * whole, 1e6 * bare, whole / bare

    table("One tick, 40 sensors", ("river", "whole, us", "onnxruntime, us", "ratio"), rows())
