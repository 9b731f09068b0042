"""Read a list that a person keeps, such as calibrations or visits, by its headings.

The reader of logger files passes over lines that look like remarks. Here every line counts.
"""

import csv
import datetime
import io
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_training.tables.containers.encoding import read_text
from gaugewatch_training.tables.containers.workbooks import refusing_damaged_workbook
from gaugewatch_training.tables.content.numbers import decimal_mark
from gaugewatch_training.tables.sheet import Sheet
from gaugewatch_training.tables.size.limits import check_size
from gaugewatch_training.tables.table import plain

_Rows = list[tuple[int, list[object]]]  # each with its line's number

_SEPARATORS = ",;\t|"
_BRACKETED = re.compile(r"[(\[].*")


@dataclass(frozen=True)
class Entries:
    """A list's rows, and the columns that were found for each field."""

    sheet: Sheet
    columns: dict[str, list[int]]

    @property
    def lines(self) -> list[int]:
        """Each row's line in the file."""
        return self.sheet.cells.index.tolist()

    @property
    def unused(self) -> list[str]:
        """The headings that name no field."""
        used = {column for columns in self.columns.values() for column in columns}
        return [name for column, name in enumerate(self.sheet.names) if name and column not in used]

    def column(self, field: str) -> int:
        """The one column of a field that is there."""
        first, *others = self.columns[field]
        if others:
            raise GaugewatchError(f"{self.sheet.source}: has two columns for {field}; remove one")
        return first


def read_list(
    path: Path, headings: Mapping[str, str], required: Sequence[str], encoding: str | None
) -> Entries:
    """`headings` has a pattern for each field. The header is the first row that has `required`."""
    closest: dict[str, list[int]] = {}
    for separator, rows in _readings_of(path, encoding):
        for place, (_, row) in enumerate(rows):
            names = [_BRACKETED.sub("", plain(str(cell))).lstrip("#") for cell in row]
            found = {
                field: columns
                for field, pattern in headings.items()
                if (columns := [c for c, name in enumerate(names) if re.fullmatch(pattern, name)])
            }
            if all(field in found for field in required):
                return Entries(_sheet(str(path), separator, row, rows[place + 1 :]), found)
            closest = max(closest, found, key=len)
    absent = " and ".join(field for field in required if field not in closest)
    raise GaugewatchError(f"{path}: needs a header row with a column called {absent}")


def _readings_of(path: Path, encoding: str | None) -> Iterator[tuple[str, _Rows]]:
    """Each worksheet of a workbook, or a text file as each separator would part it."""
    try:
        check_size(path, size=path.stat().st_size)
        content = path.read_bytes()
    except OSError as error:
        raise GaugewatchError(f"{path}: cannot be read: {error.strerror}") from None
    if content.startswith(b"PK\x03\x04"):
        yield from (("", rows) for rows in _worksheets(path, content))
        return
    text = read_text(path, encoding)
    if "\0" in text:
        raise GaugewatchError(f"{path}: not a text file; save the list as CSV or xlsx")
    parted = [(separator, _parted(path, text, separator)) for separator in _SEPARATORS]
    yield from sorted(parted, key=lambda way: -sum(len(row) > 1 for _, row in way[1]))


def _parted(path: Path, text: str, separator: str) -> _Rows:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    rows: _Rows = []
    line = 1
    try:
        for row in reader:
            rows.append((line, [cell.strip() for cell in row]))
            line = reader.line_num + 1
    except csv.Error:
        raise GaugewatchError(f"{path}, line {line}: check its quotation marks") from None
    return rows


def _worksheets(path: Path, content: bytes) -> list[_Rows]:
    with refusing_damaged_workbook(path), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # about styles, which do not matter here
        pages = pd.read_excel(
            io.BytesIO(content), None, header=None, dtype=object, na_filter=False, engine="openpyxl"
        )
    return [list(enumerate(page.to_numpy().tolist(), 1)) for page in pages.values()]


def _sheet(source: str, separator: str, header: list[object], rows: _Rows) -> Sheet:
    names = [str(cell).strip() for cell in header]
    while not names[-1]:
        names.pop()
    rows = [
        (line, row)
        for line, row in rows
        if any(cell != "" for cell in row) and row != header and not str(row[0]).startswith("#")
    ]
    for line, row in rows:
        if any(cell != "" for cell in row[len(names) :]):
            raise GaugewatchError(
                f"{source}, line {line}: has more cells than the header; put a number with a "
                "decimal comma in quotation marks"
            )
        if any(re.search(r"\n.*\d:\d\d.*[,;\t|]", str(cell)) for cell in row):
            raise GaugewatchError(f"{source}, line {line}: a quotation mark is not closed")
    typed = [[cell for cell in row if isinstance(cell, str)] for _, row in rows]
    try:
        decimal = decimal_mark(typed, separator, source)
    except GaugewatchError:  # whose advice is for logger files
        raise GaugewatchError(
            f"{source}: cannot tell whether its commas mark decimals or thousands; write 1.25 or "
            "1250"
        ) from None
    blanks = [""] * len(names)
    texts = [[_text(cell, decimal) for cell in [*row, *blanks][: len(names)]] for _, row in rows]
    cells = pd.DataFrame(texts, [line for line, _ in rows], range(len(names)), dtype=object)
    return Sheet(source, names, cells, decimal)


def _text(cell: object, decimal: str) -> str:
    if isinstance(cell, datetime.datetime):  # as a fraction of a day, 10:00 can be 09:59:59.999
        return str(pd.Timestamp(cell).round("s")).removesuffix(" 00:00:00")
    return str(cell).replace(".", decimal) if isinstance(cell, float) else str(cell).strip()
