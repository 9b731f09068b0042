"""Write faults as CSV, one row for each."""

import csv
from collections.abc import Iterable
from typing import TextIO

from .flags_csv import as_cell
from .records import Alert
from .times import format_time

COLUMNS = (
    *("sensor", "station", "kind", "severity", "since", "until", "ending"),
    *("readings", "observed", "expected", "unit", "message"),
)


def write_faults(faults: Iterable[tuple[Alert, str | None]], file: TextIO) -> None:
    """Each fault is its last alert, and its sensor's station. An open one has no `until`."""
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(COLUMNS)
    for alert, station in sorted(faults, key=lambda fault: (fault[0].since, fault[0].sensor)):
        evidence, until = alert.evidence, None if alert.until is None else format_time(alert.until)
        writer.writerow(
            (
                *(as_cell(alert.sensor), as_cell(station or ""), alert.kind, alert.severity),
                *(format_time(alert.since), until, alert.ending),
                *(evidence.readings, evidence.observed, evidence.expected),
                *(as_cell(evidence.unit), as_cell(alert.message)),
            )
        )
