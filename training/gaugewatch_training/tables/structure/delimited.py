"""Read a text file's lines as blocks: find its separator, and parse its rows a piece at a time."""

import csv
import io
import re
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, TextIO, cast

import pandas as pd

from gaugewatch_edge.errors import GaugewatchError

from ..clock.stamps import is_stamp, mentions_time
from ..content.numbers import MISSING_WORDS, decimal_mark, is_number
from ..options import Layout, ReadOptions
from ..sheet import Sheet
from ..size.limits import check_size, check_text_size
from .blocks import Block, Line, Scanner
from .encoding import fallback_encoding, likely_encoding
from .sheets import NO_TABLE, make_sheets
from .stacking import stack

_SEPARATORS = ",;\t|"
_SPACE = " "
_HEAD_LINES, _HEAD_CHARACTERS = 4000, 600_000
_LONGEST_LINE = 4_000_000
_PIECE_CHARACTERS = 8_000_000
_WIDE = 1000  # columns
_CELL_LINES = 50  # that one quoted cell may run over
# Before 3.1, pandas' default parser could be one bit off, and so differ from the gateway's.
_OLD_PANDAS = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_EXACT_FLOATS: dict[str, Any] = {"float_precision": "round_trip"} if _OLD_PANDAS else {}
_KEY = re.compile(r"sensor( ?_?(id|name))?$|station|site|variable$|parameter$", re.IGNORECASE)
_ISO_TIME = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d)?Z?(?![\d.:+-])")
_WORD = re.compile(
    r'"[^"]*"|\d+[-/.]\w+[-/.]\d+ +\d\d?:\d\d\S*(?: [AaPp][Mm]\b)?'
    r"|(?i:date +(?:& |and )?time)\b|\S+"
)


def read_delimited(path: Path, options: ReadOptions) -> list[Sheet]:
    """The tables in a file whose cells are parted by commas, semicolons, tabs, bars or spaces."""
    if options.encoding:
        return _read(path, options.encoding, "replace", options.layout)
    encoding = likely_encoding(path)
    try:
        return _read(path, encoding, "strict", options.layout)
    except UnicodeError:
        encoding = fallback_encoding(path) if encoding == "utf-8-sig" else encoding
        return _read(path, encoding, "replace", options.layout)


def _read(path: Path, encoding: str, errors: str, layout: Layout) -> list[Sheet]:
    with path.open(encoding=encoding, errors=errors) as file:
        if "\0" in file.read(4096).rstrip("\0"):
            raise GaugewatchError(f"{path}: not a text file; save the table as CSV or xlsx")
        file.seek(0)
        named = {"tab": "\t", "space": _SPACE}.get(layout.separator or "", layout.separator)
        separator = named or _find_separator(path, file, layout)
        file.seek(0)
        size = path.stat().st_size // (2 if encoding.startswith("utf-16") else 1)
        gather = partial(_Pieces, str(path), separator, layout, size)
        scanner = Scanner(partial(_split, separator), partial(_peek, separator), gather, layout)
        blocks = scanner.scan(str(path), _lines(path, file, separator))
    if not (sheets := make_sheets(str(path), blocks, _cells, layout, separator == _SPACE)):
        raise GaugewatchError(f"{path}: {NO_TABLE}")
    return sheets


def _cells(block: Block[str], _: list[str]) -> tuple[pd.DataFrame, str]:
    return cast(_Pieces, block.rows).finish()


def _lines(path: Path, file: TextIO, separator: str) -> Iterator[tuple[int, str]]:
    """Each row and its line's number. A quoted cell may hold line breaks."""
    unclosed = re.compile(rf'{re.escape(separator)} *"(?:[^"]|"")*$')
    lines, number = iter(partial(file.readline, _LONGEST_LINE), ""), 0
    for text in lines:
        number += 1
        if len(text) >= _LONGEST_LINE:
            raise GaugewatchError(
                f"{path}, line {number}: is over {_LONGEST_LINE:,} characters long, so this is no "
                "table of readings; check that the file is not damaged"
            )
        text = text.rstrip("\n\x1a\0").lstrip("\0")
        if '"' in text and text.count('"') % 2 and unclosed.search(text[-20_000:]):
            more: list[str] = []
            for following in islice(lines, _CELL_LINES):
                more.append(following.rstrip("\n"))
                if following.count('"') % 2:
                    yield number, " ".join([text, *more])
                    break
            else:
                yield from enumerate([text + '"', *more], number)
            number += len(more)
        else:
            yield number, text


def _find_separator(path: Path, file: TextIO, layout: Layout) -> str:
    """The one that gives most rows of a time and numbers."""
    head, size = [], 0
    for line in islice(_lines(path, file, ","), _HEAD_LINES):
        head.append(line)
        if (size := size + len(line[1])) > _HEAD_CHARACTERS and len(head) > 4:
            break
    head = head[:400] if sum(text[:1].isdigit() for _, text in head[300:400]) > 90 else head
    ranks = {}
    for separator in _SEPARATORS + _SPACE:
        if not any(separator in text for _, text in head):
            continue
        scanner = Scanner(
            partial(_split, separator), partial(_peek, separator), lambda _: _Discard(), layout
        )
        blocks = scanner.scan(str(path), head)
        check_size(path, columns=max((len(row) for b in blocks for row in b.sample), default=0))
        # What is left over by a wrong separator is neither a number nor a word.
        clean = [
            block.count
            * sum(is_number(c) or is_stamp(c) for c in row[:50])
            / (1 + sum(s in c for c in row[:50] for s in ";\t|"))
            * (1 if any(map(is_number, row)) else 0.01)
            for block in blocks
            for row in block.sample[:1]
        ]
        ranks[separator] = max(clean, default=0.0) * (0.05 if separator == _SPACE else 1)
    return max(ranks, key=ranks.__getitem__, default=",")


def _split(separator: str, line: str) -> list[str]:
    if separator == _SPACE:
        return [word.strip('"') for word in _WORD.findall(line)]
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def _peek(separator: str, line: str, column: int) -> str:
    if separator == _SPACE or line.startswith("#"):
        return ""
    cells = line.split(separator, column + 1)
    return cells[column].strip(' "') if max(column, 1) < len(cells) else ""


class _Discard:
    def append(self, line: int, raw: str) -> None:
        pass


class _Pieces:
    """A block's rows, parsed as they come so that their text is not all held at once."""

    def __init__(
        self, source: str, separator: str, layout: Layout, size: int, above: list[Line]
    ) -> None:
        self._source, self._separator, self._decimal = source, separator, layout.decimal
        self._file_size = size
        self._headings = [row for _, row in above[-8:]] + [list(layout.names)]
        self._as_text: list[int] | None = None
        self._numbers: list[int] = []
        self._texts: list[str] = []
        self._size = 0
        self._frames: list[pd.DataFrame] = []

    def append(self, line: int, raw: str) -> None:
        self._numbers.append(line)
        self._texts.append(raw)
        self._size += len(raw) + 1
        if self._size > _PIECE_CHARACTERS:
            self._parse()

    def finish(self) -> tuple[pd.DataFrame, str]:
        if self._texts:
            self._parse()
        frames, self._frames = self._frames, []
        return stack(frames, self._decimal or "."), self._decimal or "."

    def _parse(self) -> None:
        texts, separator = self._texts, self._separator
        if separator == _SPACE:
            texts, separator = ["\t".join(_split(_SPACE, text)) for text in texts], "\t"
        width = max(text.count(separator) for text in texts) + 1
        if self._as_text is None:
            # Refuse by the file's size, before all its rows are read.
            rows = len(texts) * (
                self._file_size // self._size if self._size > _PIECE_CHARACTERS else 1
            )
            check_text_size(self._source, rows, width, bool(_ISO_TIME.search(texts[0])))
            self._learn(texts, separator, width)
        as_text = set(self._as_text or ())
        # pandas is slow to take up a long list for each column. Other words are found later.
        words = ["", *MISSING_WORDS] if width < _WIDE else ["", "NaN"]
        blanks: Any = {column: [""] if column in as_text else words for column in range(width)}
        try:
            frame = pd.read_csv(
                io.StringIO("\n".join(texts)),
                sep=separator,
                names=range(width),
                index_col=False,
                dtype=dict.fromkeys(as_text, str),
                decimal=self._decimal or ".",
                na_values=blanks,
                keep_default_na=False,
                skipinitialspace=True,
                low_memory=False,
                **_EXACT_FLOATS,
            )
            frame.index = pd.Index(self._numbers)
        except (pd.errors.ParserError, ValueError):
            odd = (n for n, text in zip(self._numbers, texts, strict=True) if text.count('"') % 2)
            raise GaugewatchError(
                f"{self._source}, line {next(odd, self._numbers[0])}: not a regular table; check "
                "its quotation marks"
            ) from None
        self._frames.append(
            frame.copy() if width >= _WIDE else frame
        )  # as few arrays, not one a column
        self._numbers, self._texts, self._size = [], [], 0

    def _learn(self, texts: list[str], separator: str, width: int) -> None:
        step = max(len(texts) * width // 50_000, 1)
        rows = [_split(separator, text) for text in texts[::step]]
        self._decimal = self._decimal or decimal_mark(rows, separator, self._source)  # type: ignore[assignment]
        # As text, a sensor called 007 keeps its name and an epoch time all its digits.
        named = {
            c
            for row in self._headings
            for c, name in enumerate(row)
            if mentions_time(name) or _KEY.search(name)
        }
        coded = {
            c
            for row in rows[:50]
            for c, cell in enumerate(row)
            if cell.isdigit() and (cell[0] == "0" != cell or len(cell) > 7)
        }
        self._as_text = sorted({0, *named, *coded} & set(range(width)))
