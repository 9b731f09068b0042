"""Write a record with its flagged readings blanked or replaced, and marked as such."""

import csv
from collections.abc import Iterable, Sequence
from typing import TextIO

from gaugewatch_edge.flags_csv import as_cell
from gaugewatch_edge.records import Flag, Reason, Verdict
from gaugewatch_edge.times import format_time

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


class CleanedWriter:
    """A wide table: each sensor's column, then `<sensor>_qc`, which says what was done to it."""

    def __init__(self, file: TextIO, sensors: Sequence[str], estimate: bool) -> None:
        self._writer = csv.writer(file, lineterminator="\n")
        self._places = {name: 2 * place for place, name in enumerate(sensors)}
        self._estimate = estimate
        self._writer.writerow(
            ["time", *(as_cell(name + end) for name in sensors for end in ("", "_qc"))]
        )

    def write(self, verdicts: Iterable[Verdict]) -> None:
        """Add one tick's verdicts."""
        rows: dict[int, list[object]] = {}
        for verdict in verdicts:
            afterwards = verdict.absent and verdict.threshold is None  # its row is written
            if not afterwards and Reason.REPEATED not in verdict.reasons:
                row = rows.setdefault(verdict.time, [""] * (2 * len(self._places)))
                place = self._places[verdict.sensor]
                row[place : place + 2] = self._cells(verdict)
        self._writer.writerows([format_time(time), *rows[time]] for time in sorted(rows))

    def _cells(self, verdict: Verdict) -> tuple[float | None, str]:
        if verdict.flag < Flag.SUSPECT:
            return verdict.value, ""
        if self._estimate and verdict.expected is not None and _ESTIMABLE & set(verdict.reasons):
            return verdict.expected, "estimated"
        return None, "missing" if verdict.flag == Flag.MISSING else "removed"
