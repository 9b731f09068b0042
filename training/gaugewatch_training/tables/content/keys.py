"""Find the columns whose headings say that they name a row's station or sensor."""

import re

from gaugewatch_edge.stream.alerting.wording import SITE

from ..sheet import Sheet
from ..table import plain
from .numbers import is_number

# A sensor named by these alone is also found by that shorter name.
CHIEF_KEYS = ("sensor", "sensorid", "sensorname", "station", "site", "variable", "parameter")
_ALWAYS = (
    *CHIEF_KEYS,
    *("field", "stationid", "entityid", "variablename", "variablecode", "parametername"),
)
_STATION = re.compile(
    r"(site|station|location|gauge|well|stn)[\W_]*(id|code|no|nr|num(ber)?|name)?"
)


def first_language(name: str) -> str:
    """A plain name without its translation, as in `Value/Valeur`."""
    one, _, other = plain(name).partition("/")
    return one if one[:3] == other[:3] else plain(name)


def usual_keys(sheet: Sheet, columns: list[int]) -> list[int]:
    """The columns whose names say that they are keys."""
    # A sensor that has the name which alerts keep for the whole site is refused as such, later.
    columns = [c for c in columns if sheet.names[c] != SITE or not is_number(sheet.firsts[c])]
    keys = [c for c in columns if first_language(sheet.names[c]) in _ALWAYS]
    if not any(plain(sheet.names[c]) in ("station", "site", "stationid") for c in keys):
        stations = [c for c in station_columns(sheet, columns) if c not in keys]
        varied = [c for c in stations if 1 < sheet.cells[c].nunique() <= len(sheet.cells) / 2]
        keys += [c for c in varied if c not in sheet.not_sensors or sheet.names[c] == "site_no"][:1]
    return sorted(keys, key=lambda c: (sheet.names[c] == "_field", c))


def station_columns(sheet: Sheet, columns: list[int]) -> list[int]:
    """The columns that may name a station."""
    return [
        c for c in columns if _STATION.fullmatch(name := sheet.names[c].lower()) or name == "id"
    ]
