"""Read the zones that files state, and turn local times into UTC."""

import re
from contextlib import suppress
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
from tzlocal.windows_tz import win_tz

from gaugewatch_edge.arrays import Ints
from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.times import DAY, SECOND, parse_time, parse_zone

from ..sheet import Sheet

# The times that can be written.
FIRST_TIME, LAST_TIME = parse_time("0001-01-01"), parse_time("9999-12-31 23:59:59.999999")

_HOUR = 3600 * SECOND
_FARTHEST_HOURS = 14  # from UTC
_CHANGING_HOURS = (23, 0, 1, 2, 3)  # to which places put their clocks back
# A place's standard and daylight abbreviations, its hours from UTC in winter, and its names.
_PLACES = (
    ("America/New_York", "EST", "EDT", -5, "eastern"),
    ("America/Chicago", "CST", "CDT", -6, "central"),
    ("America/Denver", "MST", "MDT", -7, "mountain"),
    ("America/Los_Angeles", "PST", "PDT", -8, "pacific"),
    ("America/Anchorage", "AKST", "AKDT", -9, "alaskan?"),
    ("America/Halifax", "AST", "ADT", -4, "atlantic"),
    ("America/St_Johns", "NST", "NDT", -3.5, "newfoundland"),
    ("Pacific/Honolulu", "HST", "", -10, "hawaii(an)?"),
    ("Europe/London", "GMT", "BST", 0, "gmt|british|greenwich"),
    ("Europe/Lisbon", "WET", "WEST", 0, "western european"),
    ("Europe/Berlin", "CET", "CEST", 1, r"central europe(an)?|w\. europe|romance"),
    ("Europe/Berlin", "MEZ", "MESZ", 1, "central european"),
    ("Europe/Berlin", "MET", "MEST", 1, "middle european"),
    ("Europe/Helsinki", "EET", "EEST", 2, r"eastern european|e\. europe"),
    ("Australia/Sydney", "AEST", "AEDT", 10, r"aus(tralian)? eastern|e\. australia"),
    ("Australia/Adelaide", "ACST", "ACDT", 9.5, r"aus(tralian)? central|cen\. australia"),
    ("Australia/Perth", "AWST", "", 8, r"australian western|w\. australia"),
    ("Pacific/Auckland", "NZST", "NZDT", 12, "new zealand"),
)
_HOURS = {"UTC": 0.0, "Z": 0, "JST": 9, "KST": 9, "HKT": 8, "SGT": 8, "SAST": 2, "EAT": 3}
_HOURS |= {"WAT": 1, "CAT": 2, "BRT": -3, "ART": -3, "MSK": 3, "PKT": 5, "WIB": 7, "CHST": 10}
_HOURS |= {"TU": 0, "WEZ": 0, "OEZ": 2, "HNE": -5, "HAE": -4}
_HOURS |= {standard: hours for _, standard, _, hours, _ in _PLACES}
_HOURS |= {daylight: hours + 1 for _, _, daylight, hours, _ in _PLACES if daylight}
# These name more than one place where rivers are gauged.
_AMBIGUOUS = {"CST": -6, "AST": -4, "IST": None, "GST": 10, "SST": -11, "WST": None}
_AMBIGUOUS |= {"LST": None, "LDT": None}
ZONE_WORDS = (
    r"time ?zone|zeitzone|fuseau horaire|(?:zona|huso) horari[ao]|fuso (?:horário|orario)|tijdzone"
    r"|tidss?[zs]one?|aikavyöhyke|strefa czasowa|časové pásmo|часовой пояс|时区"
)
# What a line has that says something of the zone, whether or not it can be understood.
_ABBREVIATIONS = {*_HOURS, *_AMBIGUOUS} - {"Z", "WEST", "WET", "MET", "ART", "CAT", "EAT"}
MENTIONS_ZONE = re.compile(
    rf"(?i:{ZONE_WORDS}|zeitbezug|(local|standard|daylight|summer|winter|solar)[ -](saving )?time"
    r"|(orts|sommer|winter|normal|zomer)(zeit|tijd|tid)"
    r"|heure (locale|légale|normale|d.hiver|d.été)|h?ora (local|oficial|solar|legal)|horário de)"
    rf"|(?<![A-Za-z])({'|'.join(sorted(_ABBREVIATIONS))})(?![A-Za-z])"
)
# As other languages, and Windows in them, name some zones. The season may come before or after.
_IN_OTHER_LANGUAGES = {
    "Europe/Berlin": r"(mittel|west)europäische|west-europa|midden-europese|(väst|vest)-?europa"
    r"|europ[ae] (occidentale|centrale?)|romance|paris, madrid|svensk|norsk|dansk",
    "America/Toronto": r"de l.est\b|del este\b|^est \(",
    "America/Sao_Paulo": r"de bras[ií]lia|do brasil",
}
_IN_ENGLISH = [(rf"\b({names}) (standard|time)( time)?", zone) for zone, *_, names in _PLACES]
_IN_ENGLISH += [(rf"\b{re.escape(n.lower())}", zone) for n, zone in win_tz.items() if "Time" in n]
_WINTER_AND_SUMMER = (datetime(2025, 1, 15), datetime(2025, 7, 15))
_SUMMER = r"daylight|summer|somm[ae]r|zomer|d.été|avancée|verano|verão|legale"
_WINTER = r"standaa?rd|normal|[wv]inter|d.hiver|estándar|solare|oficial|padrão|e zeit"
_OFFSET = re.compile(r"(?:UTC|GMT|\bTU|^) ?\(?([+-]) ?(\d\d?)(?:[:.h]?(\d\d)|\.([05]))?(?![\d.])")


def stated_zone(text: str, american: bool = False) -> str | None:
    """The zone in a heading or a line, as `parse_zone` reads it. None if there is none.

    A LookupError says that an offset is impossible, or that an abbreviation is of more than one
    place, which it is not if the file is `american`.
    """
    for name in re.findall(r"[A-Z][a-z]+(?:/[A-Z][\w+-]+){1,2}|US/\w+", text):
        with suppress(GaugewatchError):
            parse_zone(name)
            return str(name)
    upper = re.sub(r"(?<=[a-z])(?=UTC|GMT)|_", " ", text).upper().replace("\u2212", "-").strip()
    if offset := _written_offset(upper):
        return offset
    words = set(re.findall(r"[A-Z]+", upper))
    for zone, standard, daylight, _, _ in _PLACES:
        if {standard, daylight} <= words:
            return zone
    if spelt := _spelt_out(text.lower()):
        return spelt
    if words & {"UTC", "GMT"}:
        return "UTC"
    # In lower case, most of these are words.
    for word in re.findall(r"\b(?:[A-Z]{3,4}|TU)\b", text.replace("_", " ")) or [upper]:
        hours = _HOURS.get(word)
        if word in _AMBIGUOUS and (hours := _AMBIGUOUS[word] if american else None) is None:
            raise LookupError(f"{word} is the abbreviation of more than one zone")
        if hours is not None:
            return _as_offset(hours)
    return None


def _written_offset(upper: str) -> str | None:
    if offset := _OFFSET.search(upper):
        minutes = int(offset[3] or 0) + 6 * int(offset[4] or 0)
        if int(offset[2]) <= _FARTHEST_HOURS and minutes < 60:
            return f"{offset[1]}{int(offset[2]):02}:{minutes:02}"
        if offset[0].startswith(("UTC", "GMT")):  # a bare number may be something else
            raise LookupError(f"no zone has the offset {offset[0]}")
    if unsigned := re.search(r"(?:UTC|GMT) ?(0?[1-9]|1[0-4]):[03]0(?!:)", upper):
        raise LookupError(f"the offset {unsigned[0]} has no sign")
    return None


def _spelt_out(text: str) -> str | None:
    """A name with its season is a fixed offset, and one with both or neither a changing clock.

    The longest name counts, since Windows' "SA Pacific Standard Time" is not "Pacific Standard".
    """
    summer, winter = (bool(re.search(season, text)) for season in (_SUMMER, _WINTER))
    standard = re.sub(r"daylight( saving)?|summer", "standard", text)
    names = list(_IN_ENGLISH) if re.search("standard|time", standard) else []
    names += [(other, zone) for zone, other in _IN_OTHER_LANGUAGES.items() if summer or winter]
    found = [(len(name[0]), zone) for form, zone in names if (name := re.search(form, standard))]
    if not found:
        return None
    zone = max(found, key=lambda each: each[0])[1]
    if summer == winter:
        return zone
    offsets = [parse_zone(zone).utcoffset(day) or timedelta() for day in _WINTER_AND_SUMMER]
    return _as_offset(min(offsets) / timedelta(hours=1) + summer)


def _as_offset(hours: float) -> str:
    minutes = round(abs(hours) * 60)
    return f"{'-' if hours < 0 else '+'}{minutes // 60:02}:{minutes % 60:02}"


def is_fixed(zone: str) -> bool:
    """Whether a zone is an offset, whose clocks never change."""
    return parse_zone(zone).utcoffset(None) is not None


def repeated_hour(wall: Ints) -> int | None:
    """The row at which a clock goes back by an hour in the night, and carries on."""
    moved = np.flatnonzero(np.diff(wall))
    if len(moved) < 4:
        return None
    steps = np.diff(wall)[moved] * (1 if wall[-1] > wall[0] else -1)
    usual = np.median(steps)
    if not 0 < usual < _HOUR:
        return None
    for place in np.flatnonzero(np.abs(steps - usual + _HOUR) <= usual // 4):
        row = int(moved[place]) + 1
        if wall.min() < min(wall[row - 1 : row + 1]) and wall[row] // _HOUR % 24 in _CHANGING_HOURS:
            return row
    return None


def from_local(sheet: Sheet, text: "pd.Series[str]", wall: Ints, zone: str) -> Ints:
    """Apply a zone. In the hour that a clock repeats, the order of the rows tells which it is."""
    # pandas gives no offset at the calendar's ends, so that of a day nearby is taken.
    near = wall.clip(FIRST_TIME + 2 * DAY, LAST_TIME - 2 * DAY)
    naive = pd.DatetimeIndex(near.astype("datetime64[us]"))
    earlier, later = (
        naive.tz_localize(parse_zone(zone), ambiguous=np.full(len(wall), first), nonexistent="NaT")
        for first in (True, False)
    )
    if earlier.isna().any():
        row = int(earlier.isna().argmax())
        raise sheet.error(
            text.index[row],
            f"{text.iloc[row]!r} does not exist in {zone}, whose clocks skipped it; if the logger "
            "keeps standard time all year, give --zone as a fixed offset such as +10:00",
        )
    first, second = (side.tz_convert(None).to_numpy().astype(np.int64) for side in (earlier, later))
    newest_first = wall[0] > wall[-1]
    times = (second if newest_first else first).copy()
    turned = False
    for row in np.flatnonzero(first != second).tolist():
        follows = row > 0 and first[row - 1] != second[row - 1]
        step = (wall[row] - wall[row - 1]) * (-1 if newest_first else 1)
        # An hourly record repeats the very same time; a long table repeats it for each sensor.
        again = step == 0 and (row < 2 or wall[row - 2] != wall[row]) and len(set(wall[:4])) > 3
        turned = bool(follows and (turned or step < 0 or again))
        if turned:
            times[row] = (first if newest_first else second)[row]
    return times + (wall - near)
