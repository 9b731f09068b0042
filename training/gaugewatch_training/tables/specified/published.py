"""Read the published values back from the CSV and Parquet files that `publish` writes.

Their other columns hold numbers, times and names too, which a guess would take for sensors.
"""

import csv
import io
import re
from collections.abc import Sequence
from contextlib import AbstractContextManager
from pathlib import Path

import numpy as np
import pandas as pd

from gaugewatch_edge.arrays import Floats, Ints
from gaugewatch_edge.flags_csv import from_cell

from ..damage import refusing
from ..escaping import unescaped
from ..table import Table
from .series import ReadSeries, table_of

INPUTS = "inputs"
PARQUET_KEY = "gaugewatch.inputs"
AQUARIUS_TITLE = "# Published by gaugewatch for Aquarius"
AQUARIUS_HEADER = "ISO 8601 UTC,Timestamp (UTC+00:00),Value,Approval Level,Grade,Qualifiers"

_FORMAT = "a record that gaugewatch published"
_LONG = ["time", "sensor", "raw", "value", "flag", "grade", "reasons"]


def read_csv_record(path: Path, head: str) -> Table | None:
    """None unless `head`, the file's start, is as `publish` wrote it."""
    if head.startswith(AQUARIUS_TITLE) and AQUARIUS_HEADER in head:
        return _read_aquarius(path, head.partition(AQUARIUS_HEADER)[0].splitlines())
    line, _, rest = head.partition("\n")
    # A spreadsheet that has rewritten the times leaves a file like any other.
    if not (line.rstrip().endswith(f",{INPUTS}") and re.match(r"[\d-]{10}T[\d:.]+Z,", rest)):
        return None
    with _refusing(path):
        names = [from_cell(name) for name in next(csv.reader(io.StringIO(line)))]
        if names[: len(_LONG)] == _LONG and "unit" in names:
            places = [0, 1, 3, names.index("unit")]
            rows = _columns(path, places, 1).set_axis(["time", "sensor", "value", "unit"], axis=1)
            return _from_long(path, rows, cells=True)
        places = [p for p in range(1, len(names) - 2) if names[p + 1 : p + 3] == _beside(names[p])]
        if names[0] != "time" or not places:
            return None
        rows = _columns(path, [0, *places], 1)
        times = _times(rows[0])
        series = [ReadSeries(names[place], "", times, _numbers(rows[place])) for place in places]
    return table_of(path, series, _FORMAT)


def read_parquet_record(path: Path) -> Table | None:
    """None for any other Parquet file, and for a damaged one."""
    import pyarrow
    from pyarrow import parquet

    try:
        if PARQUET_KEY.encode() not in (parquet.read_schema(path).metadata or {}):
            return None
        table = parquet.read_table(path, columns=["time", "sensor", "value", "unit"])
        table.validate(full=True)
    except (pyarrow.ArrowException, OSError, ValueError):
        return None
    with _refusing(path):
        return _from_long(path, table.to_pandas(), cells=False)


def _beside(name: str) -> list[str]:
    return [f"{name}_raw", f"{name}_flag"]


def _read_aquarius(path: Path, preamble: list[str]) -> Table:
    about = dict(re.findall(r"(?m)^# (Sensor|Value units): (.*?),*$", "\n".join(preamble)))
    name, unit = (unescaped(about.get(key, "")) for key in ("Sensor", "Value units"))
    with _refusing(path):
        rows = _columns(path, [0, 2], len(preamble), header=0)
        series = ReadSeries(name, unit, _times(rows.iloc[:, 0]), _numbers(rows.iloc[:, 1]))
    return table_of(path, [series], _FORMAT)


def _from_long(path: Path, rows: pd.DataFrame, cells: bool) -> Table:
    times, values = _times(rows["time"]), _numbers(rows["value"])
    series = []
    for key, own in rows.groupby(["sensor", "unit"], sort=False, dropna=False).indices.items():
        name, unit = (from_cell(text) if cells else str(text) for text in key)  # type: ignore[attr-defined]
        series.append(ReadSeries(name, unit, times[own], values[own]))
    return table_of(path, series, _FORMAT)


def _columns(
    path: Path, places: Sequence[int], skipped: int, header: int | None = None
) -> pd.DataFrame:
    rows = pd.read_csv(
        path, header=header, skiprows=skipped, usecols=list(places), dtype=str, na_filter=False
    )
    return rows[(rows != "").any(axis=1)]


def _times(column: "pd.Series[str]") -> Ints:
    moments = pd.to_datetime(column, format="ISO8601", utc=True)
    return moments.dt.tz_convert(None).to_numpy("datetime64[us]").astype(np.int64)


def _numbers(column: "pd.Series[str]") -> Floats:
    return column.replace("", "nan").to_numpy(float)


def _refusing(path: Path) -> AbstractContextManager[None]:
    return refusing(f"{path}: a published record that has been changed", csv.Error)
