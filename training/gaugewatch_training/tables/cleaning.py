"""Write a record with its flagged readings blanked or replaced, and marked as such."""

import csv
from collections.abc import Iterable, Mapping, Sequence
from typing import TextIO

import numpy as np

from gaugewatch_edge.flags_csv import as_cell
from gaugewatch_edge.records import Flag, Reason, Verdict
from gaugewatch_edge.times import format_time

from .labels import IGNORE, Labels
from .table import Table

# Under other faults, such as a flatline, the forecast has followed the fault.
_ESTIMABLE = frozenset(
    (
        Reason.LARGE_SPIKE,
        Reason.SMALL_SPIKE,
        Reason.SPIKE_CLUSTER,
        Reason.OFFSET,
        Reason.SHIFT,
        Reason.DRIFT,
        Reason.OTHER,
        Reason.MISSING,
    )
)


def reviewed_readings(labels: Labels, table: Table) -> dict[tuple[int, str], bool]:
    """Whether each labelled reading is faulty, by time and sensor. `ignore` says neither."""
    kinds = labels.on(table.times, table.sensors)
    faulty = (kinds != "") & (kinds != IGNORE)
    return {
        (int(table.times[row]), table.sensors[column]): bool(faulty[row, column])
        for row, column in np.argwhere(faulty | labels.sound(table.times, table.sensors))
    }


class CleanedWriter:
    """A wide table: each sensor's column, then `<sensor>_qc`, which says what was done to it."""

    def __init__(
        self,
        file: TextIO,
        sensors: Sequence[str],
        estimate: bool,
        reviewed: Mapping[tuple[int, str], bool] | None = None,
    ) -> None:
        """`reviewed` is from `reviewed_readings`, and overrules the verdicts."""
        self._reviewed = reviewed or {}
        self._writer = csv.writer(file, lineterminator="\n")
        self._places = {name: 2 * place for place, name in enumerate(sensors)}
        self._estimate = estimate
        self._writer.writerow(
            ["time", *(as_cell(name + end) for name in sensors for end in ("", "_qc"))]
        )

    def write(self, verdicts: Iterable[Verdict]) -> None:
        """Add the verdicts of some whole ticks."""
        rows: dict[int, list[object]] = {}
        for verdict in verdicts:
            afterwards = verdict.absent and verdict.threshold is None  # its row is written
            if not afterwards and Reason.REPEATED not in verdict.reasons:
                row = rows.setdefault(verdict.time, [""] * (2 * len(self._places)))
                place = self._places[verdict.sensor]
                row[place : place + 2] = self._cells(verdict)
        self._writer.writerows([format_time(time), *rows[time]] for time in sorted(rows))

    def _cells(self, verdict: Verdict) -> tuple[float | None, str]:
        faulty = self._reviewed.get((verdict.time, verdict.sensor))
        if faulty is None or verdict.flag == Flag.MISSING:
            return self._by_verdict(verdict)
        if not faulty:
            return verdict.value, "kept_in_review"
        # Where the detector saw no fault, its forecast has followed the fault.
        value, done = self._by_verdict(verdict)
        return (
            (value, "estimated_in_review") if done == "estimated" else (None, "removed_in_review")
        )

    def _by_verdict(self, verdict: Verdict) -> tuple[float | None, str]:
        if verdict.flag < Flag.SUSPECT:
            return verdict.value, ""
        if self._estimate and verdict.expected is not None and _ESTIMABLE & set(verdict.reasons):
            return verdict.expected, "estimated"
        return None, "missing" if verdict.flag == Flag.MISSING else "removed"
