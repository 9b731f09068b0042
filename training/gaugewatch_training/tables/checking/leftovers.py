"""Look through the lines that gave no row, for readings, a zone or a missing-value code."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from gaugewatch_edge.arrays import Ints

from ..clock.stamps import mentions_time
from ..clock.zones import MENTIONS_ZONE
from ..content.numbers import MENTIONS_MISSING
from ..extract import Lines
from ..options import ReadOptions
from ..table import Table

_LOOKED_AT = 400  # characters of a line
_QUOTED = 80
_MOST_REMARKS = 3000
_SAMPLE_ROWS = 50
_MOMENT = re.compile(
    r"(?<![\d.])(\d{4}([-/.])\d\d?\2\d\d?|\d\d?([-/.])\w{1,3}\3\d{2,4}|(19|20)\d{6}(\d{4,6})?)"
    r"(?!\d)([T ]+\d\d?:[\d:.]+)?"
)
_NUMBER = re.compile(r"(?<![\w:.])[+-]?\d+(?:[.,]\d+)?(?![\w:])")


@dataclass
class Leftovers:
    """A page's unused lines. Those that look like readings are only counted."""

    remarks: list[tuple[int, str]] = field(default_factory=list)
    lost: int = 0
    first_lost: tuple[int, str] = (0, "")

    def lose(self, number: int, text: str) -> None:
        """Count a line that looks like a reading."""
        self.first_lost = self.first_lost if self.lost else (number, text)
        self.lost += 1


def find_leftovers(lines: Lines, rows: Ints) -> Leftovers:
    """A line looks like a reading if it has a date and a number, and the form of its neighbours.

    Those are the rows that were used, or the unused line above it.
    """
    used = np.zeros(rows.max(initial=0) + 1, np.uint8)
    used[rows] = 1
    is_used, found, seen = used.tobytes(), Leftovers(), 0
    forms: set[str] = set()
    above: tuple[int, str, str] | None = None  # a line that looks like a reading, and is alone
    for number, whole in lines():
        if number < len(is_used) and is_used[number]:
            if (seen := seen + 1) <= _SAMPLE_ROWS:
                forms.add(_form(whole[:_LOOKED_AT]))
            if seen == 1 and found.remarks[1:] and _lacks_only_a_time(found.remarks[-1][1], whole):
                found.lose(*found.remarks.pop())
            continue
        if not (text := whole[:_LOOKED_AT]).strip(" \t,;|"):
            continue
        undated, dates = _MOMENT.subn(" ", text)
        form = _form(text) if dates and _NUMBER.search(undated) else None
        if above and form == above[2] and number == above[0] + 1:
            forms.add(above[2])
            found.lose(*above[:2])
        if form in forms:
            found.lose(number, text)
            above = None
            continue
        above = (number, text, form) if form else None
        if len(found.remarks) < _MOST_REMARKS:
            found.remarks.append((number, text))
    return found


def _lacks_only_a_time(text: str, row: str) -> bool:
    """Whether the line above a table's first row is a row too, with a damaged time."""
    own, its = (re.split(r"[,;\t|]", line[:_LOOKED_AT]) for line in (text, row))
    pairs = [(_form(cell), _form(other), cell) for cell, other in zip(own, its, strict=False)]
    unlike = [cell for form, other, cell in pairs if form != other]
    has_number = any(form == other == "0" for form, other, _ in pairs)
    return len(own) == len(its) and has_number and len(unlike) == 1 and not mentions_time(unlike[0])


def _form(text: str) -> str:
    """With each number as 0, and with no run of spaces, so that a table's rows are alike."""
    return re.sub(r"\s+", " ", re.sub(r"[+-]?\d+(\.\d+)?", "0", text)).strip()


def lost_notes(leftovers: Leftovers) -> Iterator[str]:
    """Say that some readings were neither used nor accounted for."""
    if leftovers.lost:
        yield (
            f"lines that look like readings, but were not read: {leftovers.lost:,}, from "
            f"{_cited(*leftovers.first_lost)}. If they are, save them as a file of their own"
        )


def zone_hint(leftovers: Leftovers) -> str | None:
    """Words for a person on the first line that seems to state a zone."""
    hints = (_cited(*line) for line in leftovers.remarks if MENTIONS_ZONE.search(line[1]))
    return next((f"{cited} may state a zone that was not understood" for cited in hints), None)


def code_notes(
    leftovers: Leftovers, tables: Sequence[Table], options: ReadOptions
) -> Iterator[str]:
    """Say that a line on missing values has a number that is some sensor's least or greatest."""
    stated = {
        float(number.replace(",", ".")): line
        for line in leftovers.remarks[::-1]
        if MENTIONS_MISSING.search(line[1])
        for number in _NUMBER.findall(_MOMENT.sub(" ", line[1]))
    }
    ends = {
        end
        for table in (tables if stated else ())
        for pick in (np.fmin, np.fmax)
        for end in pick.reduce(table.values, axis=0).tolist()
    }
    # A preamble's 0 is far more often a count of gaps than their code.
    for code in sorted(ends & stated.keys() - {0, *options.missing_values}):
        yield (
            f"{_cited(*stated[code])} may say that {code:g} marks a missing reading, and it was "
            "read as a value; if so, add it to `missing_values` in site.yaml"
        )


def _cited(number: int, text: str) -> str:
    return f"line {number} ({' '.join(text.split())[:_QUOTED]!r})"
