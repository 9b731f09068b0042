"""Read xlsx workbooks, Parquet files and data frames as sheets."""

import datetime
import warnings
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import cast

import pandas as pd

from gaugewatch_edge.errors import GaugewatchError

from ..content.numbers import decimal_mark
from ..options import Layout, ReadOptions
from ..sheet import Sheet
from ..size.limits import check_size
from .blocks import Block, Scanner
from .sheets import NO_TABLE, make_sheets

_Row = tuple[object, ...]

_CELL_WEIGHT = 4  # a worksheet's cell takes the memory of this many in a text file
_NUDGE = datetime.timedelta(milliseconds=5)
# Neither openpyxl nor pyarrow has one error for damage: it shows as whatever the parser trips on.
_BAD_CONTENT = (OSError, ValueError, TypeError, LookupError, AttributeError, OverflowError)
_BAD_ARCHIVE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, SyntaxError)


def frame_sheet(frame: pd.DataFrame, source: str) -> Sheet:
    """A data frame with its times in the index or in a column."""
    if not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(allow_duplicates=True)
    names = [str(name).strip() for name in frame.columns]
    cells = frame.set_axis(range(len(names)), axis=1).set_axis(range(1, len(frame) + 1), axis=0)
    for column in cells.select_dtypes("datetimetz"):
        if cells[column].dt.tz_convert(None).dt.year.dropna().between(2, 9998).all():
            continue
        cells[column] = cells[column].dt.tz_convert("UTC")  # pandas knows no place's clock there
    for column in cells.columns[cells.dtypes == "object"]:
        if pd.api.types.infer_dtype(cells[column]) in ("bytes", "mixed", "mixed-integer"):
            cells[column] = cells[column].map(_scalar)
    return Sheet(source, names, cells)


def _scalar(cell: object) -> object:
    """Bytes, lists and records as text."""
    if isinstance(cell, bytes):
        return cell.decode("utf-8", "replace")
    return cell if pd.api.types.is_scalar(cell) else str(cell)


def read_parquet(path: Path, _: ReadOptions) -> list[Sheet]:
    """The file's one table."""
    import pyarrow
    from pyarrow import parquet

    with _refusing(f"{path}: a damaged Parquet file", pyarrow.ArrowException):
        about = parquet.read_metadata(path)
        check_size(path, rows=about.num_rows, columns=about.num_columns)
        table = parquet.read_table(path)
        table.validate(full=True)  # or broken text is met only when it is used
        frame = table.to_pandas()
    sheet = frame_sheet(frame, str(path))
    # By way of text, the 0.1 that was stored in 32 bits is 0.1 again.
    narrow = dict.fromkeys(sheet.cells.select_dtypes("float32"), str)
    return [replace(sheet, cells=sheet.cells.astype(narrow)) if narrow else sheet]


def read_workbook(path: Path, options: ReadOptions) -> list[Sheet]:
    """The tables of every worksheet that holds one."""
    import openpyxl

    sheets = []
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # about styles, which do not matter here
        with refusing_damaged_workbook(path):
            with zipfile.ZipFile(path) as archive:
                check_size(path, size=sum(entry.file_size for entry in archive.infolist()))
            pages = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
        for page in pages:
            page.reset_dimensions()  # some writers state them wrongly
            source = f"{path} [{page.title}]" if len(pages) > 1 else str(path)
            rows = _sound_rows(path, page.iter_rows(values_only=True))
            sheets += _page(source, page.title, rows, options.layout, alone=len(pages) == 1)
    if not sheets:
        raise GaugewatchError(f"{path}: {NO_TABLE}")
    return sheets


def refusing_damaged_workbook(path: Path) -> AbstractContextManager[None]:
    """Put this around calls of openpyxl alone, so that it hides no mistake of the caller's."""
    return _refusing(f"{path}: not a readable xlsx workbook", *_BAD_ARCHIVE)


@contextmanager
def _refusing(problem: str, *errors: type[Exception]) -> Iterator[None]:
    damage: tuple[type[Exception], ...] = (*_BAD_CONTENT, *errors)
    try:
        yield
    except (GaugewatchError, MemoryError):
        raise
    except damage as error:
        cause = str(error).partition("\n")[0] or "it ends too soon"
        raise GaugewatchError(f"{problem}: {cause}") from None


def _sound_rows(path: Path, rows: Iterable[_Row]) -> Iterator[_Row]:
    with refusing_damaged_workbook(path):
        yield from rows


class _Rows:
    def __init__(self, source: str) -> None:
        self._source = source
        self.by_line: dict[int, _Row] = {}

    def append(self, line: int, raw: _Row) -> None:
        self.by_line[line] = raw
        if len(self.by_line) % 10_000 == 0:
            check_size(self._source, rows=len(self.by_line) * _CELL_WEIGHT, columns=len(raw))


def _page(
    source: str, title: str, rows: Iterable[_Row], layout: Layout, alone: bool
) -> list[Sheet]:
    def cells(block: Block[_Row], _: list[str]) -> tuple[pd.DataFrame, str]:
        by_line = cast(_Rows, block.rows).by_line
        # Only cells stored as text can have a decimal comma.
        typed = [[c for c in row if isinstance(c, str)] for row in islice(by_line.values(), 500)]
        decimal = layout.decimal or decimal_mark(typed, "\t", source)
        width = max(map(len, by_line.values()))
        texts = [
            [
                _text(c).replace(".", decimal) if isinstance(c, float) else _text(c) or None
                for c in row
            ]
            + [None] * (width - len(row))
            for row in by_line.values()
        ]
        return pd.DataFrame(texts, list(by_line), dtype=object), decimal

    scanner: Scanner[_Row] = Scanner(
        lambda row: [_text(cell) for cell in row],
        lambda row, column: _text(row[column]) if column < len(row) else "",
        lambda _: _Rows(source),
        layout,
    )
    blocks = scanner.scan(source, enumerate(rows, 1))
    if not alone and all(block.count < 2 for block in blocks):  # a page of details, with a date
        return []
    return [replace(sheet, page=title) for sheet in make_sheets(source, blocks, cells, layout)]


def _text(cell: object) -> str:
    if isinstance(cell, datetime.datetime):
        # Stored as a fraction of a day, 10:00 can come back as 09:59:59.999.
        nudged = min(cell, datetime.datetime.max - _NUDGE) + _NUDGE
        rounded = nudged.isoformat(" ", "milliseconds")[:-1]
        return rounded.removesuffix(".00").removesuffix(" 00:00:00")
    if isinstance(cell, datetime.time):
        return _text(datetime.datetime.combine(datetime.date(2000, 1, 1), cell))[11:] or "00:00:00"
    return "" if cell is None else str(cell).strip()
