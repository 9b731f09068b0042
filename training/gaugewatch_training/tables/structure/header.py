"""Name a block's columns from the rows above it, or from a list of channels."""

import re
from collections import Counter
from dataclasses import dataclass, field

from ..clock.columns import part_columns
from ..clock.stamps import is_clock, is_stamp, is_time_name, mentions_time
from ..content.numbers import is_number
from ..options import Layout
from .blocks import HEADER_ROWS, Block, Line, Raw
from .preamble import UNIT_WORDS

Row = list[str]

_RULE = re.compile(r"[-=_*~ ]{3,}|\d+[sdn]")  # or a column's width and type, in an RDB file
_ONLY_DATE_OR_TIME = re.compile(r"(?i)(date|time|stamp|datum|zeit|[ _/])+:?")
_ANNOTATION = re.compile(r"#(group|datatype|default|#)")
_UNIT = re.compile(
    r"[(\[].*[)\]]|(deg(rees?)? ?|°|º)?[cfk]|[mck]?m|ft|feet|meters|metres|%.*|[mk]?v|volts?|psi"
    r"|[hk]pa|m?bar|ntu|fnu|pp[tmb]|psu|units?|cfs|[µμumk]?[gsl]/\w+|m3?/s|ts|rn|h+[:m].*|[ymd]+[/.-].*",
    re.IGNORECASE,
)
_CHANNELS = (
    r"(?is)\[channel (\d{1,9})[^\]]*\].*?identification\s*=\s*([^\n]*)",
    r"(?im)^\W*(?:channel|ch|column|col|name|field)\W*(\d{1,9})\s*[:=]\s*([^\n]+)",
)


@dataclass(frozen=True)
class Header:
    """What the lines above a block say."""

    names: Row
    units: dict[int, str] = field(default_factory=dict)
    others: list[Row] = field(default_factory=list)  # the header's other rows, the nearest first
    preamble: list[Row] = field(default_factory=list)  # all lines above the names


def find_header(block: Block[Raw], layout: Layout, spaced: bool) -> Header | None:
    """None where no row above the block names its columns."""
    above, sample, anchor, measured = block.above, block.sample, block.anchor, block.measured
    width = max(map(len, sample))
    if layout.names:
        return Header(list(layout.names), preamble=[row for _, row in above])
    if not layout.header_row:
        above = _up_to_far_header(above, anchor, width)
    rows = [row for _, row in above]
    near = range(max(len(rows) - HEADER_ROWS, 0), len(rows))
    stated = [place for place, (line, _) in enumerate(above) if line == layout.header_row]
    aligned = {place: _aligned(rows[place], anchor, width) for place in (*near, *stated)}
    ranks = {place: _rank(row, anchor, measured) for place, row in aligned.items()}
    filled = max(sum(map(bool, row)) for row in sample)
    listed_to = [p for p in near if _is_statement(aligned[p], rows[:p], anchor, filled)]
    # A header may have its units below it, but no list, in which `Date from` is only one more key.
    fitting = [
        p for p in near if p not in listed_to and sum(q > p for q in listed_to) <= 2 * ranks[p][0]
    ]
    best = max(stated or fitting, key=lambda place: (ranks[place], place), default=None)
    fits = best is not None and _fits(aligned[best], ranks[best], rows[best + 1 :], sample, spaced)
    timed = best is not None and fits and ranks[best][0]
    if not (stated or timed) and (listed := _channel_list(rows, sample[0], anchor)):
        return Header(*listed, preamble=rows)
    if best is None or not (stated or fits):
        return None
    below = [row for row in rows[best + 1 :] if not all(_RULE.fullmatch(c) for c in row if c)]
    below = [row for row in below if len(row) > 1 and not row[0].startswith("# ")]
    over = [row for row in rows[near.start : best] if 2 * len(row) > width and len(row) > 1][::-1]
    names = aligned[best]
    names = [
        name or _from_below(below, c) for c, name in enumerate(names + [""] * (width - len(names)))
    ]
    unit_rows = below[:1] or [row for row in over[:1] if _unit_share(row, measured) > 0.5]
    units = {c: unit.strip("[]() ") for row in unit_rows for c, unit in enumerate(row)}
    if below and names != aligned[best] + [""] * (len(names) - len(aligned[best])):
        units = {c: unit for c, unit in units.items() if _UNIT.fullmatch(unit)}
    # A heading with no readings under it, such as `Missing: -777`, belongs to the preamble.
    beside = [
        [name]
        for c, name in enumerate(names)
        if re.search("[:=] ", name) and c not in {anchor, *measured}
    ]
    return Header(names, units, below + over, rows[:best] + beside)


def is_lone_series(block: Block[Raw], preamble: str) -> bool:
    """Whether rows with no header are one series, under a list of what is known of it."""
    statements = re.findall(r"(?m)^(?:#|[^\t:=\n]+[\t:=]).", preamble)
    return len(block.measured) == 1 and (len(statements) > 1 or ":\t" in preamble)


def lone_header(block: Block[Raw], name: str, unit: str) -> Header:
    """The header of such a series. A bundle may know it by a cell of the last lines."""
    (column,), first = block.measured, block.sample[0]
    names = ["time" if c == block.anchor or is_clock(cell) else "" for c, cell in enumerate(first)]
    names += [""] * (column + 1 - len(names))
    names[column] = name
    last = [[""] * column + row[column : column + 1] for _, row in block.above[-HEADER_ROWS:]]
    return Header(names, {column: unit}, last)


def _up_to_far_header(above: list[Line], anchor: int, width: int) -> list[Line]:
    """Without the remarks, which have no time, that some exports put between header and rows."""
    rows = [row for _, row in above]
    full = [
        p
        for p, row in enumerate(rows)
        if "".join(row[anchor : anchor + 1]) and sum(map(bool, row)) > 1
    ]
    if not full or len(rows) - full[-1] <= HEADER_ROWS // 2:
        return above
    last = (rows[place] for place in full[-HEADER_ROWS:])
    if not any(len(row) >= width and is_time_name(row[anchor].lstrip("# ")) for row in last):
        return above
    has_units = any(map(_UNIT.fullmatch, rows[full[-1] + 1]))
    return above[: full[-1] + 1 + has_units]


def _is_statement(row: Row, earlier: list[Row], anchor: int, width: int) -> bool:
    """Whether a row is a preamble's `key: value`, or the last of a list of keys and values."""
    filled = [cell for cell in row if cell]
    if not (filled and row[0]) or _ONLY_DATE_OR_TIME.fullmatch(row[min(anchor, len(row) - 1)]):
        return False
    if row[0].endswith((":", "=")) and not filled[-1].endswith(":"):
        return anchor == 0
    if not earlier and re.fullmatch(UNIT_WORDS, row[0].lower()):
        return True
    pairs = [sum(map(bool, other)) in (2, 3) and bool(other[0]) for other in [*earlier[-2:], row]]
    return width == 2 and pairs == [True] * 3 and not mentions_time(row[0])


def tell_apart(names: Row, header: Header, sensors: list[int], by_place: bool) -> Row:
    """Equal headings take their serial or channel from another row, or else `by_place` a number."""
    names = list(names)
    for name, count in Counter(names[column] for column in sensors).items():
        if count == 1:
            continue
        columns = [column for column in sensors if names[column] == name]
        serials = [re.findall(r"SEN S/N: *(\w+)", header.names[c])[:1] or [""] for c in columns]
        rows = sorted(
            header.others, key=lambda row: not re.search(r"(?i)serial|s/?n|chan", " ".join(row))
        )
        choices = [[serial for (serial,) in serials]]
        choices += [[_mark(row[c]) if c < len(row) else "" for c in columns] for row in rows]
        choices += [[str(place + 1) for place in range(count)]] if by_place else []
        marks = next((m for m in choices if all(m) and len(set(m)) == count), None)
        for column, mark in zip(columns, marks or (), strict=False):
            names[column] = f"{name} {mark}"
    return names


def _mark(cell: str) -> str:
    """What a cell of another header row adds to a name. A mean or the like adds nothing."""
    if re.fullmatch(r"[+-]?\d+[.,]\d+", cell):
        return ""
    return re.sub(r"(?i)^(s/?n|serial)\W*", "", re.sub(r"^[(\[](.*)[)\]]$", r"\1", cell))


def _aligned(row: Row, anchor: int, width: int) -> Row:
    """Without a comment's mark, and moved along where R has left the row names unnamed."""
    if _ANNOTATION.fullmatch(row[0]):
        return []
    row = [row[0] if len(row[0]) == 1 else row[0].lstrip("\ufeff#").strip().strip('"'), *row[1:]]
    short = len(row) == width - 1 and 0 < anchor <= len(row) and is_time_name(row[anchor - 1])
    return ["", *row] if short and not mentions_time("".join(row[anchor : anchor + 1])) else row


def _rank(row: Row, anchor: int, measured: set[int]) -> tuple[int, float]:
    """Whether a row names the time column, and how well it names the columns of numbers."""
    if len(row) < 2 or any(is_stamp(cell) or is_clock(cell) for cell in row[anchor : anchor + 2]):
        return 0, 0.0
    when = row[anchor] if anchor < len(row) else ""
    timed = len(when) < 80 and (mentions_time(when) or bool(part_columns(row)))
    measured = measured - set(part_columns(row).values())
    cells = [row[c] for c in measured or range(len(row)) if c < len(row) and row[c]]
    worth = sum(map(_worth, cells)) - 0.2 * (len(cells) - len(set(cells)))
    share = worth / max(len(measured) or len(row), 1) - 0.3 * bool(_UNIT.fullmatch(when))
    if not timed and all(map(is_number, cells)) and any("." in cell for cell in cells):
        share = 0.0
    # A line such as `Time zone, UTC` has a time's name too, but not the width.
    return int(timed and worth >= 0.25 * len(measured)), round(share, 2)


def _fits(
    row: Row, rank: tuple[int, float], below: list[Row], sample: list[Row], spaced: bool
) -> bool:
    """Whether the best row is good enough. One that names no time must have the table's shape."""
    widths = {len(other) for other in sample}
    if spaced and len(row) not in widths:
        return False
    shaped = all(abs(len(other) - max(widths)) <= 1 for other in [row, *below] if len(other) > 1)
    return bool(rank[0]) or (rank[1] >= 0.5 and shaped and len(below) <= 3)


def _worth(cell: str) -> float:
    """How much a cell is like a sensor's name, and not a unit or a station's number."""
    if _RULE.fullmatch(cell):
        return 0.0
    return 0.55 if re.fullmatch(r"[\d.-]+\w?", cell) or _UNIT.fullmatch(cell) else 1.0


def _unit_share(row: Row, measured: set[int]) -> float:
    return sum(bool(_UNIT.fullmatch(row[c])) for c in measured if c < len(row)) / max(
        len(measured), 1
    )


def _from_below(below: list[Row], column: int) -> str:
    return next((row[column] for row in below if column < len(row) and row[column]), "")


def _channel_list(rows: list[Row], first: Row, anchor: int) -> tuple[Row, dict[int, str]] | None:
    """Names and units, where a file lists its channels in place of a header."""
    text = "\n".join(" ".join(filter(None, row)) for row in rows)
    others = [c for c, cell in enumerate(first) if c != anchor and cell and not is_clock(cell)]
    for pattern in _CHANNELS:
        channels = {int(number): name.strip() for number, name in re.findall(pattern, text)}
        listed = [channels[number] for number in sorted(channels)]
        if len(listed) == len(first):
            return listed, {}
        if listed and len(listed) == len(others):
            names = [
                "time" if c == anchor or is_clock(cell) else "" for c, cell in enumerate(first)
            ]
            for column, name in zip(others, listed, strict=True):
                names[column] = name
            units = re.findall(r"(?im)^\s*(?:unit\s*=|reference level\s*=\s*\S+)[ \t]*(\S.*)", text)
            return names, dict(zip(others, units[-len(others) :], strict=False)) if len(
                units
            ) >= len(others) else {}
    return None
