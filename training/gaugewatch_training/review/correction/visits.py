"""Read visits.csv: when each sensor was serviced."""

from dataclasses import dataclass, replace
from pathlib import Path

from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_training.tables.options import ReadOptions
from gaugewatch_training.tables.table import Table

from .fields import SHARED_HEADINGS, ListedTimes, sensors_of, time_text, times_of
from .lists import read_list
from .steps import SIDE

_HEADINGS = SHARED_HEADINGS | {
    "time": r"((visit|start)(date)?(time)?|date|(date)?time|timestamp)(utc)?",
    "end": r"end(date)?(time)?(utc)?",
}


@dataclass(frozen=True, order=True)
class Visit:
    """Work on one sensor. Readings after `time` and up to `end` were taken during it."""

    sensor: str
    time: int
    end: int


def read_visits(path: Path, table: Table, options: ReadOptions) -> tuple[list[Visit], ListedTimes]:
    """By sensor and time. A row with no sensor is for all.

    Visits so close that the step of one would be measured at both are one.
    """
    entries = read_list(path, _HEADINGS, ("time",), options.encoding)
    if not entries.lines:
        raise GaugewatchError(f"{path}: lists no visits; give a row with a time for each")
    sheet, fields = entries.sheet, ["time"]
    if "end" in entries.columns:  # where it is blank, the visit took no time
        ends, column = time_text(entries, "end"), len(sheet.names)
        cells = sheet.cells.copy()
        cells[column] = ends.where(ends != "", time_text(entries, "time"))
        sheet = replace(sheet, names=[*sheet.names, "end"], cells=cells)
        entries = replace(entries, sheet=sheet, columns=entries.columns | {"end": [column]})
        fields.append("end")
    times, listed = times_of(entries, fields, options), []
    rows = zip(entries.lines, sensors_of(entries, table), times.utc.tolist(), strict=True)
    for line, sensor, span in rows:
        if span[-1] < span[0]:
            raise sheet.error(line, "the visit ends before it starts")
        listed += [
            Visit(name, span[0], span[-1]) for name in ([sensor] if sensor else table.sensors)
        ]
    visits: list[Visit] = []
    for visit in sorted(listed):
        if visits and visits[-1].sensor == visit.sensor and visit.time < visits[-1].end + SIDE:
            visits[-1] = replace(visits[-1], end=max(visit.end, visits[-1].end))
        else:
            visits.append(visit)
    return visits, times
