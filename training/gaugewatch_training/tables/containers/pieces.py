"""Parse a text file's rows a piece at a time."""

import io
import re
from typing import Any

import pandas as pd

from ..clock.stamps import mentions_time
from ..content.numbers import MISSING_WORDS, decimal_mark
from ..options import Layout
from ..sheet import DamagedLineError
from ..size.limits import check_text_size
from ..structure.blocks import HEADER_ROWS, Line
from ..structure.stacking import stack
from .lines import SPACE, split

_PIECE_CHARACTERS = 8_000_000
_WIDE = 1000  # columns, from which pandas spends more on each column than on its cells
_SAMPLE_CELLS = 50_000  # from which the decimal mark is told
_SAMPLE_ROWS = 50  # in which a column of codes is looked for
_LONGEST_READING = 7  # digits; a longer whole number is a time or a station's
# Before 3.1, pandas' default parser could be one bit off, and so differ from the gateway's.
_OLD_PANDAS = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_EXACT_FLOATS: dict[str, Any] = {"float_precision": "round_trip"} if _OLD_PANDAS else {}
_KEY = re.compile(r"sensor( ?_?(id|name))?$|station|site|variable$|parameter$", re.IGNORECASE)
_ISO_TIME = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d)?Z?(?![\d.:+-])")


class Pieces:
    """A block's rows, parsed as they come so that their text is not all held at once."""

    def __init__(
        self, source: str, separator: str, layout: Layout, size: int, above: list[Line]
    ) -> None:
        self._source, self._separator, self._decimal = source, separator, layout.decimal
        self._file_size = size
        self._headings = [row for _, row in above[-HEADER_ROWS:]] + [list(layout.names)]
        self._as_text: list[int] | None = None
        self._numbers: list[int] = []
        self._texts: list[str] = []
        self._size = 0
        self._frames: list[pd.DataFrame] = []

    def append(self, line: int, raw: str) -> None:
        """Take the next row."""
        self._numbers.append(line)
        self._texts.append(raw)
        self._size += len(raw) + 1
        if self._size > _PIECE_CHARACTERS:
            self._parse()

    def finish(self) -> tuple[pd.DataFrame, str]:
        """The cells, indexed by line, and the decimal mark."""
        if self._texts:
            self._parse()
        frames, self._frames = self._frames, []
        return stack(frames, self._decimal or "."), self._decimal or "."

    def _parse(self) -> None:
        texts, separator = self._texts, self._separator
        if separator == SPACE:
            texts, separator = ["\t".join(split(SPACE, text)) for text in texts], "\t"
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
            line = next(odd, self._numbers[0])
            raise DamagedLineError.at(
                line, f"{self._source}, line {line}: not a regular table; check its quotation marks"
            ) from None
        # A copy is a few arrays, in place of one for each column.
        self._frames.append(frame.copy() if width >= _WIDE else frame)
        self._numbers, self._texts, self._size = [], [], 0

    def _learn(self, texts: list[str], separator: str, width: int) -> None:
        step = max(len(texts) * width // _SAMPLE_CELLS, 1)
        rows = [split(separator, text) for text in texts[::step]]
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
            for row in rows[:_SAMPLE_ROWS]
            for c, cell in enumerate(row)
            if cell.isdigit() and (cell[0] == "0" != cell or len(cell) > _LONGEST_READING)
        }
        self._as_text = sorted({0, *named, *coded} & set(range(width)))
