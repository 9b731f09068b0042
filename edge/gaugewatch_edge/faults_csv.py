"""Write faults as CSV, one row for each."""

import csv
from collections.abc import Iterable
from typing import Any, TextIO

from .flags_csv import as_cell
from .records import Alert
from .times import format_time

COLUMNS = (
    *("sensor", "station", "kind", "severity", "since", "until", "ending"),
    *("readings", "observed", "expected", "unit", "message"),
)


def fault_rows(faults: Iterable[tuple[Alert, str | None]]) -> list[tuple[Any, ...]]:
    """The values of `COLUMNS`, earliest first. An open fault has no `until`.

    Each fault is its last alert, and its sensor's station.
    """
    return [
        (
            *(a.sensor, station, a.kind, a.severity, a.since, a.until, a.ending),
            *(a.evidence.readings, a.evidence.observed, a.evidence.expected, a.evidence.unit),
            a.message,
        )
        for a, station in sorted(faults, key=lambda fault: (fault[0].since, fault[0].sensor))
    ]


def write_faults(faults: Iterable[tuple[Alert, str | None]], file: TextIO) -> None:
    """Write `fault_rows` under a header."""
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(COLUMNS)
    for row in fault_rows(faults):
        writer.writerow(map(_cell, COLUMNS, row))


def _cell(column: str, value: Any) -> object:
    if value is not None and column in ("since", "until"):
        return format_time(value)
    return as_cell(value) if isinstance(value, str) else value
