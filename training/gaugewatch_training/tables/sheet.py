"""A file's cells below its header, before they are read as times and numbers."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gaugewatch_edge.arrays import Ints
from gaugewatch_edge.errors import GaugewatchError

from .options import DateOrder

_FIRST_ROWS = 50


def folded(heading: str) -> str:
    """A heading as `layout` matches it, whatever its letter case and spaces."""
    return "".join(heading.split()).casefold()


class DamagedLineError(GaugewatchError):
    """One line cannot be read, though the others may well be sound."""

    line = 0

    @classmethod
    def at(cls, line: int, message: str) -> "DamagedLineError":
        """The error, with the line's number."""
        error = cls(message)
        error.line = line
        return error


@dataclass(frozen=True)
class Sheet:
    """`cells` has the columns 0, 1, 2, ... and is indexed by line number."""

    source: str
    names: list[str]
    cells: pd.DataFrame
    decimal: str = "."
    units: dict[int, str] = field(default_factory=dict)
    page: str = ""  # a worksheet's title
    other_names: dict[int, tuple[str, ...]] = field(default_factory=dict)  # from other header rows
    notes: tuple[str, ...] = ()
    counted: str = "line"  # what the index counts, for a message
    last_start: int = 0  # the line of the first row under the last header
    # What a recognised format, or the lines above the table, say of the file:
    format: str = ""
    station: str = ""
    zone: str = ""  # as it is written
    date_order: DateOrder | None = None
    missing: tuple[float, ...] = ()
    not_sensors: frozenset[int] = frozenset()
    keeps_blank_rows: bool = True

    @property
    def rows(self) -> Ints:
        """Each row's line."""
        return self.cells.index.to_numpy(np.int64)

    @cached_property
    def firsts(self) -> list[str]:
        """Each column's first filled cell among the first rows, or an empty text."""
        head = self.cells.head(_FIRST_ROWS)
        if not len(head):
            return [""] * len(self.names)
        rows = head.notna().to_numpy().argmax(axis=0)
        cells = head.to_numpy(object)[rows, np.arange(len(rows))]
        return ["" if pd.isna(cell) else str(cell).strip() for cell in cells]

    def error(self, line: object, problem: str) -> GaugewatchError:
        """An error about one line."""
        return GaugewatchError(f"{self.source}, {self.counted} {line}: {problem}")

    def damage(self, line: Any, problem: str) -> DamagedLineError:
        """An error about a line that is wrong in itself, whatever the settings."""
        return DamagedLineError.at(int(line), str(self.error(line, problem)))

    def text(self, column: int) -> "pd.Series[str]":
        """A column as trimmed text; blank cells are empty."""
        cells = self.cells[column]
        return cells.astype(object).where(cells.notna(), "").astype(str).str.strip()

    def column(self, name: str, key: str) -> int:
        """The column that site.yaml names under `layout.<key>`, by its heading or its number."""
        headings = list(map(folded, self.names))
        if folded(name) in headings:
            return headings.index(folded(name))
        if name.isdecimal() and 0 < int(name) <= len(headings):
            return int(name) - 1
        found = ", ".join(filter(None, self.names[:20]))
        raise GaugewatchError(
            f"{self.source}: `layout.{key}` names {name!r}; the columns are {found}"
        )
