"""One tick beside its bare onnxruntime call, and a tick and `detect` beside `field`'s."""

import tempfile
from argparse import Namespace
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path

from gaugewatch_edge.bundle.findings import PRESENT
from gaugewatch_edge.bundle.loading import Bundle
from gaugewatch_edge.bundle.stepper import blank_readings
from gaugewatch_edge.detection.detector import Detector
from gaugewatch_export.writing import write_bundle
from gaugewatch_training.tables.site.config import DEFAULT_METHOD
from gaugewatch_training.tables.table import Table

from ..cases import Case, fit, load_case, simulated_case
from ..output import table
from .measuring import run_python, seconds_each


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
            inputs = blank_readings(len(bundle.spec.sensors), 1), *bundle.stepper.start()
            inputs[0][PRESENT] = 1
            bare = seconds_each(partial(bundle.stepper, *inputs), 1000)
            whole, field = (tick_seconds(b, case.test) for b in (bundle, fit(case, "field")))
            yield river, 1e6 * whole, 1e6 * bare, whole / bare, 1e6 * field, field / whole

    headers = ("river", "whole, us", "onnxruntime, us", "ratio", "field, us", "times faster")
    table("One tick, 40 sensors", headers, rows())


def detect(arguments: Namespace) -> None:
    """The whole of `gaugewatch detect` on elkhorn."""
    case, seconds = load_case(arguments.data, "elkhorn"), []
    with tempfile.TemporaryDirectory() as name:
        for method in (DEFAULT_METHOD, "field"):
            write_bundle(fit(case, method), bundle := Path(name) / method)
            words = (bundle, arguments.data / "elkhorn/test.csv", "--out", Path(name) / "flags.csv")
            seconds.append(run_python("-m", "gaugewatch_training", "detect", *words)[0])
    headers = (f"{DEFAULT_METHOD}, s", "field, s", "times faster")
    table("detect on elkhorn", headers, [(*seconds, seconds[1] / seconds[0])])
