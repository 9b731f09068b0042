"""Find the columns that part rows of one time, so that no two series become one sensor."""

import re
from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from gaugewatch_edge.arrays import Floats, Ints
from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.times import format_time

from ..clock.reading import Times
from ..sheet import Sheet
from .numbers import is_number

_IDENTITY = re.compile(
    r"site|station|stn|loc|gauge|well|sensor|device|logger|node|serial|channel|probe|param"
    r"|variable|field|measure|series|name|code|depth|(\b|_|[a-z])(id|no)\b"
)
_NEVER = re.compile(
    r"flag|qual|reason|comment|remark|note|status|grade|approv|_cd$(?<!parm_cd)(?<!parameter_cd)|^f_|qc"
)
_MANY, _LEAST_MANY = 0.2, 3  # the share and the number of rows that clash, for a second series
_LEFT_CLASHING = 0.1  # of those, under keys that count as parting them
_TAKING_TURNS = 0.4  # of rows that follow another logger's
_MOST_COLUMNS, _MOST_CANDIDATES, _MOST_KEYS = 200, 12, 3


class _Repeats:
    """The rows that share their time and known keys, and those of them whose values clash."""

    def __init__(self, sheet: Sheet, groups: Ints, values: Mapping[int, Floats]) -> None:
        self._sheet, self._groups, self._values = sheet, groups, values
        sizes = np.bincount(groups)
        self._shared = np.flatnonzero(sizes[groups] > 1)
        self.most_at_once = int(sizes.max())
        self.clashing = self._clashing(())
        self.are_many = len(self.clashing) >= _LEAST_MANY and len(self.clashing) > _MANY * len(
            groups
        )

    def are_parted_by(self, columns: Sequence[int]) -> bool:
        """Whether few rows still clash with these as keys, and some column is left for readings."""
        is_left = not self._values.keys() <= set(columns)
        return is_left and len(self._clashing(columns)) <= _LEFT_CLASHING * len(self.clashing)

    def may_be_key(self, column: int) -> bool:
        """Whether a column has few enough values. One of numbers needs more reason than that."""
        count = self._sheet.cells[column].nunique()
        if not 1 < count <= min(4 * self.most_at_once, len(self._groups) / 2):
            return False
        if not is_number(self._sheet.firsts[column]):
            return True
        if (own := self._values.get(column)) is None or _is_identity(self._sheet, column):
            return self.are_many
        return self.are_many and count <= self.most_at_once and bool((own == np.rint(own)).all())

    def _clashing(self, keys: Sequence[int]) -> Ints:
        """The rows with a value that differs from the one before it in their group."""
        groups = _refine(self._groups, self._sheet, keys)[self._shared]
        order, clashing = np.argsort(groups, kind="stable"), np.zeros(len(groups), dtype=bool)
        for values in (own[self._shared] for c, own in self._values.items() if c not in keys):
            rows = order[~np.isnan(values[order])]
            differs = values[rows][1:] != values[rows][:-1]
            clashing[rows[1:]] |= (np.diff(groups[rows]) == 0) & differs
        return self._shared[clashing]


def missed_keys(
    sheet: Sheet, times: Times, keys: list[int], values: Mapping[int, Floats], others: list[int]
) -> list[int]:
    """Those of the `others` that part rows of one time and the same `keys`, but differing `values`.

    With many such rows and no column that parts them, the sheet is refused.
    """
    groups = _refine(pd.factorize(times.utc)[0], sheet, keys)
    usable = [c for c in others if sheet.names[c] and not _NEVER.search(sheet.names[c].lower())]
    if groups.max() + 1 == len(groups):
        return _side_by_side(sheet, times.utc, keys, [c for c in usable if c not in values])
    repeats = _Repeats(sheet, groups, values)
    if len(repeats.clashing) <= 1:
        return []
    candidates = sorted(
        filter(repeats.may_be_key, usable[:_MOST_COLUMNS]),
        key=lambda c: (not _is_identity(sheet, c), is_number(sheet.firsts[c])),
    )
    if ways := _fewest_parting(repeats, candidates[:_MOST_CANDIDATES]):
        if _is_clear(sheet, keys, ways):
            return list(ways[0])
        candidates = list(dict.fromkeys(column for way in ways for column in way))
    if repeats.are_many and not times.repeats_an_hour:
        raise _refusal(sheet, times.utc, repeats.clashing, candidates or usable)
    return []


def _fewest_parting(repeats: _Repeats, candidates: list[int]) -> list[tuple[int, ...]]:
    """Each smallest set of the candidates that parts the rows."""
    for size in range(1, _MOST_KEYS + 1):
        if ways := list(filter(repeats.are_parted_by, combinations(candidates, size))):
            return ways
    return []


def _is_clear(sheet: Sheet, keys: list[int], ways: list[tuple[int, ...]]) -> bool:
    """Whether all ways give the same series, or only the first has the heading of a name."""
    first, *others = (_series(sheet, [*keys, *way]) for way in ways)
    rivals = [way for way, own in zip(ways[1:], others, strict=True) if (own != first).any()]
    return not rivals or [w for w in (ways[0], *rivals) if _is_identity(sheet, w[0])] == ways[:1]


def _refusal(sheet: Sheet, times: Ints, clashing: Ints, candidates: list[int]) -> GaugewatchError:
    found = ", ".join(sheet.names[column] for column in candidates[:_MOST_CANDIDATES])
    return GaugewatchError(
        f"{sheet.source}: {len(clashing):,} rows repeat a time with other values, such as "
        f"{format_time(int(times[clashing[0]]))} on line {sheet.cells.index[clashing[0]]}, so it "
        "holds more than one series. Name the column that tells them apart in "
        f"`layout.station_columns` in site.yaml (the candidates are: {found or 'none'}), or give "
        "[] if it is one series"
    )


def _side_by_side(sheet: Sheet, times: Ints, keys: list[int], columns: list[int]) -> list[int]:
    """A column that names loggers which run at once, though their clocks never quite agree."""
    known = _series(sheet, keys)
    for column in [c for c in columns if _is_identity(sheet, c)][:_MOST_CANDIDATES]:
        cells = sheet.cells[column]
        if cells.isna().any() or not 1 < cells.nunique() <= len(times) / 3:
            continue
        order = np.lexsort((times, known))
        turns = np.diff(pd.factorize(cells)[0][order])[np.diff(known[order]) == 0]
        if len(turns) and (turns != 0).mean() > _TAKING_TURNS:
            return [column]
    return []


def _is_identity(sheet: Sheet, column: int) -> bool:
    return _IDENTITY.search(sheet.names[column].lower()) is not None


def _series(sheet: Sheet, keys: Sequence[int]) -> Ints:
    """A number for each row's series."""
    return _refine(np.zeros(len(sheet.cells), np.int64), sheet, keys)


def _refine(groups: Ints, sheet: Sheet, columns: Sequence[int]) -> Ints:
    for column in columns:
        codes, distinct = pd.factorize(sheet.cells[column], use_na_sentinel=False)
        groups = pd.factorize(groups * len(distinct) + codes)[0]
    return groups
