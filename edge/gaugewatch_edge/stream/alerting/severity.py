"""Grade a fault by its kind, by how long it has lasted and by how wrong its readings are."""

from ...kinds import INSTANT
from ...records import Reason
from ...times import DAY

RANKS = {"low": 1, "medium": 2, "high": 3}

_HOUR = DAY // 24
# The time after which a fault has its kind's full priority. A sonde that is lifted out for
# cleaning reads wildly for under an hour, and a logger that is restarted is silent for as long.
_GLARING_LASTS = 2 * _HOUR
_SILENCE_LASTS = 3 * _HOUR
_DOUBT_LASTS = 6 * _HOUR


def grade(kind: str, priority: str, lasted: int, glaring: bool, broken: bool = False) -> str:
    """The severity of a fault whose bad readings cover `lasted` microseconds.

    It is never above the `priority` of its kind. A `glaring` fault broke a rule or scored far
    above its threshold. A `broken` silence is one in which some readings did come.
    """
    if kind == Reason.MISSING and not broken:
        needed = _SILENCE_LASTS
    else:
        needed = _GLARING_LASTS if glaring else _DOUBT_LASTS
    if lasted >= needed or kind in INSTANT:
        return priority
    return min(priority, "medium" if glaring else "low", key=RANKS.__getitem__)
