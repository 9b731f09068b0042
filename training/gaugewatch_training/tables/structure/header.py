"""Name a block's columns, from a row above it or else from what its preamble lists."""

import re
from dataclasses import dataclass, field

from ..clock.stamps import is_clock
from ..options import Layout
from .blocks import HEADER_ROWS, Block, Raw, Row, cell_at
from .header_rows import RULE, UNIT, aligned, best_row, up_to_far_header
from .preamble import channel_lists, channel_units, is_listing, only_series


@dataclass(frozen=True)
class Header:
    """What the lines above a block say."""

    names: Row
    units: dict[int, str] = field(default_factory=dict)
    others: list[Row] = field(default_factory=list)  # the header's other rows, the nearest first
    preamble: list[Row] = field(default_factory=list)  # all lines above the names
    station: str = ""


def find_header(block: Block[Raw], layout: Layout, spaced: bool) -> Header | None:
    """The first that there is of these, or None.

    What `layout` gives; a row that names the times; a list of channels; a row of the table's shape.
    """
    rows, lines = [row for _, row in block.above], [line for line, _ in block.above]
    if layout.names:
        return Header(list(layout.names), preamble=rows)
    if layout.header_row is None:
        rows = up_to_far_header(rows, block)
    elif layout.header_row in lines:
        return _from_row(rows, lines.index(layout.header_row), block)
    best = best_row(rows, block, spaced)
    if not (best and best.names_time) and (listed := _from_channels(rows, block)):
        return listed
    return _from_row(rows, best.place, block) if best else None


def lone_header(block: Block[Raw], preamble: str) -> Header | None:
    """For one series with no header, under a list of what is known of it."""
    if len(block.measured) != 1 or not is_listing(preamble):
        return None
    (column,), (name, unit, station) = block.measured, only_series(preamble)
    # A bundle may know it by a cell of the last lines.
    last = [[""] * column + row[column : column + 1] for _, row in block.above[-HEADER_ROWS:]]
    return Header(_beside_times(block, {column: name}), {column: unit}, last, station=station)


def _from_row(rows: list[Row], place: int, block: Block[Raw]) -> Header:
    """The rows around it give the units, and the names that it leaves blank."""
    own = aligned(rows[place], block)
    own = own + [""] * (block.width - len(own))
    below = [row for row in rows[place + 1 :] if _says_something(row)]
    nearby = rows[max(len(rows) - HEADER_ROWS, 0) : place]
    over = [row for row in reversed(nearby) if row[1:] and 2 * len(row) > block.width]
    names = [name or _first_filled(below, column) for column, name in enumerate(own)]
    units = _units(below, over, block.measured)
    if names != own:  # the row below holds names too
        units = {column: unit for column, unit in units.items() if UNIT.fullmatch(unit)}
    # A heading with no readings under it, such as `Missing: -777`, belongs to the preamble.
    unused = (name for c, name in enumerate(names) if c != block.anchor and c not in block.measured)
    beside = [[name] for name in unused if re.search("[:=] ", name)]
    return Header(names, units, below + over, rows[:place] + beside)


def _says_something(row: Row) -> bool:
    is_rule = all(map(RULE.fullmatch, filter(None, row)))
    return len(row) > 1 and not (is_rule or row[0].startswith("# "))


def _first_filled(rows: list[Row], column: int) -> str:
    return next(filter(None, (cell_at(row, column) for row in rows)), "")


def _units(below: list[Row], over: list[Row], measured: set[int]) -> dict[int, str]:
    """Those of the row below the names, or of the row over them if it is mostly units."""
    row = (below or over or [[]])[0]
    known = sum(bool(UNIT.fullmatch(cell_at(row, column))) for column in measured)
    if not below and 2 * known <= len(measured):
        return {}
    return {column: unit.strip("[]() ") for column, unit in enumerate(row)}


def _from_channels(rows: list[Row], block: Block[Raw]) -> Header | None:
    """A list names every column, or all but the times."""
    text, first = "\n".join(" ".join(filter(None, row)) for row in rows), block.sample[0]
    columns = [c for c, cell in enumerate(first) if cell and not _is_time(block, c)]
    for listed in channel_lists(text):
        if len(listed) == len(first):
            return Header(listed, preamble=rows)
        if len(listed) == len(columns):
            names = _beside_times(block, dict(zip(columns, listed, strict=True)))
            units = dict(zip(columns, channel_units(text, len(columns)), strict=False))
            return Header(names, units, preamble=rows)
    return None


def _beside_times(block: Block[Raw], sensors: dict[int, str]) -> Row:
    """Names for all the columns, given those of the sensors."""
    columns = range(max(len(block.sample[0]), max(sensors) + 1))
    return [sensors.get(column, "time" if _is_time(block, column) else "") for column in columns]


def _is_time(block: Block[Raw], column: int) -> bool:
    return column == block.anchor or is_clock(cell_at(block.sample[0], column))
