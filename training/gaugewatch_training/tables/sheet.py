"""A file's cells below its header, before they are read as times and numbers."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from gaugewatch_edge.errors import GaugewatchError

from .options import DateOrder

_FIRST_ROWS = 50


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
    # What a recognised format, or the lines above the table, say of the file:
    format: str = ""
    station: str = ""
    zone: str = ""  # as it is written
    date_order: DateOrder | None = None
    missing: tuple[float, ...] = ()
    words_are_missing: bool = False
    not_sensors: frozenset[int] = frozenset()
    keeps_blank_rows: bool = True

    @cached_property
    def firsts(self) -> list[str]:
        """Each column's first filled cell among the first rows, or an empty text."""
        head = self.cells.head(_FIRST_ROWS)
        rows = head.notna().to_numpy().argmax(axis=0) if len(head) else []
        cells = head.to_numpy(object)[rows, np.arange(len(rows))]
        return ["" if pd.isna(cell) else str(cell).strip() for cell in cells]

    def error(self, line: object, problem: str) -> GaugewatchError:
        """An error about one line."""
        return GaugewatchError(f"{self.source}, line {line}: {problem}")

    def text(self, column: int) -> "pd.Series[str]":
        """A column as trimmed text; blank cells are empty."""
        cells = self.cells[column]
        return cells.astype(object).where(cells.notna(), "").astype(str).str.strip()

    def column(self, name: str, key: str) -> int:
        """The column that site.yaml names under `layout.<key>`, by its heading or its number."""
        folded = ["".join(heading.split()).casefold() for heading in self.names]
        if (wanted := "".join(name.split()).casefold()) in folded:
            return folded.index(wanted)
        if name.isdecimal() and 0 < int(name) <= len(folded):
            return int(name) - 1
        found = ", ".join(filter(None, self.names[:20]))
        raise GaugewatchError(
            f"{self.source}: `layout.{key}` names {name!r}; the columns are {found}"
        )
