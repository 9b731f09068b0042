"""Read calibrations.csv: for each sensor, the periods to correct and by how much."""

import math
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.times import format_time
from gaugewatch_training.tables.options import ReadOptions
from gaugewatch_training.tables.sheet import Sheet
from gaugewatch_training.tables.table import Table

from .fields import SHARED_HEADINGS, ListedTimes, amounts_of, sensors_of, times_of
from .lists import read_list

_AMOUNTS = ("gap", "offset", "before", "after")
_HEADINGS = (
    SHARED_HEADINGS
    | {side: rf"{side}(date)?(time)?(utc)?" for side in ("start", "end")}
    | {name: name for name in _AMOUNTS}
)


@dataclass(frozen=True)
class Period:
    """`offset` is added throughout, and `gap` in a share that grows from none to all."""

    sensor: str
    start: int
    end: int
    gap: float
    offset: float = 0.0
    line: int = 0  # in calibrations.csv


@dataclass(frozen=True)
class Calibrations:
    """The periods, by sensor and time. No two of a sensor overlap."""

    periods: tuple[Period, ...]
    times: ListedTimes | None  # None for a list with no rows
    unused: tuple[str, ...]  # headings


def read_calibrations(path: Path, table: Table, options: ReadOptions) -> Calibrations:
    """The file's sensors must be the table's."""
    entries = read_list(path, _HEADINGS, ("sensor", "start", "end"), options.encoding)
    if not entries.columns.keys() & set(_AMOUNTS):
        raise GaugewatchError(
            f"{path}: needs a column called gap or offset, or two called before and after; found "
            + ", ".join(filter(None, entries.sheet.names[:12]))
        )
    if not entries.lines:
        return Calibrations((), None, tuple(entries.unused))
    sheet, times = entries.sheet, times_of(entries, ("start", "end"), options)
    amounts = zip(*(amounts_of(entries, name).tolist() for name in _AMOUNTS), strict=True)
    rows = zip(entries.lines, sensors_of(entries, table), times.utc.tolist(), amounts, strict=True)
    periods = []
    for line, sensor, (start, end), given in rows:
        if not sensor:
            raise sheet.error(line, "names no sensor")
        if end <= start:
            raise sheet.error(
                line,
                f"ends at {format_time(end)}, which is not after its start at "
                f"{format_time(start)}; check the dates and their order",
            )
        periods.append(Period(sensor, start, end, *_gap_and_offset(sheet, line, *given), line))
    periods.sort(key=lambda period: (period.sensor, period.start))
    for earlier, later in pairwise(periods):
        if earlier.sensor == later.sensor and later.start < earlier.end:
            raise sheet.error(
                later.line,
                f"{later.sensor} from {format_time(later.start)} overlaps line {earlier.line}, "
                f"which ends at {format_time(earlier.end)}; end one where the other starts, or "
                "give a gap and an offset in one row",
            )
    return Calibrations(tuple(periods), times, tuple(entries.unused))


def _gap_and_offset(
    sheet: Sheet, line: int, gap: float, offset: float, before: float, after: float
) -> tuple[float, float]:
    if math.isnan(before) != math.isnan(after):
        raise sheet.error(line, "needs both the reading before and the reading after, or neither")
    if not math.isnan(before):
        step = float(f"{after - before:.10g}")
        if math.isinf(step):
            raise sheet.error(line, f"the step from {before:g} to {after:g} is too large")
        if not (math.isnan(gap) or math.isclose(gap, step, rel_tol=1e-6)):
            raise sheet.error(
                line, f"the gap is {gap:g}, but after less before is {step:g}; blank one of them"
            )
        gap = step
    if math.isnan(gap) and math.isnan(offset):
        raise sheet.error(line, "gives no gap, no offset, and no readings before and after")
    return 0.0 if math.isnan(gap) else gap, 0.0 if math.isnan(offset) else offset
