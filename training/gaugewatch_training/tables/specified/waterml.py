"""Read WaterML 2: each `MeasurementTimeseries`, whether in a collection or a service's answer."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element

import pandas as pd

from gaugewatch_edge.errors import GaugewatchError

from ..damage import refusing
from ..extract import Extract
from ..options import ReadOptions
from .markup import parse_xml, text_at
from .written import Form, WrittenSeries, read_written

_FORM = Form("WaterML 2", counted="point")
_NAMING = ("featureOfInterest", "observedProperty", "procedure")


def is_waterml(head: str) -> bool:
    """Whether a file that starts with this text may be WaterML 2."""
    return head.lstrip().startswith("<") and "opengis.net/waterml/2" in head.lower()


def read_waterml(path: Path, options: ReadOptions) -> Extract:
    """A sensor is `<station>_<property>`, with its procedure or id where two would share that."""
    root = parse_xml(path, options.encoding)
    owners = {s: o for o in root.iter("OM_Observation") for s in o.iter("MeasurementTimeseries")}
    found = list(root.iter("MeasurementTimeseries"))
    if not found:
        raise GaugewatchError(
            f"{path}: is WaterML 2 with no MeasurementTimeseries; ask for time-value pairs, or CSV"
        )
    parts = [
        (*(_label(owners.get(each, root).find(tag)) for tag in _NAMING), each.get("id", str(place)))
        for place, each in enumerate(found, 1)
    ]
    series, count = [], 0
    for own, element in zip(parts, found, strict=True):
        kept = next((n for n in (2, 3) if sum(other[:n] == own[:n] for other in parts) == 1), 4)
        series.append(WrittenSeries("_".join(filter(None, own[:kept])) or "value"))
        series[-1].unit = _label(element.find("defaultPointMetadata//uom"))
        for time, value, unit in _points(path, element):
            series[-1].unit = series[-1].unit or unit
            if unit not in ("", series[-1].unit):
                raise GaugewatchError(
                    f"{path}: has {series[-1].name} in {series[-1].unit} and in {unit}"
                )
            series[-1].add(count := count + 1, time, value)
    extract = read_written(path, series, _FORM, options)
    others = sum(1 for _ in root.iter("CategoricalTimeseries"))
    note = f"{path}: series left out, as their values are words: {others:,}"
    return replace(extract, table=extract.table.with_notes([note] * bool(others)))


def _label(element: Element | None) -> str:
    """A reference's code or title, a name or id within it, or the end of its address."""
    if element is None:
        return ""
    named = element.get("code") or element.get("title") or element.get("uom")
    within = text_at(element, ".//name") or text_at(element, ".//identifier")
    within = within or next((each.get("id", "") for each in element), "")
    return " ".join((named or within or re.split(r"[/#]", element.get("href", ""))[-1]).split())


def _points(path: Path, series: Element) -> Iterator[tuple[str, str, str]]:
    """Each one's time, value and unit. Evenly spaced points may leave their times out."""
    base, spacing = (text_at(series, f"metadata//{tag}") for tag in ("baseTime", "spacing"))
    for place, point in enumerate(series.iter("MeasurementTVP")):
        time, value = text_at(point, "time"), point.find("value")
        if not time and base and spacing:
            if not re.fullmatch(r"P(\d+[DW])?(T[\dHMS.]+)?", spacing):
                raise GaugewatchError(f"{path}: the spacing {spacing[:40]!r} is not of one length")
            with refusing(f"{path}: its baseTime or spacing cannot be read"):
                time = (pd.Timestamp(base) + place * pd.Timedelta(spacing)).isoformat()
        unit = _label(point.find(".//uom")) or ("" if value is None else value.get("uom", ""))
        is_nil = value is None or value.get("nil") in ("true", "1")
        yield time, "" if is_nil else text_at(point, "value"), unit
