"""Write verdicts as flags.csv."""

import csv
from collections.abc import Iterable
from typing import TextIO

from .records import Verdict
from .times import format_time

COLUMNS = ("time", "sensor", "value", "expected", "score", "threshold", "flag", "reasons")

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_cell(text: str) -> str:
    """Keep a user's text from being run as a formula by a spreadsheet."""
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text


def from_cell(cell: str) -> str:
    """Undo `as_cell`."""
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_FORMULA_STARTS) else cell


def write_flags(verdicts: Iterable[Verdict], file: TextIO) -> None:
    """Write the header and one row for each verdict."""
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(COLUMNS)
    writer.writerows(
        (
            format_time(verdict.time),
            as_cell(verdict.sensor),
            verdict.value,
            verdict.expected,
            verdict.score,
            verdict.threshold,
            int(verdict.flag),
            ";".join(verdict.reasons),
        )
        for verdict in verdicts
    )
