"""Find the table in a delimited text file: its separator, header row and decimal mark."""

import csv
import io
import re
from pathlib import Path
from typing import Any

import pandas as pd

from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.settings import decode_text

from .numbers import MISSING_WORDS, decimal_mark
from .sheet import Sheet
from .timestamps import is_time_name, looks_like_time

_SEPARATORS = ",;\t|"
_HEAD_LINES = 500
# Before 3.1, pandas' default parser could be one bit off, and so differ from the gateway's.
_OLD_PANDAS = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_EXACT_FLOATS: dict[str, Any] = {"float_precision": "round_trip"} if _OLD_PANDAS else {}


def read_delimited(path: Path) -> Sheet:
    """Read a CSV or TSV file."""
    text = decode_text(path.read_bytes())
    if "\0" in text[:4096]:
        raise GaugewatchError(f"{path}: not a text file; save the table as CSV in UTF-8")
    text = re.sub(r"\r\r?\n?", "\n", text).rstrip("\x1a\0")
    head = text[:4_000_000].split("\n", _HEAD_LINES)[:_HEAD_LINES]
    for separator in _SEPARATORS:
        rows = [_split(line, separator) for line in head]
        if found := find_header(rows):
            break
    else:
        raise GaugewatchError(
            f"{path}: found no table; it needs a header row, then rows with a time and readings, "
            "such as 2024-05-01 10:00,1.25"
        )
    header, first = found
    names = rows[header]
    decimal = decimal_mark(rows[first:], separator, str(path))
    width = max(len(row) for row in rows[header:]) + 1
    as_text = [c for c, name in enumerate(names) if is_time_name(name) or c == 0 or len(names) < 12]
    try:
        cells = pd.read_csv(
            io.StringIO(text.split("\n", first)[-1]),
            sep=separator,
            names=range(width),
            index_col=False,
            dtype=dict.fromkeys(as_text, str),
            decimal=decimal,
            na_values=["", *MISSING_WORDS],
            keep_default_na=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
            **_EXACT_FLOATS,
        )
    except pd.errors.ParserError as error:
        cause = re.sub(r"(?<=line )\d+", lambda line: str(int(line[0]) + first), str(error).strip())
        raise GaugewatchError(f"{path}: not a regular table: {cause}") from None
    cells.index = pd.RangeIndex(first + 1, first + 1 + len(cells))
    return Sheet(str(path), names + [""] * (width - len(names)), cells, decimal)


def find_header(rows: list[list[str]]) -> tuple[int, int] | None:
    """The places of the header row and of the first row of readings."""
    filled = [place for place, row in enumerate(rows) if any(row) and not row[0].startswith("# ")]
    for rank, header in enumerate(filled):
        named = [c for c, name in enumerate(rows[header]) if is_time_name(name)]
        if len(rows[header]) > 1 and named:
            for first in filled[rank + 1 : rank + 5]:
                if any(
                    c < len(rows[first]) and looks_like_time(rows[first][c], True) for c in named
                ):
                    return header, first
    dated = [len(rows[place]) > 1 and any(map(looks_like_time, rows[place])) for place in filled]
    for rank in range(1, len(filled)):
        if all(dated[rank : rank + 2]) and not dated[rank - 1] and len(rows[filled[rank - 1]]) > 1:
            return filled[rank - 1], filled[rank]
    return None


def _split(line: str, separator: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]
