"""Read OTT's MIS files: a line of tags for each sensor, and under it lines of date;time;value."""

import re
from pathlib import Path

from gaugewatch_edge.errors import GaugewatchError

from ..extract import Extract
from ..options import ReadOptions
from ..sheet import DamagedLineError
from .written import Form, WrittenSeries, read_written

_TAG = re.compile(r"<(\w+)>([^<]*)</\1>")
_ROW = re.compile(r"([\d./-]{6,10}) *; *(\d\d):?(\d\d):?(\d\d)? *;([^;]*)(;.*)?")
_DATE_FORMAT = re.compile(r"(?=.*YY)(?=.*MM)(?=.*DD)(YYYY|YY|MM|DD|[./-])+")
_ERROR = re.compile(r"[-/]*\[\d+\]")  # the logger's error code, in place of a value
_FORM = Form("OTT MIS", "%Y-%m-%d %H:%M:%S", words_are_missing=True)


def is_mis(head: str) -> bool:
    """Whether a file that starts with this text is MIS."""
    return bool(re.match(r"(?i)\s*<STATION>[^<]*</STATION>\s*<SENSOR>", head))


def read_mis(path: Path, lines: list[str], options: ReadOptions) -> Extract:
    """A sensor is `<station>_<sensor>`, by their numbers."""
    series: list[WrittenSeries] = []
    tags: dict[str, str] = {}
    own = None
    for number, line in enumerate(map(str.strip, lines), 1):
        if line.startswith("<") and (found := _TAG.findall(line)):
            tags, own = tags | {key.upper(): text.strip() for key, text in found}, None
        elif row := _ROW.fullmatch(line):
            if own is None:
                name = "_".join(filter(None, (tags.get("STATION"), tags.get("SENSOR"))))
                series.append(
                    own := WrittenSeries(name, tags.get("UNIT", ""), tags.get("TIMEZONE", ""))
                )
            date = _date(path, row[1], tags.get("DATEFORMAT", "YYYYMMDD").upper())
            value = "" if _ERROR.fullmatch(row[5].strip()) else row[5].strip()
            own.add(number, f"{date} {row[2]}:{row[3]}:{row[4] or '00'}", value)
        elif line:
            problem = f"{line[:60]!r} is not a line of MIS, like 20240501;103000;1.25"
            raise DamagedLineError.at(number, f"{path}, line {number}: {problem}")
    return read_written(path, series, _FORM, options)


def _date(path: Path, text: str, form: str) -> str:
    """With the year first. One that does not fit the form is left for the caller to refuse."""
    if not _DATE_FORMAT.fullmatch(form):
        raise GaugewatchError(f"{path}: the DATEFORMAT {form[:60]!r} is not like YYYYMMDD")
    year, month, day = (text[form.index(part) :][: form.count(part)] for part in "YMD")
    return (
        f"{year if len(year) > 2 else '20' + year}-{month}-{day}"
        if len(text) == len(form)
        else text
    )
