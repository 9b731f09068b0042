"""Write verdicts as flags.csv."""

import csv
import io
import math
from collections.abc import Callable, Iterable
from typing import Any, TextIO

import numpy as np

from .arrays import Floats, Ints
from .times import format_time
from .verdict_table import VerdictTable

COLUMNS = ("time", "sensor", "value", "expected", "score", "threshold", "flag", "reasons")

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_cell(text: str) -> str:
    """Keep a user's text from being run as a formula by a spreadsheet."""
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text


def from_cell(cell: str) -> str:
    """Undo `as_cell`."""
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_FORMULA_STARTS) else cell


def write_flags(tables: Iterable[VerdictTable], file: TextIO) -> None:
    """Write the header and one row for each verdict."""
    file.write(",".join(COLUMNS) + "\n")
    for table in tables:
        numbers = (table.value, table.expected, table.score, table.threshold)
        columns = (
            _cells(table.time, format_time),
            _picked([_quoted(as_cell(name)) for name in table.sensors], table.sensor),
            *(_cells(column, _number) for column in numbers),
            _cells(table.flag, str),
            _picked([_quoted(";".join(own)) + "\n" for own in table.wordings], table.reasons),
        )
        file.write("".join(map(",".join, zip(*columns, strict=True))))


def _cells(column: Floats | Ints, write: Callable[[Any], str]) -> list[str]:
    """Readings repeat, so each distinct one is written once. Going by bits keeps -0.0 from 0.0."""
    distinct, which = np.unique(np.ascontiguousarray(column).view(np.int64), return_inverse=True)
    return _picked(list(map(write, distinct.view(column.dtype).tolist())), which)


def _picked(texts: list[str], which: Ints) -> list[str]:
    return np.array(texts, dtype=object)[which].tolist()


def _number(number: float) -> str:
    return "" if math.isnan(number) else repr(number)


def _quoted(text: str) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow([text, ""])
    return line.getvalue().removesuffix(",\n")
