"""Read what the lines above a table state: its zone, missing-value codes, station and series.

A preamble is those lines as one text, with a tab between cells.
"""

import re
from collections.abc import Iterator
from contextlib import suppress

from ..clock.zones import ZONE_WORDS, stated_zone
from ..content.numbers import MENTIONS_MISSING

_ZONE_KEYS = rf"[\w ]{{0,200}}(?:{ZONE_WORDS})[\w ]{{0,200}}|tz|(?:utc|gmt|time)[ _]?offset"
_MAYBE_ZONE_KEYS = r"zeit(?:bezug|basis|system)|time (?:system|basis|reference|standard)"
_ZONE = (
    r"((?:UTC|GMT|TU) ?[+-] ?[\d:]+|(?-i:UTC|GMT|TU|[A-Z]{1,2}[SD]T|[CE]ES?T|MES?Z)\b(?:/[A-Z]+)?)"
)
_ZONE_ELSEWHERE = (
    r"(?im)^\s*instrument number\s*=\s*(UTC[+-]\d+)",
    r"(?im)^\w* ?initiali[sz]ed:.*\((UTC[+-][\d:]+)\)",
    r"(?i)\b(?:(?:times?|timestamps?) (?:are|is|in)"
    r"|zeit(?:en|angaben?)|heures? en|horas? en|tijden)\b[^\n\d]{0,30}?\b" + _ZONE,
)
_CODE = r"(?<![\d.])(-\d+(?:[.,]\d+)?|9{3,}(?:[.,]\d+)?)(?![\w-])"
_MISSING_CODES = (
    rf"(?i)(?:{MENTIONS_MISSING.pattern})[^\n\d]{{0,40}}?{_CODE}",
    rf"(?i){_CODE}[^\n\d]{{1,20}}?(?:{MENTIONS_MISSING.pattern})",
)
_STATION_KEYS = r"(?:site|station|location)(?:[ _]?(?:id|name|number|no|code))?"
_STATION_ELSEWHERE = (
    r"station\t(?:name|id)|messstellen?(?:-name)?|pegel(?:name)?|stationsname|estaci[oó]n|stazione"
)
_QUANTITY_KEYS = r"(?:\w+\t)?(?:param[eè]t(?:er|re|ro)|variable|messgröße|grandeur)"
UNIT_WORDS = r"units?|(?:ma(?:ß|ss))?einheit|unité|unidade?|unità|eenheid|enhet"
_UNIT_KEYS = rf"(?:\w+\t)?(?:{UNIT_WORDS})"
_CHANNELS = (
    r"(?is)\[channel (\d{1,9})[^\]]*\].*?identification\s*=\s*([^\n]*)",
    r"(?im)^\W*(?:channel|ch|column|col|name|field)\W*(\d{1,9})\s*[:=]\s*([^\n]+)",
)


def stated(key: str, preamble: str) -> str:
    """What follows a key at the start of a line."""
    found = re.search(rf"(?im)^[# ]*(?:{key})[ \t]*[:=\t][ \t:;]*(\S[^\t\n]*)", preamble)
    return found[1].strip() if found else ""


def written_zone(preamble: str) -> str:
    """The zone as it is written. Of several, the one nearest the table is that of its times."""
    found = (match[1] for pattern in _ZONE_ELSEWHERE if (match := re.search(pattern, preamble)))
    zone = stated(_ZONE_KEYS, "\n".join(preamble.split("\n")[::-1])) or next(found, "")
    with suppress(LookupError):
        zone = zone or stated_zone(stated(_MAYBE_ZONE_KEYS, preamble)) or ""
    return f"+{zone}" if re.fullmatch(r"\d\d?(:\d\d)*", zone) else zone


def missing_codes(preamble: str) -> tuple[float, ...]:
    """Negative numbers, or all nines, that stand near a word for missing."""
    codes = (code for pattern in _MISSING_CODES for code in re.findall(pattern, preamble))
    return tuple(float(code.replace(",", ".")) for code in codes)


def station_name(preamble: str) -> str:
    """The station's name or number, or an empty text."""
    return stated(_STATION_KEYS, preamble)


def channel_lists(preamble: str) -> Iterator[list[str]]:
    """Each numbered list of channels' names, in the order of their numbers."""
    for pattern in _CHANNELS:
        if channels := {int(n): name.strip() for n, name in re.findall(pattern, preamble)}:
            yield [channels[number] for number in sorted(channels)]


def channel_units(preamble: str, count: int) -> list[str]:
    """The units of the last `count` channels, or none if there are too few."""
    units = re.findall(r"(?im)^\s*(?:unit\s*=|reference level\s*=\s*\S+)[ \t]*(\S.*)", preamble)
    return units[-count:] if len(units) >= count else []


def is_listing(preamble: str) -> bool:
    """Whether it lists keys and their values, or comments, as one series' export does."""
    return len(re.findall(r"(?m)^(?:#|[^\t:=\n]+[\t:=]).", preamble)) > 1 or ":\t" in preamble


def only_series(preamble: str) -> tuple[str, str, str]:
    """The name, unit and station of a series that has no header row."""
    station = stated(_STATION_ELSEWHERE, preamble) or station_name(preamble)
    return stated(_QUANTITY_KEYS, preamble) or "value", stated(_UNIT_KEYS, preamble), station
