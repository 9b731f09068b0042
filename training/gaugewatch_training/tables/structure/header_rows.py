"""Choose the row above a block that names its columns."""

import re
from typing import NamedTuple

from ..clock.columns import part_columns
from ..clock.stamps import is_clock, is_stamp, is_time_name, mentions_time
from ..content.numbers import is_number
from .blocks import HEADER_ROWS, Block, Raw, Row, cell_at
from .preamble import UNIT_WORDS

RULE = re.compile(r"[-=_*~ ]{3,}|\d+[sdn]")  # or a column's width and type, in an RDB file
UNIT = re.compile(
    r"[(\[].*[)\]]|(deg(rees?)? ?|°|º)?[cfk]|[mck]?m|ft|feet|meters|metres|%.*|[mk]?v|volts?|psi"
    r"|[hk]pa|m?bar|ntu|fnu|pp[tmb]|psu|units?|cfs|[µμumk]?[gsl]/\w+|m3?/s|ts|rn|h+[:m].*|[ymd]+[/.-].*",
    re.IGNORECASE,
)
_ONLY_DATE_OR_TIME = re.compile(r"(?i)(date|time|stamp|datum|zeit|[ _/])+:?")
_ANNOTATION = re.compile(r"#(group|datatype|default|#)")  # InfluxDB's
_LONGEST_TIME_NAME = 80

# A row scores the mean worth of its cells above the columns of numbers, where a name is worth 1.
# These were set on the exports that docs/hydrologist/files.md lists.
_CODE_WORTH = 0.55  # of a unit or a station's number: less than a name, but enough to be one
_REPEAT_COST = 0.2  # for each cell that repeats another, as a row of `Avg` does
_TIME_UNIT_COST = 0.3  # where the times are under a unit, such as `TS`
_LEAST_SCORE, _LEAST_SCORE_WITH_TIME = 0.5, 0.25
_MOST_BELOW, _MOST_PAIRS_BELOW = 3, 2  # rows between a header and its readings


class Candidate(NamedTuple):
    """A row that may be the header. The greater is the better, and of two alike the lower."""

    names_time: bool
    score: float
    place: int


def best_row(rows: list[Row], block: Block[Raw], spaced: bool) -> Candidate | None:
    """None if none of the last rows will do. One that names no time must have the table's shape."""
    near = {place: aligned(rows[place], block) for place in range(len(rows))[-HEADER_ROWS:]}
    pairs = [place for place, row in near.items() if _is_pair(row, rows[:place], block)]
    candidates = (_rated(row, place, block) for place, row in near.items() if place not in pairs)
    # A header may have its units below it, but no list, in which `Date from` is only one more key.
    best = max(
        (
            each
            for each in candidates
            if sum(place > each.place for place in pairs) <= _MOST_PAIRS_BELOW * each.names_time
        ),
        default=None,
    )
    if best is None or (spaced and len(near[best.place]) not in map(len, block.sample)):
        return None
    is_shaped = _is_shaped(near[best.place], rows[best.place + 1 :], block.width)
    return best if best.names_time or (best.score >= _LEAST_SCORE and is_shaped) else None


def up_to_far_header(rows: list[Row], block: Block[Raw]) -> list[Row]:
    """Without the remarks, which have no time, that some exports put between header and rows."""
    anchor, width = block.anchor, block.width
    full = [p for p, row in enumerate(rows) if cell_at(row, anchor) and sum(map(bool, row)) > 1]
    if not full or len(rows) - full[-1] <= HEADER_ROWS // 2:
        return rows
    last = (rows[place] for place in full[-HEADER_ROWS:])
    if not any(len(row) >= width and is_time_name(row[anchor].lstrip("# ")) for row in last):
        return rows
    has_units = any(map(UNIT.fullmatch, rows[full[-1] + 1]))
    return rows[: full[-1] + 1 + has_units]


def aligned(row: Row, block: Block[Raw]) -> Row:
    """Without a comment's mark, and moved along where R has left the row names unnamed."""
    if _ANNOTATION.fullmatch(row[0]):
        return []
    row = [row[0] if len(row[0]) == 1 else row[0].lstrip("\ufeff#").strip().strip('"'), *row[1:]]
    moved = ["", *row]
    lags = is_time_name(cell_at(moved, block.anchor)) and len(moved) == block.width
    return moved if lags and not mentions_time(cell_at(row, block.anchor)) else row


def _is_pair(row: Row, earlier: list[Row], block: Block[Raw]) -> bool:
    """Whether a row is a preamble's `key: value`, or the last of a list of keys and values."""
    if not cell_at(row, 0) or _ONLY_DATE_OR_TIME.fullmatch(row[min(block.anchor, len(row) - 1)]):
        return False
    if row[0].endswith((":", "=")) and not [*filter(None, row)][-1].endswith(":"):
        return block.anchor == 0
    if not earlier and re.fullmatch(UNIT_WORDS, row[0].lower()):
        return True
    # Above a time and one value, a key and its value have a header's width.
    is_narrow = not any(sum(map(bool, own)) > 2 for own in block.sample)
    listed = [sum(map(bool, other)) in (2, 3) and bool(other[0]) for other in [*earlier[-2:], row]]
    return is_narrow and listed == [True] * 3 and not mentions_time(row[0])


def _rated(row: Row, place: int, block: Block[Raw]) -> Candidate:
    at_anchor = row[block.anchor : block.anchor + 2]
    if not row[1:] or any(is_stamp(cell) or is_clock(cell) for cell in at_anchor):
        return Candidate(False, 0.0, place)
    when, parts = cell_at(row, block.anchor), part_columns(row)
    is_timed = len(when) < _LONGEST_TIME_NAME and (mentions_time(when) or bool(parts))
    measured = block.measured - set(parts.values())
    columns = measured or range(len(row))
    cells = list(filter(None, (cell_at(row, column) for column in columns)))
    if not is_timed and all(map(is_number, cells)) and "." in "".join(cells):
        return Candidate(False, 0.0, place)
    worth = sum(map(_worth, cells)) - _REPEAT_COST * (len(cells) - len(set(cells)))
    score = worth / len(columns) - _TIME_UNIT_COST * bool(UNIT.fullmatch(when))
    # A line such as `Time zone, UTC` has a time's name too, but not the width.
    names_time = is_timed and worth >= _LEAST_SCORE_WITH_TIME * len(measured)
    return Candidate(names_time, round(score, 2), place)


def _worth(cell: str) -> float:
    if RULE.fullmatch(cell):
        return 0.0
    return _CODE_WORTH if re.fullmatch(r"[\d.-]+\w?", cell) or UNIT.fullmatch(cell) else 1.0


def _is_shaped(row: Row, below: list[Row], width: int) -> bool:
    widths = (len(other) for other in [row, *below] if other[1:])
    return len(below) <= _MOST_BELOW and all(abs(own - width) <= 1 for own in widths)
