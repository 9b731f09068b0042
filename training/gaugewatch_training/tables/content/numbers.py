"""Read a column of cells as numbers."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from gaugewatch_edge.arrays import Floats
from gaugewatch_edge.errors import GaugewatchError

from ..clock.stamps import is_stamp
from ..sheet import Sheet

MISSING_WORDS = (
    *("NA", "N/A", "NaN", "NAN", "nan", "NULL", "None", "-", "--", "INF", "-INF", "Infinity"),
    *("---", "----", "-----", "***", "****", "*", "?", "."),
    *("n.a.", "n/a", "null", "NoData", "no data"),
    *("ERR", "Error", "OVR", "Over Range", "missing", "#-1", "\\N", "+INF"),
    *("#N/A", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!"),
)

# What a line has that speaks of missing readings.
MENTIONS_MISSING = re.compile(
    r"missing|no[ _]?(?:data|value)|RINVAL|invalid|fill[ _]?value|dummy|fehl(?:wert|end)|lücke"
    r"|ausfall|manquant|lacune|faltante|ausente|s(?:in|em) da[td]o|mancant|ontbre|saknas|mangle",
    re.IGNORECASE,
)

_MISSING = {"", *(word.lower() for word in MISSING_WORDS)}
_NO_VALUE = r"[-*#/_ ]+|#[A-Za-z/0!?]+|[xX]{2}[xX.,]*|unavailable|unknown"
# Such as `Ice`, or a sentence. `about 3` and `<0.5` say something of the value, and are refused.
_WORDS = r"[^0-9]+|[^A-Za-z0-9]*[A-Za-z]{3}.* .* .*"
_FEW_WORDS = 5  # distinct ones, in a column that has more words than numbers
# No instrument reads these. -9999 is left to `missing_values`, which a site can change.
_CODES = (-7999, -6999, -99999, -999999, -9999.9, -9999.99, -888.88, -32768, -2147483648)
_LEAST_CODE = min(map(abs, _CODES))
_LONGEST_NUMBER = 40
_ANY_NUMBER = re.compile(r"[(+\u2212-]?[.,]?\d[\d.,'’ \u00a0\u202f]*([eE][+-]?\d+)?[)-]?")  # noqa: RUF001
_GROUPED = {
    ".": r"[+-]?[1-9]\d{0,2}(?:[,' \u00a0\u202f’]\d{3})+(?:\.\d*)?",  # noqa: RUF001
    ",": r"[+-]?[1-9]\d{0,2}(?:[.' \u00a0\u202f’]\d{3})+(?:,\d*)?",  # noqa: RUF001
}


def _plain_number(decimal: str) -> str:
    return rf"[+-]?(?:\d+(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?"


def is_number(cell: str) -> bool:
    """Whether a cell is a number, with either decimal mark."""
    return (
        len(cell) < _LONGEST_NUMBER
        and _ANY_NUMBER.fullmatch(cell) is not None
        and not is_stamp(cell)
    )


def decimal_mark(rows: list[list[str]], separator: str, source: str) -> str:
    """Whether these rows write one and a half as 1.5 or as 1,5."""
    cells = {cell for row in rows for cell in row if "." in cell or "," in cell}
    fits = {
        mark: set(filter(re.compile(f"{_plain_number(mark)}|{_GROUPED[mark]}").fullmatch, cells))
        for mark in ".,"
    }
    only_point, only_comma = fits["."] - fits[","], fits[","] - fits["."]
    if only_point or only_comma:
        return "." if len(only_point) >= len(only_comma) else ","
    commas = sorted(cell for cell in fits[","] if "," in cell)
    if commas and separator != ";":
        raise GaugewatchError(
            f"{source}: cannot tell whether the comma in {commas[0]} marks decimals or thousands; "
            "set `layout.decimal` in site.yaml, or save the file with no thousands separators"
        )
    return "," if commas else "."


def read_numbers(sheet: Sheet, column: int, words_are_missing: bool = False) -> Floats | None:
    """The column's numbers, NaN where blank; None if it holds only words."""
    numbers = _convert(sheet, column, words_are_missing)
    if numbers is None or (not (np.abs(numbers) >= _LEAST_CODE).any() and not sheet.missing):
        return numbers
    return np.where(np.isin(numbers, (*sheet.missing, *_CODES)), np.nan, numbers)


def words_notes(sheet: Sheet, columns: Mapping[int, Floats]) -> Iterator[str]:
    """Tell of the words that were taken for missing readings, and are no usual mark for that."""
    words: Counter[str] = Counter()
    for column in sorted(set(columns) - set(sheet.cells.head(0).select_dtypes("number"))):
        text = sheet.text(column)[np.isnan(columns[column])]
        words.update(text[text.str.fullmatch(_WORDS) & ~_is_blank(text)])
    if words:
        some = ", ".join(repr(word[:40]) for word, _ in words.most_common(_FEW_WORDS))
        yield f"{sheet.source}: words taken as missing readings: {words.total():,}, such as {some}"


def _is_blank(text: "pd.Series[str]") -> "pd.Series[bool]":
    return text.str.lower().isin(_MISSING) | text.str.fullmatch(_NO_VALUE)


def _convert(sheet: Sheet, column: int, words_are_missing: bool) -> Floats | None:
    cells = sheet.cells[column]
    if pd.api.types.is_bool_dtype(cells):
        return None
    if pd.api.types.is_numeric_dtype(cells):
        return cells.to_numpy(dtype=float, na_value=np.nan)
    text = sheet.text(column).str.normalize("NFKC").str.replace("\u2212", "-")
    # Spreadsheets' accounting formats write -1.5 as (1.5) or 1.5-.
    text = text.str.replace(r"^\(([\d.,]+)\)$|^([\d.,]+)-$", r"-\1\2", regex=True)
    blank = _is_blank(text)
    numeric = text.str.fullmatch(_plain_number(sheet.decimal))
    grouped = ~numeric & text.str.fullmatch(_GROUPED[sheet.decimal])
    odd = ~(blank | numeric | grouped)
    if odd.any() and is_stamp(text[odd].iloc[0]):
        return None
    if odd.any() and not (numeric | grouped | text.str.match(r"\W{0,2}\d+[.,]\d+(\s|\W?$)")).any():
        return None
    if odd.any() and words_are_missing:
        words = odd & text.str.fullmatch(_WORDS)
        if words.sum() <= (numeric | grouped).sum() or text[words].nunique() <= _FEW_WORDS:
            blank, odd = blank | words, odd & ~words
    if odd.any():
        raise sheet.damage(
            odd.idxmax(),
            f"{text[odd].iloc[0][:60]!r} under {sheet.names[column]!r} is not a number; "
            "blank the cell, or leave the column out with `ignore` in site.yaml",
        )
    text = text.mask(
        grouped, text[grouped].str.replace(rf"[^\d+\-{sheet.decimal}]", "", regex=True)
    )
    return text.mask(blank, "nan").str.replace(",", ".").to_numpy(dtype=object).astype(float)
