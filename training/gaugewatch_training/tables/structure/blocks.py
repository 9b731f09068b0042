"""A block: a run of dated rows, with the lines above it and among it."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Generic, Protocol, TypeVar

from ..clock.stamps import is_clock, is_stamp
from ..content.numbers import is_number
from ..sheet import DamagedLineError

Raw = TypeVar("Raw")
_Taken = TypeVar("_Taken", contravariant=True)
Row = list[str]
Line = tuple[int, Row]  # its number, and its cells

HEADER_ROWS = 8  # that one header may have, with its units and rules
_SUMMARY = re.compile(
    r"(grand )?(total|sum|average|avg|mean|median|min|max|count|std|standard dev)[\w .]*:?", re.I
)


class Rows(Protocol[_Taken]):
    """Gathers one block's rows, as the file has them."""

    def append(self, line: int, raw: _Taken) -> None:
        """Take the next."""


@dataclass
class Block(Generic[Raw]):
    """Rows that have a time in the same column, the `anchor`, under one header."""

    above: list[Line]  # the filled lines since the block before
    anchor: int
    fits: Callable[[str], bool]  # whether a cell is a time of this block's sort
    rows: Rows[Raw]
    sample: list[Row] = field(default_factory=list)  # the first rows
    count: int = 0
    strays: list[Line] = field(default_factory=list)  # other lines among the rows
    footer: list[Line] = field(default_factory=list)

    @cached_property
    def measured(self) -> set[int]:
        """The columns that have numbers in the first rows. Ask once the block is whole."""
        numbers = {c for row in self.sample for c, cell in enumerate(row) if is_number(cell)}
        return numbers - {self.anchor}

    @property
    def has_numbers(self) -> bool:
        """Whether any cell so far is a number."""
        return any(is_number(cell) for row in self.sample for cell in row)

    @property
    def width(self) -> int:
        """The most cells in any of the first rows."""
        return max(map(len, self.sample))


def cell_at(row: Row, column: int) -> str:
    """A row's cell, which is empty past the row's end."""
    return row[column] if column < len(row) else ""


def check_strays(source: str, block: Block[Raw]) -> int:
    """Refuse a row of readings whose time cannot be read. Gives the number of other lines."""
    for at_end, lines in ((False, block.strays), (True, block.footer)):
        for line, row in lines:
            cell = cell_at(row, block.anchor)
            has_reading = any(is_number(cell_at(row, column)) for column in block.measured)
            if has_reading and not _is_remark(row, cell, at_end):
                problem = f"{cell[:60]!r} is not a time" if cell else "the row has no time"
                raise DamagedLineError.at(
                    line,
                    f"{source}, line {line}: {problem}; write it like 2024-05-01 10:00, or give "
                    "`layout.time_format` in site.yaml",
                )
    return len(block.strays) + len(block.footer)


def _is_remark(row: Row, time_cell: str, at_end: bool) -> bool:
    """Whether a line with a number in a sensor's column is a total, a comment or a footer."""
    words = [text for text in row if text and not is_number(text) and not is_clock(text)]
    if row[0].startswith("#") or any(map(_SUMMARY.fullmatch, words[:2])):
        return True
    if at_end:
        return any(map(is_stamp, row)) or bool(words and not re.search(r"\d", time_cell))
    return not time_cell and words[:1] == row[:1]
