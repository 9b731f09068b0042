"""Make sheets of a file's blocks: name their columns, and take up what lies above them."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import islice

import pandas as pd

from gaugewatch_edge.errors import GaugewatchError

from ..clock.stamps import is_clock, is_stamp, mentions_time
from ..content.roles import may_be_sensor
from ..options import DateOrder, Layout
from ..sheet import Sheet
from ..table import plain
from .blocks import Block, Raw, Row, cell_at, check_strays
from .equal_names import tell_apart
from .header import Header, find_header, lone_header
from .preamble import missing_codes, written_zone
from .profiles import Profile, recognise
from .scanner import PREAMBLE_DATES
from .stacking import join_alike


class NoTableError(GaugewatchError):
    """Nothing was found that could be read as a table."""

    @classmethod
    def of(cls, source: object) -> "NoTableError":
        """The error for a file with no dated rows."""
        return cls(
            f"{source}: found no table; it needs a header row, then rows with a time and readings, "
            "such as 2024-05-01 10:00,1.25. If it has those, give `layout.header_row`, "
            "`layout.time_columns` and `layout.time_format` in site.yaml"
        )


class NoHeaderError(NoTableError):
    """There are dated rows, but no line names their columns."""


Cells = Callable[[Block[Raw]], tuple[pd.DataFrame, str]]  # and the decimal mark

_MOST_TAILS = 20  # each is a copy of most of a name


def make_sheets(
    source: str, blocks: list[Block[Raw]], cells: Cells[Raw], layout: Layout, spaced: bool = False
) -> list[Sheet]:
    """The blocks that are like the largest block of numbers. The others are notes or a preamble.

    `spaced` says that cells are parted by spaces, as the words of a heading are too.
    """
    if not blocks:
        raise NoTableError.of(source)
    main = max(
        blocks,
        key=lambda block: (bool(block.measured), block.count * (1 + len(block.measured))),
    )
    headers = {id(b): find_header(b, layout, spaced) for b in blocks}
    kept = [b for b in blocks if b is main or _is_alike(b, headers[id(b)], main, headers[id(main)])]
    # A preamble's dated lines end up as small blocks, and are put back above the first table.
    before = [
        row
        for block in blocks[: next(p for p, block in enumerate(blocks) if block is kept[0])]
        for row in (*(row for _, row in block.above), *block.sample)
    ]
    sheets = []
    for block in kept:
        header = headers[id(block)]
        preamble = _preamble(before, block, header, spaced)
        sheets.append(_sheet(source, block, header, preamble, cells))
    return join_alike(sheets)


def _is_alike(
    block: Block[Raw], header: Header | None, main: Block[Raw], its: Header | None
) -> bool:
    """Whether a block has numbers, and the main one's heading for times or for some sensor."""
    if not (header and its and block.measured):
        return False

    def timing(names: list[str], anchor: int) -> str:
        return plain(re.split(r"[,(]", cell_at(names, anchor))[0])

    if timing(header.names, block.anchor) == timing(its.names, main.anchor):
        return True
    sensors = {its.names[c] for c in main.measured if c < len(its.names)} - {"", "#"}
    return block.count > PREAMBLE_DATES and not sensors.isdisjoint(header.names)


def _preamble(
    before: list[list[str]], block: Block[Raw], header: Header | None, spaced: bool
) -> str:
    rows = [*before, *(header.preamble if header else [row for _, row in block.above])]
    return "\n".join((" " if spaced else "\t").join(filter(None, row)) for row in rows)


def _sheet(
    source: str, block: Block[Raw], header: Header | None, preamble: str, cells: Cells[Raw]
) -> Sheet:
    profile = recognise(preamble, header.names if header else [])
    if (header := header or lone_header(block, preamble)) is None:
        raise NoHeaderError(
            f"{source}: no header fits its rows of readings; give `layout.names` in site.yaml, "
            "with a name for each column, or `layout.header_row`"
        )
    skipped = check_strays(source, block)
    frame, decimal = cells(block)
    header = replace(header, names=header.names + [""] * (frame.shape[1] - len(header.names)))
    headings, first = [" ".join(name.split()) for name in header.names], block.sample[0]
    excluded = profile.excluded(headings)
    timed = {c for c, cell in enumerate(first) if is_stamp(cell) or is_clock(cell)}
    names, units = _named(headings, header, excluded | timed, profile, preamble)
    return Sheet(
        source,
        names,
        frame.reindex(columns=range(len(names))),
        decimal,
        units,
        other_names={c: _other_names(c, names[c], headings[c], header) for c in range(len(names))},
        notes=(f"{source}: lines left out, as not readings: {skipped:,}",) if skipped else (),
        last_start=int(frame.index[0]),
        format=profile.name,
        station=header.station or profile.find_station(preamble, names, first),
        zone=written_zone(preamble),
        date_order=_date_order(header, timed),
        missing=(*profile.missing, *missing_codes(preamble)),
        not_sensors=excluded,
        keeps_blank_rows=profile.keeps_blank_rows,
    )


def _named(
    headings: Row, header: Header, others: frozenset[int], profile: Profile, preamble: str
) -> tuple[Row, dict[int, str]]:
    """The columns' names and units. `others` are known not to be sensors, and keep theirs."""
    names, units = list(headings), dict(header.units)
    sensors = [c for c, name in enumerate(names) if c not in others and may_be_sensor(name)]
    for column in sensors:
        if profile.rename and (renamed := profile.rename(headings[column], preamble)):
            names[column], units[column] = renamed
    return tell_apart(names, header, sensors, by_place=bool(profile.name or preamble)), units


def _other_names(column: int, name: str, heading: str, header: Header) -> tuple[str, ...]:
    """A column's heading, its cells in other header rows, and its name without its place."""
    cuts = islice(re.finditer("_", name), _MOST_TAILS)
    tails = [name[cut.end() :] for cut in cuts] if name != heading else []
    cells = (row[column] for row in header.others if column < len(row))
    return tuple(filter(None, (heading, *cells, *tails)))


def _date_order(header: Header, timed: set[int]) -> DateOrder | None:
    """As in `Date (DD.MM.YYYY)`, or in a row of units."""
    rows = [header.names, *header.others[:2]]
    text = " ".join(
        row[c]
        for row in rows
        for c in timed
        if c < len(row) and (row is not header.names or mentions_time(row[c]))
    )
    found = re.search(r"\b(?:(M+\W?D+\W?Y+)|(D+\W?M+\W?Y+)|(Y+\W?M+\W?D+))\b", text.upper())
    orders: tuple[DateOrder, ...] = ("month-first", "day-first", "year-first")
    return orders[found.lastindex - 1] if found and found.lastindex else None
