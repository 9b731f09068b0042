"""Decide which sensors need a visit."""

from collections.abc import Sequence
from dataclasses import dataclass

from gaugewatch_edge.records import Alert
from gaugewatch_edge.stream.alerting.wording import FAULTS, Ending
from gaugewatch_edge.times import DAY

_RANK = {"high": 0, "medium": 1, "low": 2}
_RECENT = 14 * DAY
_OFTEN = 3


@dataclass(frozen=True)
class Visit:
    """A sensor that needs attention, and the fault that shows why."""

    urgency: str
    why: str
    alert: Alert


def plan_visits(alerts: Sequence[Alert], end: int) -> list[Visit]:
    """Sensors at fault when the record ends come first, then those with recent trouble."""
    visits = []
    for sensor in dict.fromkeys(alert.sensor for alert in alerts):
        own = [a for a in alerts if a.sensor == sensor and (a.until or end) >= end - _RECENT]
        if not (serious := [alert for alert in own if alert.severity != "low"]):
            continue
        worst = min(
            serious,
            key=lambda a: (a.until is not None, _RANK[a.severity], a.since - (a.until or end)),
        )
        if worst.until is None:
            visits.append(
                Visit(
                    "now",
                    f"Still at fault when the record ends: "
                    f"{worst.message.removeprefix(f'{sensor}: ')}",
                    worst,
                )
            )
        elif moved := [
            a
            for a in serious
            if Ending.ACCEPTED.value in a.message and (a.until or end) - a.since > DAY // 4
        ]:
            why = "It shifted and has not come back. Unless it was recalibrated, check its datum."
            visits.append(Visit("next round", why, moved[-1]))
        elif worst.severity == "high" or len(serious) >= _OFTEN:
            kinds = "; ".join(dict.fromkeys(FAULTS[alert.kind] for alert in serious))
            count = f"{len(serious)} faults" if len(serious) > 1 else "A fault"
            visits.append(
                Visit("next round", f"{count} in the last 14 days, over for now: {kinds}.", worst)
            )
    return sorted(visits, key=lambda visit: (visit.urgency != "now", _RANK[visit.alert.severity]))
