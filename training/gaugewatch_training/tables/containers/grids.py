"""Find the tables in rows of cells, such as a worksheet or a web page has."""

import datetime
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import cast

import pandas as pd

from ..content.numbers import decimal_mark
from ..extract import Page
from ..options import Layout
from ..sheet import Sheet
from ..size.limits import check_size
from ..structure.blocks import Block
from ..structure.scanner import Scanner
from ..structure.sheets import NoTableError, make_sheets

Row = tuple[object, ...]

_CELL_WEIGHT = 4  # a worksheet's cell takes the memory of this many in a text file
_SAMPLE_ROWS = 500  # from which the decimal mark is told
_NUDGE = datetime.timedelta(milliseconds=5)


def read_grids(
    source: str, grids: Iterable[tuple[str, Iterable[Row]]], several: bool, layout: Layout
) -> list[Page]:
    """A page for each title and its rows. Of `several`, those of details or notes have no table."""
    pages, refusals = [], []
    for title, given in grids:
        name, sheets = f"{source} [{title}]" if several else source, []
        rows = list(_bounded(name, given))
        try:
            sheets = _sheets(name, rows, several, layout)
        except NoTableError as error:
            refusals.append((len(rows), error))
        pages.append(Page(name, [replace(s, page=title) for s in sheets], partial(_lines, rows)))
    if not any(page.found for page in pages):
        raise max(refusals, key=lambda each: each[0])[1] if refusals else NoTableError.of(source)
    return pages


def _bounded(source: str, rows: Iterable[Row]) -> Iterator[Row]:
    for count, row in enumerate(rows, 1):
        if count % 10_000 == 0:
            check_size(source, rows=count * _CELL_WEIGHT, columns=len(row))
        yield row


def _lines(rows: list[Row]) -> Iterator[tuple[int, str]]:
    return ((line, "\t".join(map(_text, row)).rstrip()) for line, row in enumerate(rows, 1))


class _Rows(dict[int, Row]):
    def append(self, line: int, raw: Row) -> None:
        self[line] = raw


def _sheets(source: str, rows: list[Row], several: bool, layout: Layout) -> list[Sheet]:
    def cells(block: Block[Row]) -> tuple[pd.DataFrame, str]:
        by_line = cast(_Rows, block.rows)
        # Only cells stored as text can have a decimal comma.
        first = islice(by_line.values(), _SAMPLE_ROWS)
        typed = [[cell for cell in row if isinstance(cell, str)] for row in first]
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

    scanner: Scanner[Row] = Scanner(
        lambda row: [_text(cell) for cell in row],
        lambda row, column: _text(row[column]) if column < len(row) else "",
        lambda _: _Rows(),
        layout,
    )
    blocks = scanner.scan(source, enumerate(rows, 1))
    if several and all(block.count == 1 for block in blocks):  # a page of details, with a date
        return []
    return make_sheets(source, blocks, cells, layout)


def _text(cell: object) -> str:
    if isinstance(cell, datetime.datetime):
        # Stored as a fraction of a day, 10:00 can come back as 09:59:59.999.
        nudged = min(cell, datetime.datetime.max - _NUDGE) + _NUDGE
        rounded = nudged.isoformat(" ", "milliseconds")[:-1]
        return rounded.removesuffix(".00").removesuffix(" 00:00:00")
    if isinstance(cell, datetime.time):
        return _text(datetime.datetime.combine(datetime.date(2000, 1, 1), cell))[11:] or "00:00:00"
    return "" if cell is None else str(cell).strip()
