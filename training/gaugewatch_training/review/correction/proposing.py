"""Propose calibrations.csv from the steps that the readings make at visits."""

import csv
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import numpy as np

from gaugewatch_edge.files import writing_text
from gaugewatch_edge.flags_csv import as_cell
from gaugewatch_edge.times import format_time
from gaugewatch_training.tables.table import Table

from .codes import logger_codes
from .steps import StepGauge
from .visits import Visit

COLUMNS = ("sensor", "start", "end", "gap", "step", "usual_step", "remark")
# A step of this many times the middle 90% of a sensor's readings is from a failure, not a drift.
_FAILURE = 3.0


@dataclass(frozen=True)
class Proposal:
    """The period that a visit ends."""

    sensor: str
    start: int
    end: int
    step: float
    usual_step: float
    largest_step: float

    @property
    def gap(self) -> float:
        """The step, unless the water could have made it, or no drift could."""
        return self.step if self.usual_step < abs(self.step) <= self.largest_step else 0.0

    @property
    def remark(self) -> str:
        """Why the gap is not the step, for a person."""
        if abs(self.step) <= self.usual_step:
            return "no step stands out"
        return "too large for drift" if abs(self.step) > self.largest_step else ""

    def cells(self) -> list[str]:
        """Under COLUMNS."""
        amounts = (f"{amount + 0.0:.4g}" for amount in (self.gap, self.step, self.usual_step))
        span = map(format_time, (self.start, self.end))
        return [as_cell(self.sensor), *span, *amounts, self.remark]


def propose(table: Table, visits: Sequence[Visit]) -> tuple[list[Proposal], list[Visit]]:
    """The periods, and the visits at which no step could be measured. `visits` are in order.

    A period starts at the sensor's visit before, or else at its first reading.
    """
    proposals, unmeasured = [], []
    for sensor, own in groupby(visits, key=lambda visit: visit.sensor):
        column = table.values[:, table.sensors.index(sensor)]
        read = ~np.isnan(column) & ~logger_codes(column)
        times, start = table.times[read], None
        gauge = StepGauge(times, column[read])
        spread = float(np.ptp(np.percentile(column[read], [5, 95]))) if read.any() else 0.0
        largest = _FAILURE * spread or np.inf
        for visit in own:
            step = gauge.step(visit.time, visit.end)
            if step is None:
                unmeasured.append(visit)
            else:
                since = int(times[0]) if start is None else start
                usual = gauge.usual_step(visit.time, visit.end)
                proposals.append(Proposal(sensor, since, visit.time, step, usual, largest))
            start = visit.end
    return proposals, unmeasured


def write_proposals(proposals: Sequence[Proposal], path: Path) -> None:
    """As calibrations.csv, with the evidence for each gap beside it."""
    with writing_text(path) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerows([COLUMNS, *(proposal.cells() for proposal in proposals)])
