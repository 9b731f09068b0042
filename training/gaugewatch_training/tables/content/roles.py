"""Tell the columns that are not sensors: counters, codes, events and places."""

import re

import numpy as np

from gaugewatch_edge.arrays import Floats, Ints

from ..clock.stamps import is_time_name

_COUNTERS = (
    r"#|record|rec|recno|row|index|unnamed: \d+|no|nr|num|number|nummer|seq(uence)?",
    r"scan|line|table|n\.?[º°]",
    r"(record|rec|row|sample|scan|line|entry|reading|measurement|seq(uence)?|data|log)"
    r"[\W_]*(#|no|nr|nbr|num|number|id|index|count(er)?)\W*",
)
_CODES = (
    r"(label|anom|anomaly|type|flag|qc|qa|qual|quality|qualifiers?)([\W_].*|\d*)",
    r".*[\W_](label|anom|anomaly|flags?|qc|qa|qf|qual|quality|qualifiers?|cd|grade|code)",
    r"f_.*|.*[\W_]qc[\W_].*|.*quality.?code.*|qaqc.*",
    r"(grade|symbol|approval|interpolation|historical|provisional|state of value)s?(plus|\b.*|_.*)",
    r"(comment|remark|note)s?(\b.*|_.*)",
)
_PLACES = (
    r"id|.*[\W_](id|no)|.*serial.*|s/?n|stn|(.* )?(site|station|sensor)[\W_]*(no|nr|number)",
    r"(gps.?)?(lat|latitude|lon|long|longitude)( ?[(\[].*)?|epsg",
)
_TIMES = (
    r"\d* ?ms|msec|milli.?sec.*|sec(ond)?s|elapsed.*|.*\belapsed\b.*|et \(.*|frac.*sec.*",
    r"(utc|gmt|tz|time)[\W_]*(offset|zone).*|tz",
    r"year|month|day|hour|minute|doy|julian.?day|day.?of.?year",
)
_NEVER = re.compile("|".join(_COUNTERS + _CODES + _PLACES + _TIMES))
_CAMEL = re.compile(r".*[a-z](QF|QC|QM|ID|Flag|Code|NumPts)")
_EVENTS = re.compile(
    r"coupler|host connect|stopped|started|end of file|eof$|button|bad batt|good batt|events?$"
    r"|messages?$|marked$|.*koppler|.*coupleur|.*acoplador|fin d[eu] fichier",
    re.IGNORECASE,
)
_CODE = re.compile(
    r"(?<![a-z])(status|state|quality|qualit[äé]t?|qual|code|flags?|error|err|fault|validity|valid|validated"
    r"|statut|qualification|alarm|marker|mode|param(eter|ètre)?|m[ée]th?od[eo]?|continuit[éy]|typ[eo]?|tipo"
    r"|origin|source|kwaliteit|kvalitet|calidad|qualidade|qualità|estado|stato|c[oó]digo|codice|güte"
    r"|consist[eê]ncia|qualitätsniveau|qn|version|symbol|sym)(?![a-z])|._q$"
)
_COUNTER = re.compile(
    r"(?<![a-z])(count(er)?|cnt|no|nr|num|number|id|idx|index|seq|sample|scan|obs)(?![a-z])"
    r"|^x$|^\W+\d*$"
)
_ELAPSED = re.compile(
    r"(?<![a-z])(time|sec|s|seconds|min|minutes|hours|days|et|uptime|millis|epoch|unix)(?![a-z\d])"
)
_FEW = 16  # distinct codes
_LEAST_COUNTED = 3  # readings
_MOST_STEPS, _MOST_ONE_WAY = 0.9, 0.8  # of a counter's, which may skip or start again


def may_be_sensor(name: str) -> bool:
    """Whether a column has a name, and that alone does not rule it out."""
    return bool(name) and not (is_time_name(name) or _is_no_sensor(name))


def _is_no_sensor(name: str) -> bool:
    # mS is a unit, and NO a gas.
    if re.fullmatch(r"mS|MS|NO|.*[\W_]NO", name):
        return False
    named = _NEVER.fullmatch(name.lower()) or re.match(r"Approval[A-Z]|Q[AC][A-Z][a-z]", name)
    return bool(named or _CAMEL.fullmatch(name) or is_event(name))


def is_event(name: str) -> bool:
    """Whether a column marks what happened to the logger, in rows of its own."""
    return _EVENTS.match(name) is not None


@np.errstate(over="ignore", invalid="ignore")  # a step that is not finite matches nothing
def is_code_or_count(name: str, numbers: Floats, times: Ints) -> bool:
    """Whether a column's name and its numbers together say that it is no sensor."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()
    coded, counts, elapses = (pattern.search(words) for pattern in (_CODE, _COUNTER, _ELAPSED))
    if not (coded or counts or elapses):
        return False
    known = ~np.isnan(numbers)
    values, steps = numbers[known], np.diff(numbers[known])
    if coded and (values == np.rint(values)).all() and len(np.unique(values)) <= _FEW:
        return True
    if len(values) < _LEAST_COUNTED:
        return False
    by_ones = (np.abs(steps) == 1).mean() > _MOST_STEPS
    if counts and by_ones and abs(np.sign(steps).mean()) > _MOST_ONE_WAY:
        return True
    seconds = np.diff(times[known]) / 1e6
    units = (1e-3, 1, 60, 3600, 86_400)
    return bool(elapses) and any(
        np.isclose(steps * u, seconds, rtol=0.02).mean() > _MOST_STEPS for u in units
    )
