"""Read files or a data frame as one table."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from gaugewatch_edge.errors import GaugewatchError

from .binary import frame_sheet, read_parquet, read_workbook
from .columns import to_table
from .delimited import read_delimited
from .joining import join
from .limits import check_size
from .sheet import ReadOptions, Sheet
from .table import Table, tidy

_BY_FIRST_BYTES = {b"PK\x03\x04": read_workbook, b"PAR1": read_parquet}


def read_files(paths: Sequence[Path], options: ReadOptions | None = None) -> Table:
    """Read the files and join them by time."""
    return tidy(
        join([table for path in paths for table in _tables(path, options or ReadOptions())])
    )


def read_frame(frame: pd.DataFrame, options: ReadOptions | None = None) -> Table:
    """Read a wide or long data frame, with its times in the index or in a column."""
    if not isinstance(frame, pd.DataFrame):
        raise GaugewatchError(f"expected a pandas DataFrame, found {type(frame).__name__}")
    return tidy(to_table(frame_sheet(frame, "the data frame"), options or ReadOptions()))


def read_sheets(path: Path, options: ReadOptions | None = None) -> list[Sheet]:
    """The tables in a file, whose kind is told by its content. There is at least one."""
    try:
        check_size(path, size=path.stat().st_size)
        with path.open("rb") as file:
            start = file.read(4)
        if start in _BY_FIRST_BYTES:
            return _BY_FIRST_BYTES[start](path)
        return read_delimited(path, options.encoding if options else None)
    except OSError as error:
        raise GaugewatchError(f"{path}: cannot be read: {error.strerror}") from None


def _tables(path: Path, options: ReadOptions) -> list[Table]:
    sheets = read_sheets(path, options)
    if len(sheets) > 1:
        sheets = [replace(sheet, station=sheet.station or sheet.page) for sheet in sheets]
    return [to_table(sheet, options) for sheet in sheets]
