"""Read the worksheets of xlsx and xls workbooks."""

import datetime
import io
import struct
import warnings
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from ..damage import refusing
from ..extract import Page
from ..options import ReadOptions
from ..size.limits import check_size
from .grids import Row, read_grids
from .unread import archive_refusal

_BAD_ARCHIVE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, SyntaxError)


def read_xlsx(path: Path, options: ReadOptions) -> list[Page]:
    """A page for each worksheet."""
    import openpyxl

    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # about styles, which do not matter here
        with refusing_damaged_workbook(path):
            with zipfile.ZipFile(path) as archive:
                check_size(path, size=sum(entry.file_size for entry in archive.infolist()))
                if "[Content_Types].xml" not in archive.namelist():
                    raise archive_refusal(path)
            pages = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
        grids = ((page.title, _xlsx_rows(path, page)) for page in pages)
        return read_grids(str(path), grids, len(pages) > 1, options.layout)


def refusing_damaged_workbook(path: Path) -> AbstractContextManager[None]:
    """Put this around calls of openpyxl alone, so that it hides no mistake of the caller's."""
    return refusing(f"{path}: not a readable xlsx workbook", *_BAD_ARCHIVE)


def _xlsx_rows(path: Path, page: Any) -> Iterator[Row]:
    with refusing_damaged_workbook(path):
        page.reset_dimensions()  # some writers state them wrongly
        yield from page.iter_rows(values_only=True)


def read_xls(path: Path, options: ReadOptions) -> list[Page]:
    """A page for each worksheet of a workbook in Excel's older form."""
    import xlrd

    errors = (xlrd.XLRDError, xlrd.compdoc.CompDocError, struct.error, AssertionError, RuntimeError)
    with refusing(f"{path}: not a text file, nor a readable xls workbook", *errors):
        book = xlrd.open_workbook(
            file_contents=path.read_bytes(), logfile=io.StringIO(), ragged_rows=True
        )
        grids = [(page.name, list(_xls_rows(page.get_rows(), book.datemode))) for page in book]
    return read_grids(str(path), grids, len(grids) > 1, options.layout)


def _xls_rows(rows: Iterable[list[Any]], date_mode: int) -> Iterator[Row]:
    """With the cells as openpyxl would give them."""
    import xlrd

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment: datetime.datetime = xlrd.xldate_as_datetime(cell.value, date_mode)
            return moment.time() if cell.value < 1 else moment
        if cell.ctype == xlrd.XL_CELL_NUMBER and cell.value.is_integer():
            return int(cell.value)
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        return "#N/A" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    return (tuple(map(value, row)) for row in rows)
