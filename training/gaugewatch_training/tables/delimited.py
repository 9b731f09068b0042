"""Find the table in a delimited text file: its encoding, separator, header row and decimal mark."""

import codecs
import csv
import io
import re
from itertools import islice
from pathlib import Path
from typing import Any, TextIO

import pandas as pd

from gaugewatch_edge.errors import GaugewatchError

from .header import NO_TABLE, find_header
from .limits import check_size
from .numbers import MISSING_WORDS, decimal_mark
from .sheet import Sheet
from .timestamps import is_time_name
from .vendors import recognise

_SEPARATORS = ",;\t|"
_KEY = re.compile(r"sensor( ?_?(id|name))?$|station$|site|variable$|parameter$", re.IGNORECASE)
_HEAD_LINES = 500
_HEAD_BYTES = 4_000_000
# Before 3.1, pandas' default parser could be one bit off, and so differ from the gateway's.
_OLD_PANDAS = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_EXACT_FLOATS: dict[str, Any] = {"float_precision": "round_trip"} if _OLD_PANDAS else {}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_delimited(path: Path, encoding: str | None = None) -> list[Sheet]:
    """Read a CSV or TSV file. Only a USGS file of several sites gives more than one sheet."""
    with path.open("rb") as file:
        start = file.read(4096)
    if encoding:
        return _read(path, encoding, "replace")
    encoding = next((name for mark, name in _MARKS.items() if start.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and 3 * start.count(0) > len(start):
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        return _read(path, encoding, "strict")
    except UnicodeError:
        return _read(path, _fallback(path) if encoding == "utf-8-sig" else encoding, "replace")


def _fallback(path: Path) -> str:
    """The encoding of a file that is not all UTF-8."""
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    text = head.decode("utf-8", "replace")
    damaged = text.count("\ufffd")
    if sum(not char.isascii() for char in text) - damaged > 2 * damaged:
        return "utf-8-sig"  # with a stray byte
    # Western text has an accent here and there. Other scripts are all high bytes.
    if re.search(rb"[\x80-\xff]{4}", head):
        raise GaugewatchError(
            f"{path}: is neither UTF-8 nor Western European text; save it as UTF-8, or name its "
            "code page in site.yaml, as in `encoding: cp1251`"
        )
    return "cp1252"


def _read(path: Path, encoding: str, errors: str) -> list[Sheet]:
    with path.open(encoding=encoding, errors=errors) as file:
        head = file.read(_HEAD_BYTES)
        if "\0" in head[:4096].rstrip("\0"):
            raise GaugewatchError(f"{path}: not a text file; save the table as CSV or xlsx")
        file.seek(0)
        if "\nagency_cd\t" not in f"\n{head}":
            return [_read_block(file, head, str(path), 0)]
        # Each site has its own comments and header.
        sheets, line = [], 0
        for block in re.split(r"(?m)(?<=\n)(?<!#\n)(?=#\n# Data provided for site)", file.read()):
            if "\nagency_cd\t" in f"\n{block}":
                sheets.append(_read_block(io.StringIO(block), block, str(path), line))
            line += block.count("\n")
        return sheets


def _read_block(file: TextIO, text: str, source: str, lines_before: int) -> Sheet:
    head = text.split("\n", _HEAD_LINES)[:_HEAD_LINES]
    for separator in _SEPARATORS:
        rows = [_split(line, separator) for line in head]
        if found := find_header(rows):
            break
    else:
        raise GaugewatchError(f"{source}: {NO_TABLE}")
    header, first = found
    names, width = rows[header], max(len(row) for row in rows[header:]) + 1
    check_size(source, columns=width - 1)
    decimal = decimal_mark(rows[first:], separator, source)
    # As text, a sensor called 007 keeps its name and an epoch time all its digits.
    as_text = [
        c for c, name in enumerate(names) if c == 0 or is_time_name(name) or _KEY.search(name)
    ]
    blanks: Any = {c: [""] if c in as_text else ["", *MISSING_WORDS] for c in range(width)}
    list(islice(iter(file.readline, ""), first))
    try:
        cells = pd.read_csv(
            file,
            sep=separator,
            names=range(width),
            index_col=False,
            dtype=dict.fromkeys(as_text, str),
            decimal=decimal,
            na_values=blanks,
            keep_default_na=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
            **_EXACT_FLOATS,
        )
    except pd.errors.ParserError as error:
        cause = re.sub(r"(?<=line )\d+", lambda line: str(int(line[0]) + first), str(error).strip())
        raise GaugewatchError(f"{source}: not a regular table: {cause}") from None
    cells.index = pd.RangeIndex(len(cells)) + (lines_before + first + 1)
    sheet = Sheet(source, names + [""] * (width - len(names)), cells, decimal)
    return recognise(sheet, rows[:header], rows[header + 1 : first])


def _split(line: str, separator: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]
