"""Doubt a table's headings: they may be hours or days, or no header, or give too many sensors."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.times import DAY

from ..clock.stamps import MONTHS, mentions_time
from ..extract import Extract
from ..options import ReadOptions
from ..table import plain

_LAST_NUMBER = re.compile(r"\d+(:\d\d)*(?=\D*$)")
_HOUR_MARK = re.compile(r"\W*(h|hrs?|hours?|hora|heure|ora|uhr|std|stunde|[時时])?\W*")
_DAY_MARK = re.compile(r"\W*(d|day|d[ií]a|tag|jour|giorno|dag|日)\W*")
_ALSO_TIME = re.compile(r"(?i)\W*$|when|data\b|czas|aika|tid|start|end|period|y{2,4}|d{2}\W")
_IN_A_DAY = (24, 25, 48, 96)  # 25 where both 0 and 24 are there
_IN_A_MONTH = range(28, 32)
_SENSORS_PER_COLUMN = 4
_HEADER_LINES = 200
_RESHAPE = (
    "Ask for the record with one row for each reading, or reshape it so. If the columns are "
    "sensors after all, name one under `sensors` in site.yaml"
)


def check_headings(extract: Extract, options: ReadOptions) -> Iterator[str]:
    """Sensors that a bundle or site.yaml names are known to be sensors, and are not doubted."""
    table = extract.table
    if not set(map(plain, table.sensors)).isdisjoint(map(plain, options.wanted)):
        return
    is_stated = options.layout.names or options.layout.header_row or options.layout.time_columns
    for sheet, times in extract.timed:
        heading = sheet.names[times.columns.read[0]]
        is_timely = times.columns.parts or mentions_time(heading) or _ALSO_TIME.match(heading)
        # On a file's first line, a header in any language is hardly anything else.
        if not (is_timely or is_stated or sheet.rows[0] <= 2):
            yield (
                f"its times are under {heading[:60]!r}, so the line that was taken for the header "
                "may belong to something else; if so, give `layout.names` in site.yaml"
            )
        if extract.split_by and len(table.sensors) > _SENSORS_PER_COLUMN * len(sheet.names):
            yield (
                f"its {len(sheet.names)} columns became {len(table.sensors):,} sensors, as rows "
                f"were told apart by {' and '.join(extract.split_by)}; if that is part of the "
                "time, give `layout.time_columns` and `layout.time_format` in site.yaml"
            )
    for stem, run in _runs(table.sensors).items():
        if len(run) < len(set(MONTHS.values())):
            continue
        steps = np.diff(np.unique(table.times))
        step = steps.min() if len(steps) else DAY
        if step >= 365 * DAY and len(run) == 12:
            raise _across(table.source, run, "months")
        if step >= 28 * DAY and len(run) in _IN_A_MONTH:
            raise _across(table.source, run, "days")
        if step >= DAY and len(run) in _IN_A_DAY:
            if _HOUR_MARK.fullmatch(_last_word(stem)):
                raise _across(table.source, run, "times of day")
            yield f"{run[0]} to {run[-1]} may be one series' times of day. {_RESHAPE}"


def refuse_periods_across(source: str, lines: Sequence[str]) -> None:
    """For a file that could not be read: say so if that is since its headings are periods."""
    for text in lines[:_HEADER_LINES]:
        cells = [cell.strip("\"' ") for cell in re.split(r"[,;\t|]| {2,}", text[:20_000])]
        for stem, run in _runs(cells).items():
            numbers = [
                int(n[0].partition(":")[0][:9]) for cell in run if (n := _LAST_NUMBER.search(cell))
            ]
            if stem == "month" and len(run) == 12:
                raise _across(source, run, "months")
            rises = numbers and numbers[0] <= 1 and set(np.diff(numbers)) <= {0, 1}
            is_period = any(mark.fullmatch(_last_word(stem)) for mark in (_HOUR_MARK, _DAY_MARK))
            if is_period and rises and 23 <= numbers[-1] <= 31 and len(set(run)) == len(run):
                raise _across(source, run, "hours or days")


def _runs(names: Sequence[str]) -> dict[str, list[str]]:
    """The names that differ only in their last number, by the rest. Months' names are one run."""
    runs: dict[str, list[str]] = {}
    for name in names:
        stem, numbered = _LAST_NUMBER.subn("", name[-100:].lower())
        if numbered or (name.isalpha() and not MONTHS.keys().isdisjoint((stem[:3], stem[:4]))):
            runs.setdefault(stem if numbered else "month", []).append(name)
    return runs


def _last_word(stem: str) -> str:
    """Without the station that a sensor's name may begin with."""
    return stem.rstrip("_").rpartition("_")[2]


def _across(source: str, run: Sequence[str], what: str) -> GaugewatchError:
    return GaugewatchError(
        f"{source}: the columns {run[0]} to {run[-1]} are one series' {what}, and not sensors. "
        + _RESHAPE
    )
