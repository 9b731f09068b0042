"""What a reader hands on: its tables, and what is needed to test them against the file."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from gaugewatch_edge.arrays import Ints

from .clock.reading import Times
from .sheet import Sheet
from .table import Table

# Gives each line of a file, or row of a worksheet, as its number and its text.
Lines = Callable[[], Iterable[tuple[int, str]]]


@dataclass(frozen=True)
class Extract:
    """One table as a reader has made it, and where in the file it came from."""

    table: Table
    rows: Ints = field(default_factory=lambda: np.zeros(0, np.int64))  # the lines of its rows
    last_start: int = 0  # the line of the first row under the last header
    timed: tuple[tuple[Sheet, Times], ...] = ()  # the rows and their times, in the file's order
    identity: str = ""  # of its one station or series, where the sensors' names leave that out
    split_by: tuple[str, ...] = ()  # headings that were guessed to tell series apart


@dataclass(frozen=True)
class Page:
    """A file, or one worksheet of it. What is `found` as a sheet has yet to become a table."""

    source: str
    found: list[Sheet | Extract]
    lines: Lines = tuple
    is_text: bool = False  # so that more lines may be added to it, and read by its headers
