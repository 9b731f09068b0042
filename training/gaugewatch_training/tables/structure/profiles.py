"""What loggers' and agencies' exports add to a table's structure, as data."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from ..escaping import unescaped
from .preamble import stated, station_name

Renamed = tuple[str, str]  # a sensor's name, and its unit


@dataclass(frozen=True)
class Profile:
    """Patterns are matched whatever the letter case."""

    name: str = ""
    preamble: str | None = None  # found in the lines above the names; this or the next must be
    heading: str | None = None  # found in the names, which are joined by tabs
    station: str | None = None  # its first group, in the preamble
    station_column: str | None = None
    not_sensors: str | None = None  # the start of a heading
    missing: tuple[float, ...] = ()
    keeps_blank_rows: bool = True
    rename: Callable[[str, str], Renamed | None] | None = None  # given a heading and the preamble

    def excluded(self, headings: list[str]) -> frozenset[int]:
        """The columns that are no sensors in this format."""
        pattern = re.compile(self.not_sensors or "(?!)", re.IGNORECASE)
        return frozenset(c for c, heading in enumerate(headings) if pattern.match(heading))

    def find_station(self, preamble: str, names: list[str], first_row: list[str]) -> str:
        """The station's name or number, or an empty text."""
        if self.station:
            return "".join(re.findall(self.station, preamble, re.IGNORECASE)[:1]).strip()
        cells = zip(names, first_row, strict=False)
        named = (cell for name, cell in cells if name.lower() == self.station_column)
        return next(named, "") or station_name(preamble)


def _hobo(heading: str, _: str) -> Renamed | None:
    parts = re.fullmatch(
        r"([^,(]+)(?:, *([^(]*))?(?:\((?:LGR|SEN).*?(?:LBL: *([^,)]*))?\))?", heading
    )
    return parts and (
        " ".join(filter(None, (parts[1].strip(), parts[3]))),
        (parts[2] or "").strip(),
    )


def _usgs(heading: str, preamble: str) -> Renamed | None:
    numbers = r"\s+".join(map(re.escape, heading.split("_")))
    described = re.search(rf"(?m)^#\s+{numbers}\s+.+, ([^,(\n]+)", preamble)
    return described and (heading, described[1].strip())


def _aquarius(heading: str, preamble: str) -> Renamed | None:
    series, _, place = stated("time.series identifier", preamble).partition("@")
    name = "_".join(filter(None, (place, stated("value parameter", preamble) or series)))
    unit = stated("value units", preamble)
    if "by gaugewatch" in preamble:  # and saved again by a spreadsheet
        name, unit = unescaped(stated("sensor", preamble)), unescaped(unit)
    return (name or heading, unit) if heading.lower() == "value" else None


def _kor(heading: str, _: str) -> Renamed | None:
    return heading, heading.partition(" ")[2]


def _solinst(heading: str, preamble: str) -> Renamed | None:
    unit = re.search(rf"(?im)^{re.escape(heading)}\s+unit:?\s+([^\n]+)", preamble)
    return unit and (heading, unit[1].strip())


def _one_series(heading: str, preamble: str) -> Renamed | None:
    unit = stated("unit symbol|time series unit|ts_unitsymbol", preamble)
    return (heading, unit) if heading.lower().startswith("value") else None


PROFILES = (
    Profile(
        "Campbell TOA5",
        preamble=r"\A\s*TOA5",
        station=r"\A\s*TOA5\t([^\t\n]*)",
        missing=(-7999, 7999, -6999, -2147483648),
    ),
    Profile(
        "USGS RDB",
        heading=r"(\A|\t)agency_cd\tsite_no\t",
        station_column="site_no",
        not_sensors="agency_cd|site_no",
        rename=_usgs,
    ),
    Profile(
        "HOBOware",
        preamble=r"\A(Plot Title|Titre de trac|Título de traz|Diagrammtitel|Plot-Titel)",
        heading=r"\A#\t(date|fecha|datum|data)|LGR S/N",
        station=r"Plot Title:(.*)",
        missing=(-888.88, -888.9),
        keeps_blank_rows=False,
        rename=_hobo,
    ),
    Profile(
        "Aquarius",
        heading=r"\Aiso 8601 utc\t(.*\t)?value(\t|\Z)",
        station=r"time.series identifier: *[^@\n]*@(.*)",
        not_sensors=r"(?!value\Z)",
        rename=_aquarius,
    ),
    Profile(
        "YSI KorEXO",
        preamble=r"\bkor(exo|dss)?\b",
        heading=r"time \(fract\. sec\)",
        station_column="site name",
        not_sensors="site name|user id|fault code|wiper|cable pwr|gps|altitude|barometer",
        rename=_kor,
    ),
    Profile(
        "Solinst Levelogger",
        preamble=r"(?s)\Aserial.number.*project id|levelogger",
        rename=_solinst,
    ),
    Profile("Van Essen Diver", preamble=r"\AData file for DataLogger"),
    Profile("In-Situ", preamble=r"win-?situ|vusitu|hydrovu|\btroll\b"),
    Profile("PME miniDOT", preamble=r"minidot|OS REV:", not_sensors=r"Q( \(\))?\Z"),
    Profile("InfluxDB", heading=r"\t_time\t_value\t", not_sensors="result|table|_"),
    Profile("NOAA NDBC", heading=r"\AYY(YY)?\tMM\tDD\thh"),
    Profile("NOAA CO-OPS", heading=r"\tSigma\t.*\tF\tR\tL", not_sensors=r"Sigma|O or I|[OIFRL]\Z"),
    Profile("NERRS", heading=r"\tF_Record\t|\tisSWMP\t"),
    Profile(
        "a wide record that gaugewatch published",  # and that a spreadsheet has saved again
        heading=r"\A(?=.*[_ ]approved[_ ]by\b)(.*\t)?inputs(\t|\Z)",
        not_sensors=r"inputs\Z|.*[_ ](raw|flag|grade|reasons|action|correction|fouling|calibration"
        r"|by|at|comment|approval|code)\Z",
    ),
    Profile(
        "Kisters WISKI",
        preamble=r"(?m)^#?(station (site|long name)|ts_id)\b",
        heading=r"state of value",
        rename=_one_series,
    ),
)


def recognise(preamble: str, names: list[str]) -> Profile:
    """The first profile that fits, or one that adds nothing."""
    heading = "\t".join(names)
    for profile in PROFILES:
        for pattern, text in ((profile.preamble, preamble), (profile.heading, heading)):
            if pattern and re.search(pattern, text, re.IGNORECASE):
                return profile
    return Profile()
