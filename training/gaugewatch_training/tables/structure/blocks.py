"""Find a file's tables by their structure: runs of dated rows, and the lines above each."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Generic, Protocol, TypeVar

from gaugewatch_edge.errors import GaugewatchError

from ..clock.columns import part_columns
from ..clock.stamps import is_clock, is_count, is_stamp, mentions_time
from ..content.numbers import is_number
from ..options import Layout
from ..sheet import DamagedLineError

Raw = TypeVar("Raw")
_Taken = TypeVar("_Taken", contravariant=True)
Line = tuple[int, list[str]]  # its number, and its cells

_MOST_ABOVE = 3000  # lines that are kept from above a block
_MOST_BLOCKS = 2000
HEADER_ROWS = 8  # that one header may have, with its units and rules
_SAMPLE_ROWS = 50
_ONLY_TIME = re.compile(r"(date|time|stamp|and|local|utc|[ _/.&-])+($|[,(])", re.IGNORECASE)
_PROSE = re.compile(r"[^\W\d]{4}")
_SUMMARY = re.compile(
    r"(grand )?(total|sum|average|avg|mean|median|min|max|count|std|standard dev)[\w .]*:?", re.I
)


class Rows(Protocol[_Taken]):
    """Gathers one block's rows, as the file has them."""

    def append(self, line: int, raw: _Taken) -> None:
        """Take the next."""


@dataclass
class Block(Generic[Raw]):
    """Rows that have a time in the same column, under one header."""

    above: list[Line]  # the filled lines since the block before
    anchor: int
    fits: Callable[[str], bool]  # whether a cell is a time of this block's sort
    rows: Rows[Raw]
    sample: list[list[str]] = field(default_factory=list)  # the first rows
    count: int = 0
    strays: list[Line] = field(default_factory=list)  # other lines among the rows
    footer: list[Line] = field(default_factory=list)

    @cached_property
    def measured(self) -> set[int]:
        """The columns that have numbers in the first rows. Ask once the block is whole."""
        numbers = {c for row in self.sample for c, cell in enumerate(row) if is_number(cell)}
        return numbers - {self.anchor}


class Scanner(Generic[Raw]):
    """`split` gives a row's cells, and `peek` one of them, perhaps only where that is easy."""

    def __init__(
        self,
        split: Callable[[Raw], list[str]],
        peek: Callable[[Raw, int], str],
        gather: Callable[[list[Line]], Rows[Raw]],
        layout: Layout,
    ) -> None:
        self._split, self._peek, self._gather, self._layout = split, peek, gather, layout
        self._blocks: list[Block[Raw]] = []
        self._loose: list[Line] = []
        self._stated = bool(layout.time_format or layout.time_columns)

    def scan(self, source: str, lines: Iterable[tuple[int, Raw]]) -> list[Block[Raw]]:
        """Every block, those of a preamble or of notes too."""
        block, first = None, self._layout.header_row or 0
        for line, raw in lines:
            if (
                block
                and not self._loose
                and len(block.sample) >= _SAMPLE_ROWS
                and block.fits(self._peek(raw, block.anchor))
            ):
                block.rows.append(line, raw)
                block.count += 1
                continue
            cells = self._split(raw)
            if not any(cells):
                continue
            found = None if line <= first else self._place(cells, block)
            if found is None:
                self._loose.append((line, cells))
                del self._loose[_MOST_ABOVE // 2 : -_MOST_ABOVE // 2]
                continue
            block = found
            if len(self._blocks) > _MOST_BLOCKS:
                raise GaugewatchError(f"{source}: has over {_MOST_BLOCKS:,} tables; split it")
            block.rows.append(line, raw)
            block.count += 1
            if len(block.sample) < _SAMPLE_ROWS:
                block.sample.append(cells)
        if block:
            block.footer = self._loose
        return self._blocks

    def _place(self, cells: list[str], block: Block[Raw] | None) -> Block[Raw] | None:
        """The block that a row belongs to, which it may begin; None if it has no time."""
        if len(cells) < 2 or (cells[0].startswith("#") and not cells[0][1:].strip().isdigit()):
            return None
        loose, anchor = self._loose, None
        goes_on = (
            block is not None and len(cells) > block.anchor and block.fits(cells[block.anchor])
        )
        if block and goes_on and not _holds_header(loose, block):
            if loose and _is_entry(cells, block):
                return None
            block.strays, self._loose = block.strays + loose, []
            return block
        if block and goes_on and _same_text(loose, block.above):
            self._loose = []
            return block
        anchor = self._anchor(cells)
        if anchor is None:
            return None
        # Among readings, a line with a date elsewhere is a remark, unless a header precedes it.
        if (
            block
            and block.count > 2
            and not goes_on
            and not any(_is_wordy(row) for _, row in loose)
        ):
            return None
        self._blocks.append(Block(loose, *anchor, self._gather(loose)))
        self._loose = []
        return self._blocks[-1]

    def _anchor(self, cells: list[str]) -> tuple[int, Callable[[str], bool]] | None:
        layout = self._layout
        headers = (
            [list(layout.names)] if layout.names else [row for _, row in self._loose[-HEADER_ROWS:]]
        )
        if self._stated:
            return _stated_anchor(cells, headers, layout)
        for column, cell in enumerate(cells):
            if is_stamp(cell):
                return column, is_stamp
        for names in reversed(headers):
            parts = list(part_columns(names).values())
            if parts and max(parts) < len(cells) and all(cells[c].isdigit() for c in parts[:2]):
                return parts[0], _is_year
            for column, (name, cell) in enumerate(zip(names, cells, strict=False)):
                if is_count(cell) and mentions_time(name) and len(names) > 1:
                    return column, is_count
        return None


def _stated_anchor(
    cells: list[str], headers: list[list[str]], layout: Layout
) -> tuple[int, Callable[[str], bool]] | None:
    wanted = "".join(layout.time_columns[0].split()).casefold() if layout.time_columns else None
    columns = [
        column
        for names in headers
        for column, name in enumerate(names)
        if ("".join(name.split()).casefold() == wanted if wanted else mentions_time(name))
    ]
    if not columns and (headers or layout.header_row):
        columns = [max(int(wanted) - 1, 0)] if wanted and wanted.isdecimal() else []
        if not columns and (not wanted or layout.names or layout.header_row):
            columns = [next((c for c, cell in enumerate(cells) if _has_digits(cell)), 0)]
    if columns and columns[-1] < len(cells) and _has_digits(cells[columns[-1]]):
        return (columns[-1], _has_digits) if any(is_number(cell) for cell in cells) else None
    return None


def _has_digits(cell: str) -> bool:
    return cell[:1].isdigit() or is_stamp(cell) or sum(map(str.isdigit, cell[:60])) >= 4


def _is_year(cell: str) -> bool:
    return cell.isdigit() and len(cell) in (2, 4)


def _is_wordy(row: Sequence[str]) -> bool:
    """Whether a row could be a header."""
    filled = [cell for cell in row if cell]
    return len(filled) > 1 and 2 * sum(map(is_number, filled)) <= len(filled)


def _is_entry(row: list[str], block: Block[Raw]) -> bool:
    """Whether a dated row after a remark is an entry in a logger's notes, and not a reading."""
    has_numbers = any(is_number(cell) for first in block.sample for cell in first)
    said = [cell for cell in row if cell and not is_clock(cell)]
    return has_numbers and not any(map(is_number, said)) and bool(_PROSE.search(" ".join(said)))


def _holds_header(loose: list[Line], block: Block[Raw]) -> bool:
    """Whether the lines among a block's rows begin another table, and are not just remarks."""
    rows = [row for _, row in loose[-HEADER_ROWS:] if sum(map(bool, row)) > 1 or not row[0]]
    earlier = [row for _, row in block.above[-HEADER_ROWS:]]
    has_numbers = any(is_number(cell) for row in block.sample for cell in row)
    if loose and block.count <= 2 and not (has_numbers and any(map(_is_wordy, earlier))):
        return True  # the rows so far were part of a preamble
    known = {cell for row in earlier for cell in row if cell and not is_number(cell)}
    for row in rows:
        cell = row[block.anchor].lstrip("\ufeff") if len(row) > block.anchor else ""
        shares = not known.isdisjoint(row) or cell in known
        if mentions_time(cell) and (shares or not has_numbers or _ONLY_TIME.match(cell)):
            return True
        if shares and len(row) >= len(block.sample[0]) and not any(map(is_number, row)):
            return True
    return False


def _same_text(loose: list[Line], above: list[Line]) -> bool:
    """Whether lines only repeat a header, as where files were joined."""

    def texts(lines: list[Line]) -> list[list[str]]:
        return [[cell.lstrip("\ufeff") for cell in row] for _, row in lines]

    return len(loose) <= len(above) and texts(loose) == texts(above[-len(loose) :])


def check_strays(source: str, block: Block[Raw]) -> int:
    """Refuse a row of readings whose time cannot be read. Gives the number of other lines."""
    for at_end, lines in ((False, block.strays), (True, block.footer)):
        for line, row in lines:
            cell = row[block.anchor] if len(row) > block.anchor else ""
            numbers = any(is_number(row[c]) for c in block.measured if c < len(row))
            words = [text for text in row if text and not is_number(text) and not is_clock(text)]
            labelled = any(_SUMMARY.fullmatch(text) for text in words[:2]) or row[0].startswith("#")
            remark = (
                words
                and not re.search(r"\d", cell)
                and (at_end or (not cell and row[0] == words[0]))
            )
            if numbers and not (labelled or remark or (at_end and any(map(is_stamp, row)))):
                problem = f"{cell[:60]!r} is not a time" if cell else "the row has no time"
                raise DamagedLineError.at(
                    line,
                    f"{source}, line {line}: {problem}; write it like 2024-05-01 10:00, or give "
                    "`layout.time_format` in site.yaml",
                )
    return len(block.strays) + len(block.footer)
