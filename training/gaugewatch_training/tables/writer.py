"""Write a table as a wide CSV file."""

import csv
import math
from pathlib import Path

from gaugewatch_edge.files import writing_text
from gaugewatch_edge.flags_csv import as_cell
from gaugewatch_edge.times import format_time

from .table import Table


def write_table(table: Table, path: Path, zoned: bool = False) -> None:
    """One row for each time and one column for each sensor. If `zoned`, times end in Z."""
    written = format_time if zoned else plain_time
    with writing_text(path) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["time", *map(as_cell, table.sensors)])
        for time, row in zip(table.times.tolist(), table.values, strict=True):
            writer.writerow([written(time), *(None if math.isnan(v) else v for v in row.tolist())])


def plain_time(time: int) -> str:
    """A time in UTC in the form that spreadsheets recognise, with no zone."""
    return format_time(time).replace("T", " ").removesuffix("Z")
