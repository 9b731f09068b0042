"""Run a detector on a case and score it; many such runs on all cores, each only once."""

from collections.abc import Iterable, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from dataclasses import dataclass
from functools import cache
from multiprocessing import get_context
from pathlib import Path
from statistics import median

import numpy as np

from gaugewatch_edge.records import Reason, Verdict
from gaugewatch_edge.stream.alerting.alerts import Alerter
from gaugewatch_edge.times import SECOND
from gaugewatch_training.evaluation.scores import Scores, evaluate
from gaugewatch_training.tables.labels import IGNORE
from gaugewatch_training.tables.site.config import DEFAULT_METHOD
from gaugewatch_training.tables.stretches import stretches

from ..cases import Case, load_case, simulated_case, with_faulty_history, with_planted_faults
from .detectors import run_detector


@dataclass(frozen=True)
class Run:
    """A case by its folder's name, or a river to simulate with the seed `draw`."""

    case: str
    detector: str = DEFAULT_METHOD
    seed: int = 0
    draw: int | None = None
    planted: int | None = None  # the seed of fresh faults in the test record
    dirty: int | None = None  # and of faults in the history
    false_alerts: float | None = None


@dataclass(frozen=True)
class Result:
    """A fault is alerted if an alert on its sensor is open at any of its readings."""

    scores: Scores
    false_alerts: float  # for each sensor and month
    alerted: float | None  # percent of the faults
    delay_hours: float | None  # from a fault's start to its alert: the median over those alerted

    @property
    def f1(self) -> float | None:
        """By reading; None for a case with no fault."""
        return None if self.alerted is None else self.scores.reading.f1 or 0.0

    @property
    def false_rate(self) -> float | None:
        """The share of sound readings that are flagged."""
        return self.scores.reading.false_rate

    def __str__(self) -> str:
        return pair(self.f1, self.false_rate)


def pair(f1: float | None, false_rate: float | None) -> str:
    """F1 / false rate; the false rate alone where there is nothing to find."""
    return f"{false_rate or 0:.2f}" if f1 is None else f"{f1:.1f} / {false_rate or 0:.2f}"


@cache
def workers() -> ProcessPoolExecutor:
    """A process for each core."""
    return ProcessPoolExecutor(mp_context=get_context("spawn"))


@cache
def _started(data: Path, run: Run) -> Future[Result]:
    return workers().submit(_score, data, run)


def results(data: Path, rows: Iterable[Iterable[Run]]) -> Iterable[list[Result]]:
    """Start every run, and give each row's results as they come."""
    started = [[_started(data, run) for run in row] for row in rows]
    return ([future.result() for future in row] for row in started)


def _score(data: Path, run: Run) -> Result:
    case = load_case(data, run.case) if run.draw is None else simulated_case(run.case, run.draw)
    if run.planted is not None:
        case = with_planted_faults(case, run.planted)
    if run.dirty is not None:
        case = with_faulty_history(case, run.dirty)
    verdicts = run_detector(run.detector, case, run.seed, run.false_alerts)
    scores, delays = evaluate(verdicts, case.labels), _alert_delays(case, verdicts)
    months = len(case.test.sensors) * np.ptp(case.test.times) / SECOND / 86_400 / 30
    known = [delay for delay in delays if delay is not None]
    return Result(
        scores,
        float(scores.false_alerts / months),
        100 * len(known) / len(delays) if delays else None,
        median(known) / 3600 if known else None,
    )


def _alert_delays(case: Case, verdicts: Sequence[Verdict]) -> list[float | None]:
    """Seconds for each labelled fault. A spike's alert comes with the reading after it."""
    times, sensors = case.test.times, case.test.sensors
    alerter, alerting = (
        Alerter(dict.fromkeys(sensors, ""), {}),
        np.zeros(case.test.values.shape, bool),
    )
    for verdict in verdicts:
        for alert in alerter.follow([verdict]):
            if alert.kind != Reason.MISSING:
                row = np.searchsorted(times, verdict.time)
                alerting[row:, sensors.index(alert.sensor)] = alert.state == "open"
    kinds, delays = case.labels.on(times, sensors), []
    for place, faulty in enumerate(((kinds != "") & (kinds != IGNORE)).T):
        for rows in stretches(faulty):
            during = alerting[rows.start : rows.stop + 1, place]
            delay = float(times[rows.start + during.argmax()] - times[rows.start]) / SECOND
            delays.append(delay if during.any() else None)
    return delays
