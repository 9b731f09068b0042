"""Recognise loggers' and agencies' exports by their content, and apply what each format says."""

import re
from dataclasses import replace

from .sheet import Sheet, first_line
from .timestamps import is_time_name

Rows = list[list[str]]

_USGS_ZONES = {"UTC": 0, "GMT": 0, "AST": -4, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7}
_USGS_ZONES |= {
    "MDT": -6,
    "PST": -8,
    "PDT": -7,
    "AKST": -9,
    "AKDT": -8,
    "HST": -10,
    "GST": 10,
    "SST": -11,
}
_HOBO_EVENTS = re.compile(
    r"coupler|host connected|stopped|started|end of file|button|bad batt|good batt", re.I
)
_EXO_NOT_SENSORS = re.compile(
    r"site name|user id|fault code|wiper|cable pwr|gps|altitude|barometer", re.I
)


def recognise(sheet: Sheet, above: Rows, between: Rows) -> Sheet:
    """`above` are the rows before the header, and `between` those from it to the readings."""
    preamble = "\n".join(" ".join(filter(None, row)) for row in above)
    between = [row for row in between if any(row)]
    names = [name.lower() for name in sheet.names]
    sheet = _read_time_header(sheet)
    if between:
        sheet = replace(sheet, units={c: unit.strip("[]()") for c, unit in enumerate(between[0])})
    if preamble.lstrip().startswith("TOA5"):
        station = next(row for row in above if any(row))[1:2]
        return replace(
            sheet, format="Campbell TOA5", station="".join(station), missing=(-7999, -2147483648)
        )
    if names[:2] == ["agency_cd", "site_no"]:
        return _usgs(sheet, preamble)
    if names[0] == "#" and names[1].startswith("date"):
        return _hobo(sheet, preamble)
    if names[0] == "iso 8601 utc" and "value" in names:
        return _aquarius(sheet, preamble)
    if (
        "kor" in preamble.lower().split()
        or "korexo" in preamble.lower()
        or "time (fract. sec)" in names
    ):
        return _korexo(sheet)
    return sheet


def _read_time_header(sheet: Sheet) -> Sheet:
    """Take up a zone or date order stated as in `Date Time, GMT-07:00` or `Date (MM/DD/YYYY)`."""
    stated = " ".join([name for name in sheet.names if is_time_name(name)][:2]).upper()
    if zone := re.search(r"(?:UTC|GMT)(?: ?([+-])(\d\d?):?(\d\d)?)?", stated.replace("_", " ")):
        offset = f"{zone[1]}{int(zone[2]):02}:{zone[3] or '00'}" if zone[1] else "UTC"
        sheet = replace(sheet, zone=offset)
    if order := re.search(r"\b(MM?.DD?|DD?.MM?).YY", stated):
        sheet = replace(sheet, date_order="day-first" if order[1][0] == "D" else "month-first")
    return sheet


def _usgs(sheet: Sheet, preamble: str) -> Sheet:
    cells, units = sheet.cells.copy(), {}
    if "tz_cd" in sheet.names:
        when, codes = sheet.names.index("datetime"), sheet.text(sheet.names.index("tz_cd"))
        offsets = codes.map(
            {code: f"{hours:+03}:00" for code, hours in _USGS_ZONES.items()} | {"": ""}
        )
        if offsets.isna().any():
            line = first_line(offsets.isna())
            raise sheet.error(line, f"the zone {codes[line]!r} in tz_cd is not known")
        cells[when] = (sheet.text(when) + offsets).where(codes != "", cells[when])
    for column, name in enumerate(sheet.names):
        numbers = r"\s+".join(map(re.escape, name.split("_")))
        if name and (described := re.search(rf"(?m)^#\s+{numbers}\s+.+, ([^,(\n]+)", preamble)):
            units[column] = described[1].strip()
    station = next(iter(sheet.text(1)), "")
    return replace(
        sheet,
        cells=cells,
        units=units,
        format="USGS RDB",
        station=station,
        not_sensors=frozenset((0, 1)),
        words_are_missing=True,
    )


def _hobo(sheet: Sheet, preamble: str) -> Sheet:
    names, units = list(sheet.names), {}
    for column, name in enumerate(sheet.names):
        parts = re.fullmatch(
            r"([^,(]+)(?:, *([^(]*))?(?:\((?:LGR|SEN).*?(?:LBL: *([^,)]*))?\))?", name
        )
        if parts and not is_time_name(name):
            names[column] = " ".join(filter(None, (parts[1].strip(), parts[3])))
            units[column] = (parts[2] or "").strip()
    # A logger with two probes of one kind tells them apart only by their serial numbers.
    for column in [c for c, name in enumerate(names) if name and names.count(name) > 1]:
        serial = re.search(r"SEN S/N: *(\w+)", sheet.names[column])
        names[column] += f" {serial[1] if serial else column}"
    events = frozenset(c for c, name in enumerate(names) if _HOBO_EVENTS.search(name))
    measured = [
        c
        for c, name in enumerate(names)
        if c and name and c not in events and not is_time_name(name)
    ]
    cells = sheet.cells[sheet.cells[measured].notna().any(axis=1)]
    title = preamble.partition("Plot Title:")[2].strip()
    return replace(
        sheet,
        names=names,
        cells=cells,
        units=units,
        format="HOBOware",
        station=title,
        not_sensors=events,
    )


def _aquarius(sheet: Sheet, preamble: str) -> Sheet:
    def stated(key: str) -> str:
        found = re.search(rf"(?im)^# *{key}: *(.+)", preamble)
        return found[1].strip() if found else ""

    value = [name.lower() for name in sheet.names].index("value")
    series, _, place = stated("time-series identifier").partition("@")
    names = list(sheet.names)
    names[value] = "_".join(filter(None, (place, stated("value parameter") or series))) or "Value"
    others = frozenset(range(len(names))) - {value}
    return replace(
        sheet,
        names=names,
        units={value: stated("value units")},
        zone="UTC",
        format="Aquarius",
        station=place,
        not_sensors=others,
    )


def _korexo(sheet: Sheet) -> Sheet:
    others = frozenset(c for c, name in enumerate(sheet.names) if _EXO_NOT_SENSORS.match(name))
    units = {c: name.partition(" ")[2] for c, name in enumerate(sheet.names)}
    site = next((c for c in others if sheet.names[c].lower() == "site name"), None)
    station = "" if site is None else next(iter(sheet.text(site)), "")
    return replace(sheet, units=units, format="YSI KorEXO", station=station, not_sensors=others)
