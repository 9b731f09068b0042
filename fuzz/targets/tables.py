"""The readers of readings, labels, flags, calibrations and visits.

An input is a byte for the reader, one for its options, a line of edits, and the file.
"""

import csv
import io
import math
import tempfile
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, time
from itertools import product
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.records import Flag
from gaugewatch_edge.times import format_time, parse_time
from gaugewatch_training.publishing.correction.calibrations import read_calibrations
from gaugewatch_training.publishing.correction.visits import read_visits
from gaugewatch_training.tables.flags import FlagTable, read_verdicts
from gaugewatch_training.tables.labels import read_labels
from gaugewatch_training.tables.options import DateOrder, Layout, ReadOptions
from gaugewatch_training.tables.reader import read_files
from gaugewatch_training.tables.table import Table
from gaugewatch_training.tables.writer import write_table

from .. import table_seeds
from ..table_edits import EDIT_BYTES, edited

_Reader = Callable[[Path, ReadOptions], None]

_LONGEST_FILE = 20_000
_NO_EDITS = bytes(8 * EDIT_BYTES)
_RECORD = Table(np.zeros(1, np.int64), ("level", "temp"), np.zeros((1, 2)))
_ZONES = (None, "America/Denver", "+14:00", "Australia/Lord_Howe")
_ORDERS: tuple[DateOrder | None, ...] = (None, "day-first", "month-first", "year-first")
_HEADLESS = Layout(
    names=("id", "year", "day", "clock", "level"),
    time_columns=("year", "day", "clock"),
    time_format="%Y %j %H%M",
)
# Each with a file that it suits.
_SETTINGS = (
    (ReadOptions(), table_seeds.WIDE),
    (ReadOptions(layout=_HEADLESS), table_seeds.HEADLESS),
    (ReadOptions(layout=Layout(header_row=1, separator=",", decimal=".")), table_seeds.WIDE),
    (ReadOptions(layout=Layout(time_format="%Y-%m-%d %H:%M", zone="-12:00")), table_seeds.WIDE),
    (ReadOptions(layout=Layout(station_columns=("2",), value_column="3")), table_seeds.LONG),
    (ReadOptions(layout=Layout(time_columns=("1",), station_columns=())), table_seeds.WIDE),
    (ReadOptions(ignore=("A", "level"), wanted=("B_level", "count")), table_seeds.LONG),
    (ReadOptions(encoding="cp1251"), table_seeds.WIDE),
)
_OPTIONS = [
    replace(options, zone=zone, date_order=order)
    for (options, _), zone, order in product(_SETTINGS, _ZONES, _ORDERS)
]


def seeds() -> Iterable[bytes]:
    """Inputs that are all read without a refusal."""
    for reader, options, content in _samples():
        raw = content.encode() if isinstance(content, str) else content
        yield bytes([_READERS.index(reader), _OPTIONS.index(options)]) + _NO_EDITS + b"\n" + raw


def run(data: bytes) -> None:
    """Raise unless the file gives a sane result, or a refusal that names it."""
    if (error := refusal(data)) is not None:
        assert "in.csv" in str(error), error
        str(error).encode()


def refusal(data: bytes) -> GaugewatchError | None:
    """Read the input and check the result. Gives the reader's refusal, if there is one."""
    reader, options = data[:2].ljust(2, b"\0")
    script, _, content = data[2:].partition(b"\n")
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("error")
        path = Path(folder, "in.csv")
        path.write_bytes(edited(content, script)[:_LONGEST_FILE])
        try:
            _READERS[reader % len(_READERS)](path, _OPTIONS[options % len(_OPTIONS)])
        except GaugewatchError as error:
            return error
    return None


def _samples() -> Iterator[tuple[_Reader, ReadOptions, str | bytes]]:
    files: dict[_Reader, Iterable[str | bytes]] = {
        _readings: (
            *table_seeds.LAYOUTS,
            *table_seeds.ENCODED,
            *table_seeds.TIMES,
            *table_seeds.EXPORTS.values(),
            *table_seeds.SPECIFIED,
        ),
        _two_files: (table_seeds.WIDE, table_seeds.LONG),
        _workbook: (table_seeds.WIDE, table_seeds.LONG),
        _parquet: (table_seeds.WIDE, table_seeds.LONG),
        _labels: table_seeds.LABELS,
        _flags: table_seeds.FLAGS,
        _calibrations: table_seeds.CALIBRATIONS,
        _visits: table_seeds.VISITS,
    }
    for reader, contents in files.items():
        yield from ((reader, ReadOptions(), content) for content in contents)
    yield from ((_readings, options, content) for options, content in _SETTINGS[1:])
    yield _readings, ReadOptions("America/Denver", "day-first"), "time,a\n01/02/03 04:05,6\n"


def _readings(path: Path, options: ReadOptions) -> None:
    check_table(read_files([path], options), path.with_name("out.csv"))


def _two_files(path: Path, options: ReadOptions) -> None:
    other = path.with_name("other-in.csv")
    other.write_text(table_seeds.WIDE, encoding="utf-8")
    check_table(read_files([path, other], options), path.with_name("out.csv"))


def _workbook(path: Path, options: ReadOptions) -> None:
    """The file's cells in a sound workbook, since openpyxl is not what is tested."""
    book = openpyxl.Workbook()
    for row in _typed_rows(path):
        book.active.append(row)
    book.save(path)
    _readings(path, options)


def _parquet(path: Path, options: ReadOptions) -> None:
    names, *rows = _typed_rows(path)
    frame = pd.DataFrame([dict(zip(map(str, names), row, strict=False)) for row in rows])
    mixed = frame.columns[frame.dtypes == "object"]
    frame.astype(dict.fromkeys(mixed, "string")).to_parquet(path)
    _readings(path, options)


def _typed_rows(path: Path) -> list[list[object]]:
    text = ILLEGAL_CHARACTERS_RE.sub("", path.read_text("utf-8", "replace"))
    return [[_typed(cell) for cell in line.split(",")] for line in text.strip().split("\n")]


def _typed(cell: str) -> object:
    with suppress(ValueError):
        return float(cell)
    for kind in (datetime, time):
        with suppress(ValueError):
            return kind.fromisoformat(cell).replace(tzinfo=None)
    return {"": None, "True": True, "False": False}.get(cell, cell)


def _labels(path: Path, options: ReadOptions) -> None:
    labels = read_labels(path, options)
    assert labels.times.shape == labels.sensors.shape == labels.kinds.shape
    _check_times(labels.times.tolist())
    assert all(kind.encode() for kind in labels.kinds)
    labels.on(np.unique(labels.times), sorted(set(labels.sensors)))


def _flags(path: Path, options: ReadOptions) -> None:
    verdicts = read_verdicts(path, options)
    times = [verdict.time for verdict in verdicts]
    assert times == sorted(times)
    _check_times(times)
    assert {verdict.flag for verdict in verdicts} <= set(Flag)
    table = FlagTable.of(verdicts)
    _check_names(table.sensors)
    assert not np.isinf([table.value, table.expected]).any()


def _calibrations(path: Path, options: ReadOptions) -> None:
    for period in read_calibrations(path, _RECORD, options).periods:
        assert period.sensor in _RECORD.sensors and period.start < period.end
        assert math.isfinite(period.gap) and math.isfinite(period.offset)
        _check_times([period.start, period.end])


def _visits(path: Path, options: ReadOptions) -> None:
    for visit in read_visits(path, _RECORD, options).visits:
        assert visit.sensor in _RECORD.sensors and visit.time <= visit.end
        _check_times([visit.time, visit.end])


def check_table(table: Table, out: Path) -> None:
    """Raise unless the table is sane, and can be written to `out`."""
    assert table.values.size and table.values.shape == (len(table.times), len(table.sensors))
    assert table.times.dtype == np.int64 and table.values.dtype == np.float64
    assert not np.isinf(table.values).any()
    _check_times(table.times.tolist())
    _check_names(table.sensors)
    steps = np.diff(table.times)
    assert (steps >= 0).all()
    # A time repeats only for a sensor's further value, and then a note says so.
    repeats = np.flatnonzero(steps == 0)
    earlier, later = table.values[repeats], table.values[repeats + 1]
    assert not (earlier == later).any() and not np.isnan(later).all(axis=1).any()
    assert not len(repeats) or "repeated times" in table.notes[-1]
    "".join([*table.notes, *table.units.values()]).encode()
    write_table(table, out, zoned=True)
    written = list(csv.reader(io.StringIO(out.read_bytes().decode(), newline="")))
    assert list(map(len, written)) == [1 + len(table.sensors)] * (1 + len(table.times))


def _check_times(times: list[int]) -> None:
    assert [parse_time(format_time(each)) for each in times] == times


def _check_names(sensors: tuple[str, ...]) -> None:
    assert len(set(sensors)) == len(sensors), sensors
    assert all(name.encode() for name in sensors), sensors


_READERS: tuple[_Reader, ...] = (
    *[_readings] * 9,
    *(_two_files, _workbook, _parquet, _labels, _flags, _calibrations, _visits),
)
