"""Read Solinst's .xle: a header for each channel, and a `Log` element for each row."""

import re
from dataclasses import replace
from pathlib import Path

from ..extract import Extract
from ..options import ReadOptions
from .markup import parse_xml, text_at
from .written import Form, WrittenSeries, read_written

_FORM = Form("Solinst .xle", counted="reading")


def is_xle(head: str) -> bool:
    """Whether a file that starts with this text is .xle."""
    return head.lstrip().startswith("<") and "<Body_xle" in head


def read_xle(path: Path, options: ReadOptions) -> Extract:
    """Channels have the names that they have in Solinst's CSV, and no zone is stated."""
    root, channels = parse_xml(path, options.encoding), dict[str, WrittenSeries]()
    for header in root:
        if numbered := re.fullmatch(r"(ch\d+)_data_header", header.tag.lower()):
            name = text_at(header, "Identification") or numbered[1]
            if any(name == other.name for other in channels.values()):
                name = f"{name} {numbered[1]}"
            channels[numbered[1]] = WrittenSeries(name, text_at(header, "Unit"))
    for number, log in enumerate(root.iter("Log"), 1):
        cells = {cell.tag.lower(): (cell.text or "").strip() for cell in log}
        time = f"{cells.get('date', '')} {cells.get('time', '')}"
        if re.fullmatch(r"\d{1,3}", part := cells.get("ms", "")) and int(part):
            time = re.sub(r"(:\d\d:\d\d)", rf"\1.{int(part):03}", time)
        for tag in cells.keys() - channels.keys():
            if re.fullmatch(r"ch\d+", tag):  # a channel with no header is still a sensor
                channels[tag] = WrittenSeries(tag)
        for tag, series in channels.items():
            series.add(number, time, cells.get(tag, ""))
    extract = read_written(path, list(channels.values()), _FORM, options)
    table = replace(extract.table, station=text_at(root, "Instrument_info_data_header/Location"))
    return replace(extract, table=table)
