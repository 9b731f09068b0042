"""Part a file's lines into blocks, in one pass.

A dated row goes on with the block before it, unless a header lies between them.
"""

import re
from collections.abc import Callable, Iterable
from typing import Generic

from gaugewatch_edge.errors import GaugewatchError

from ..clock.stamps import is_clock, mentions_time
from ..content.numbers import is_number
from ..options import Layout
from .anchors import find_anchor
from .blocks import HEADER_ROWS, Block, Line, Raw, Row, Rows, cell_at

_MOST_ABOVE = 3000  # lines that are kept from above a block
_MOST_BLOCKS = 2000
_SAMPLE_ROWS = 50
PREAMBLE_DATES = 2  # dated lines in a row that may be a preamble's, as its start and its end are
_ONLY_TIME = re.compile(r"(date|time|stamp|and|local|utc|[ _/.&-])+($|[,(])", re.IGNORECASE)
_PROSE = re.compile(r"[^\W\d]{4}")


class Scanner(Generic[Raw]):
    """`split` gives a row's cells, and `peek` one of them, perhaps only where that is easy."""

    def __init__(
        self,
        split: Callable[[Raw], Row],
        peek: Callable[[Raw, int], str],
        gather: Callable[[list[Line]], Rows[Raw]],
        layout: Layout,
    ) -> None:
        self._split, self._peek, self._gather, self._layout = split, peek, gather, layout
        self._blocks: list[Block[Raw]] = []
        self._loose: list[Line] = []  # the lines since the last dated row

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
            found = None if line <= first or _is_comment(cells) else self._place(cells, block)
            if found is None:
                self._loose.append((line, cells))
                del self._loose[_MOST_ABOVE // 2 : -_MOST_ABOVE // 2]
                continue
            block, self._loose = found, []
            if len(self._blocks) > _MOST_BLOCKS:
                raise GaugewatchError(f"{source}: has over {_MOST_BLOCKS:,} tables; split it")
            block.rows.append(line, raw)
            block.count += 1
            if len(block.sample) < _SAMPLE_ROWS:
                block.sample.append(cells)
        if block:
            block.footer = self._loose
        return self._blocks

    def _place(self, cells: Row, block: Block[Raw] | None) -> Block[Raw] | None:
        """The block that a row belongs to, which it may begin; None if it is no reading."""
        loose = self._loose
        if block and block.fits(cell_at(cells, block.anchor)):
            if not loose:
                return block
            if not _begins_table(loose, block):
                if _is_entry(cells, block):
                    return None
                block.strays += loose
                return block
            if _same_text(loose, block.above):
                return block
        # Among readings, a line with a date elsewhere is a remark, unless a header precedes it.
        elif block and block.count > PREAMBLE_DATES and not any(_is_wordy(r) for _, r in loose):
            return None
        anchor = find_anchor(cells, [row for _, row in loose[-HEADER_ROWS:]], self._layout)
        if anchor is None:
            return None
        self._blocks.append(Block(loose, *anchor, self._gather(loose)))
        return self._blocks[-1]


def _is_comment(cells: Row) -> bool:
    """A lone cell is one too. `#12` numbers a row."""
    return len(cells) < 2 or (cells[0].startswith("#") and not cells[0][1:].strip().isdigit())


def _is_wordy(row: Row) -> bool:
    """Whether a row could be a header."""
    filled = [cell for cell in row if cell]
    return len(filled) > 1 and 2 * sum(map(is_number, filled)) <= len(filled)


def _is_entry(row: Row, block: Block[Raw]) -> bool:
    """Whether a dated row after a remark is an entry in a logger's notes, and not a reading."""
    said = [cell for cell in row if cell and not is_clock(cell)]
    is_prose = not any(map(is_number, said)) and bool(_PROSE.search(" ".join(said)))
    return is_prose and block.has_numbers


def _begins_table(loose: list[Line], block: Block[Raw]) -> bool:
    """Whether the lines among a block's rows begin another table, and are not just remarks."""
    earlier = [row for _, row in block.above[-HEADER_ROWS:]]
    if block.count <= PREAMBLE_DATES and not (block.has_numbers and any(map(_is_wordy, earlier))):
        return True  # the rows so far were part of a preamble
    known = {cell for row in earlier for cell in row if cell and not is_number(cell)}
    return any(_is_next_header(row, known, block) for _, row in loose[-HEADER_ROWS:])


def _is_next_header(row: Row, known: set[str], block: Block[Raw]) -> bool:
    """Whether a row names the times, or shares one of the `known` headings and has no number."""
    if row[0] and sum(map(bool, row)) == 1:
        return False
    cell = cell_at(row, block.anchor).lstrip("\ufeff")
    shares = not known.isdisjoint(row) or cell in known
    if mentions_time(cell) and (shares or not block.has_numbers or _ONLY_TIME.match(cell)):
        return True
    return shares and len(row) >= len(block.sample[0]) and not any(map(is_number, row))


def _same_text(loose: list[Line], above: list[Line]) -> bool:
    """Whether lines only repeat a header, as where files were joined."""

    def texts(lines: list[Line]) -> list[Row]:
        return [[cell.lstrip("\ufeff") for cell in row] for _, row in lines]

    return len(loose) <= len(above) and texts(loose) == texts(above[-len(loose) :])
