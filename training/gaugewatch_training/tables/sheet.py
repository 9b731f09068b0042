"""A file's cells below its header, before they are read as times and numbers."""

from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

from gaugewatch_edge.errors import GaugewatchError


@dataclass(frozen=True)
class ReadOptions:
    """What a file cannot say for itself."""

    zone: str | None = None
    date_order: Literal["day-first", "month-first"] | None = None
    ignore: tuple[str, ...] = ()
    encoding: str | None = None


@dataclass(frozen=True)
class Sheet:
    """`cells` has the columns 0, 1, 2, ... and is indexed by line number."""

    source: str
    names: list[str]
    cells: pd.DataFrame
    decimal: str = "."
    units: dict[int, str] = field(default_factory=dict)
    page: str = ""  # a worksheet's title
    # What a recognised format, or the header, says of the file:
    format: str = ""
    station: str = ""
    zone: str | None = None
    date_order: Literal["day-first", "month-first"] | None = None
    missing: tuple[float, ...] = ()
    words_are_missing: bool = False
    not_sensors: frozenset[int] = frozenset()

    def error(self, line: object, problem: str) -> GaugewatchError:
        """An error about one line."""
        return GaugewatchError(f"{self.source}, line {line}: {problem}")

    def text(self, column: int) -> "pd.Series[str]":
        """A column as trimmed text; blank cells are empty."""
        cells = self.cells[column]
        return cells.astype(object).where(cells.notna(), "").astype(str).str.strip()


def first_line(marked: "pd.Series[bool]") -> int:
    """The line number of the first marked row."""
    return int(marked.index[int(marked.argmax())])
