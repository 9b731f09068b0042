"""Find a text file's separator, and read its tables."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple, cast

from ..clock.stamps import is_stamp
from ..content.numbers import is_number
from ..extract import Page
from ..options import Layout, ReadOptions
from ..size.limits import check_size
from ..structure.blocks import Line, Rows
from ..structure.scanner import Scanner
from ..structure.sheets import make_sheets
from .encoding import fallback_encoding, likely_encoding
from .lines import SPACE, numbered_rows, peek, split
from .pieces import Pieces

_SEPARATORS = ",;\t|"
# The separator is chosen on the file's start: enough for the longest preamble, and then some rows.
_HEAD_LINES, _HEAD_ROWS, _HEAD_CHARACTERS = 4000, 300, 600_000
_FIRST_CELLS = 50  # of a row, which are enough to tell

_Rows = Callable[[str], Iterator[tuple[int, str]]]  # a file's, given its separator


class _Fit(NamedTuple):
    """How well a separator parts the largest table that it finds. The greater is the better."""

    has_numbers: bool
    is_whole: bool  # it finds at least half as many rows as any other
    is_clean: bool  # no other separator is left in a cell
    is_mark: bool  # spaces part any text after a fashion, so they come last
    cells: int  # that are times or numbers


def read_delimited(path: Path, options: ReadOptions) -> list[Page]:
    """The tables in a file whose cells are parted by commas, semicolons, tabs, bars or spaces."""
    if options.encoding:
        return _read(path, options.encoding, "replace", options.layout)
    encoding = likely_encoding(path)
    try:
        return _read(path, encoding, "strict", options.layout)
    except UnicodeError:
        encoding = fallback_encoding(path) if encoding == "utf-8-sig" else encoding
        return _read(path, encoding, "replace", options.layout)


def _read(path: Path, encoding: str, errors: str, layout: Layout) -> list[Page]:
    def rows(separator: str) -> Iterator[tuple[int, str]]:
        with path.open(encoding=encoding, errors=errors) as file:
            yield from numbered_rows(path, file, separator)

    named = {"tab": "\t", "space": SPACE}.get(layout.separator or "", layout.separator)
    separator = named or _find_separator(path, rows, layout)
    size = path.stat().st_size // (2 if encoding.startswith("utf-16") else 1)
    gather = partial(Pieces, str(path), separator, layout, size)
    blocks = _scanner(separator, gather, layout).scan(str(path), rows(separator))
    sheets = make_sheets(
        str(path), blocks, lambda b: cast(Pieces, b.rows).finish(), layout, separator == SPACE
    )
    return [Page(str(path), list(sheets), partial(rows, separator), is_text=True)]


def _scanner(
    separator: str, gather: Callable[[list[Line]], Rows[str]], layout: Layout
) -> Scanner[str]:
    return Scanner(partial(split, separator), partial(peek, separator), gather, layout)


def _find_separator(path: Path, rows: _Rows, layout: Layout) -> str:
    head, size, numbered = [], 0, 0
    for line in islice(rows(","), _HEAD_LINES):
        head.append(line)
        size, numbered = size + len(line[1]), numbered + line[1].lstrip('" ')[:1].isdigit()
        if numbered > _HEAD_ROWS or (size > _HEAD_CHARACTERS and numbered > 1):
            break
    largest = {}
    for separator in (s for s in _SEPARATORS + SPACE if any(s in text for _, text in head)):
        blocks = _scanner(separator, lambda _: _Discard(), layout).scan(str(path), head)
        check_size(path, columns=max((len(row) for b in blocks for row in b.sample), default=0))
        if blocks:
            largest[separator] = max(blocks, key=lambda block: (bool(block.measured), block.count))
    most = max((block.count for block in largest.values() if block.measured), default=0)

    def fit(separator: str) -> _Fit:
        block = largest[separator]
        row = block.sample[0][:_FIRST_CELLS]
        return _Fit(
            bool(block.measured),
            2 * block.count >= most,
            not any(other in cell for cell in row for other in ";\t|"),
            separator != SPACE,
            sum(is_number(cell) or is_stamp(cell) for cell in row),
        )

    return max(largest, key=fit, default=",")


class _Discard:
    def append(self, line: int, raw: str) -> None:
        pass
