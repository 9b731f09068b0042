"""What a technician should check, for each kind of trouble."""

from collections.abc import Sequence

from ...kinds import ANY_ADVICE, FAULT_KINDS
from ...stream.alerting.wording import SITE
from ..records import Fault, Outage

_BY_KIND = {name: kind.advice for name, kind in FAULT_KINDS.items()}
_BY_KIND["clock"] = "Set the logger's clock, or give clock_offset under loggers in gateway.yaml."
_WHOLE_SITE = "Check the link that the loggers share, and their broker or network server."
_WHOLE_SONDE = (
    "Several sensors failed together. Check whether the sonde is out of the water, buried or "
    "being serviced, and its power."
)
_SONDE_FAULTS = 3
STORM_ADVICE = (
    "Several places are in trouble together. Before anybody drives out, look for a cause that they "
    "share: the mobile network, a server or the weather."
)


def fault_advice(faults: Sequence[Fault]) -> list[str]:
    """For open faults at one place, each piece once."""
    measuring = [f for f in faults if f.station and f.kind not in ("missing", "clock")]
    sonde = len({fault.sensor for fault in measuring}) >= _SONDE_FAULTS
    pieces = [
        _WHOLE_SITE if fault.sensor == SITE else _BY_KIND.get(fault.kind, ANY_ADVICE)
        for fault in faults
        if not (sonde and fault in measuring)
    ]
    return [_WHOLE_SONDE] * sonde + list(dict.fromkeys(pieces))


def outage_advice(outage: Outage) -> list[str]:
    """For trouble that goes on. A gateway's word on a problem has its own advice in it."""
    if outage.site is None:
        return ["Check the broker, and the notifier's log. Until then no alert reaches you."]
    if outage.cause == "stalled":
        return ["The gateway itself is running. Until that is mended, no reading is judged."]
    if outage.cause == "problem":
        return []
    return ["Check its power and its link. Until then the site's alerts do not reach you."]
