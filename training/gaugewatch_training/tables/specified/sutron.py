"""Read the logs of Sutron's XLink and SatLink, which have no header row.

Their standard form is date,time,label,value,unit,quality, and their legacy form is
label,date,time,value,quality. The quality is G for good or B for bad.
"""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..clock.stamps import mentions_time
from ..containers.lines import split
from ..extract import Extract
from ..options import ReadOptions
from ..table import plain
from .written import Form, WrittenSeries, read_written

_WHEN = r"(?P<date>\d\d?/\d\d?/\d{4}),(?P<clock>\d\d?:\d\d:\d\d)"
_LABEL = r"(?P<label>[^,]*[^\W\d][^,]*)"
_STANDARD = re.compile(rf"{_WHEN},{_LABEL}(?:,(?P<rest>.*))?")
_LEGACY = re.compile(rf"{_LABEL},{_WHEN}(?:,(?P<rest>.*))?")
_WITH_QUALITY = re.compile(r"[-+.\deE]+,(?:[^,]*,)?[GB](,.*)?")
# The logger writes these among the readings, some with a number.
_EVENT = re.compile(
    r"(?i)(reset|setup change|log download|display o(n|ff)|command line|(before|after) cal"
    r"|(before|after) time|time set|recording o(n|ff)|log ?in)\b"
)
_LONGEST_LINE = 1000
_FORM = Form("Sutron log", "%m/%d/%Y %H:%M:%S")


def is_sutron(head: str) -> bool:
    """Whether a file that starts with this text has such entries, and no header that names them."""
    lines = head.splitlines()
    entries = [place for place, line in enumerate(lines) if _entry(line)]
    rests = (entry["rest"] or "" for place in entries if (entry := _entry(lines[place])))
    if not any(map(_WITH_QUALITY.fullmatch, rests)):
        return False
    above = (re.split("[,;\t]", line) for line in lines[: entries[0]])
    return not any(len(cells) > 3 and any(map(mentions_time, cells[:3])) for cells in above)


def read_sutron(path: Path, lines: list[str], options: ReadOptions) -> Extract:
    """A sensor is called by its label. A reading of bad quality is missing."""
    series: dict[tuple[str, str], WrittenSeries] = {}
    units: dict[str, str] = {}
    spellings: dict[str, str] = {}
    events: list[int] = []
    for number, line in enumerate(lines, 1):
        if not (entry := _entry(line)):
            events += [number] * bool(series and line.strip(' ,;\t"'))
            continue
        cells = [cell.strip() for cell in (entry["label"], *(entry["rest"] or "").split(","))]
        if _EVENT.match(cells[0]) or not (cells[1] or "B" in cells[2:4]):
            events.append(number)
            continue
        if entry.re is _LEGACY:
            cells.insert(2, "")
        for start in range(0, len(cells) - 1, 4):  # older loggers put several on a line
            label, value, unit, quality = [*cells[start:], "", ""][:4]
            label = spellings.setdefault(plain(label), label)
            units[label] = unit or units.get(label, "")
            own = series.setdefault((label, units[label]), WrittenSeries(label, units[label]))
            if label and own.places[-1:] != [number]:
                own.add(
                    number, f"{entry['date']} {entry['clock']}", "" if quality == "B" else value
                )
    extract = read_written(path, list(series.values()), _FORM, options)
    note = f"{path}: lines left out, as events or damaged: {len(events):,}"
    named = re.match(r"(?i)\W*station( name)?\W", lines[0])
    table = replace(
        extract.table, station=re.split("[,;\t]", lines[1])[0].strip(' "') if named else ""
    )
    rows = np.append(extract.rows, np.array(events, np.int64))
    return Extract(table.with_notes([note] * bool(events)), rows, int(rows.min()), extract.timed)


def _entry(line: str) -> re.Match[str] | None:
    """A spreadsheet may have saved the log again, with other separators or with quotation marks."""
    text = line[:_LONGEST_LINE].strip()
    if re.search(r'[;\t"]|, ', text):
        separator = next((mark for mark in "\t;" if mark in text), ",")
        text = ",".join(cell.replace(",", ".") for cell in split(separator, text))
    return _STANDARD.fullmatch(text) or _LEGACY.fullmatch(text)
