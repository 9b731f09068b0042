"""Read xlsx workbooks, Parquet files and data frames as sheets."""

import datetime
import warnings
import zipfile
from pathlib import Path

import pandas as pd

from gaugewatch_edge.errors import GaugewatchError

from .header import NO_TABLE, find_header
from .limits import check_size
from .numbers import decimal_mark
from .sheet import Sheet
from .vendors import recognise


def frame_sheet(frame: pd.DataFrame, source: str) -> Sheet:
    """A data frame with its times in the index or in a column."""
    if not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(allow_duplicates=True)
    names = [str(name) for name in frame.columns]
    cells = frame.set_axis(range(len(names)), axis=1).set_axis(range(1, len(frame) + 1), axis=0)
    return Sheet(source, names, cells)


def read_parquet(path: Path) -> list[Sheet]:
    """The file's one table."""
    import pyarrow
    from pyarrow import parquet

    try:
        about = parquet.read_metadata(path)
        check_size(path, rows=about.num_rows, columns=about.num_columns)
        frame = pd.read_parquet(path)
    except (pyarrow.ArrowException, OSError) as error:
        raise GaugewatchError(f"{path}: a damaged Parquet file: {error}") from None
    # By way of text, the 0.1 that was stored in 32 bits is 0.1 again.
    narrow = {str(name): frame[name].astype(str) for name in frame.select_dtypes("float32")}
    return [frame_sheet(frame.assign(**narrow), str(path))]


def read_workbook(path: Path) -> list[Sheet]:
    """Every worksheet that holds a table."""
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            check_size(path, size=sum(entry.file_size for entry in archive.infolist()))
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # about styles, which do not matter here
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            pages = {}
            for page in book.worksheets:
                page.reset_dimensions()  # some writers state them wrongly
                pages[page.title] = list(page.iter_rows(values_only=True))
    except (zipfile.BadZipFile, KeyError, SyntaxError, OSError) as error:
        raise GaugewatchError(f"{path}: not a readable xlsx workbook: {error}") from None
    found = (
        _page(rows, f"{path} [{title}]" if len(pages) > 1 else str(path), title)
        for title, rows in pages.items()
    )
    if not (sheets := [sheet for sheet in found if sheet]):
        raise GaugewatchError(f"{path}: {NO_TABLE}")
    return sheets


def _page(values: list[tuple[object, ...]], source: str, title: str) -> Sheet | None:
    width = max(map(len, values), default=0)
    rows = [[_text(cell) for cell in row] + [""] * (width - len(row)) for row in values]
    if (found := find_header(rows[:500])) is None:
        return None
    header, first = found
    # Only cells stored as text can have a decimal comma.
    typed = [[cell for cell in row if isinstance(cell, str)] for row in values[first : first + 500]]
    if decimal_mark(typed, "\t", source) == ",":
        for row, raw in zip(rows[first:], values[first:], strict=True):
            row[: len(raw)] = [
                t.replace(".", ",") if isinstance(c, float) else t
                for t, c in zip(row, raw, strict=False)
            ]
        decimal = ","
    else:
        decimal = "."
    cells = pd.DataFrame(rows[first:], range(first + 1, len(rows) + 1), dtype=object)
    sheet = Sheet(source, rows[header], cells.mask(cells == ""), decimal, page=title)
    return recognise(sheet, rows[:header], rows[header + 1 : first])


def _text(cell: object) -> str:
    if isinstance(cell, datetime.datetime):
        # Stored as a fraction of a day, 10:00 can come back as 09:59:59.999.
        rounded = (cell + datetime.timedelta(milliseconds=5)).isoformat(" ", "milliseconds")[:-1]
        return rounded.removesuffix(".00").removesuffix(" 00:00:00")
    return "" if cell is None else str(cell).strip()
