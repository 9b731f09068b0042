"""Decide which sensors need a visit."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

from gaugewatch_edge.kinds import FAULTS
from gaugewatch_edge.records import Alert
from gaugewatch_edge.stream.alerting.severity import RANKS
from gaugewatch_edge.stream.alerting.wording import Ending
from gaugewatch_edge.times import DAY, SECOND, format_duration

from .fault_rows import fault_row
from .local_time import LocalClock

_RECENT = 14 * DAY
_OFTEN = 3
# A step that is accepted sooner was taken for a recalibration, and faults that come to less
# between them may all be cleanings.
_LASTING = DAY // 4
_NOT_BACK = Ending.ACCEPTED.name.lower()


class TroubleState(IntEnum):
    """Where a sensor's trouble stands when the record ends, the most pressing first."""

    OPEN = 0
    UNRESOLVED = 1  # the alert has closed, but the readings never came back
    OVER = 2


@dataclass(frozen=True)
class Visit:
    """A sensor that needs attention, and the fault that shows why."""

    standing: TroubleState
    why: str
    alert: Alert

    @property
    def urgency(self) -> str:
        """When to go."""
        return "now" if self.standing is TroubleState.OPEN else "next round"


def plan_visits(alerts: Sequence[Alert], end: int, clock: LocalClock) -> list[Visit]:
    """Open faults, then shifts that never came back, then the rest; each by severity and length."""
    serious: dict[str, list[Alert]] = {}
    for alert in alerts:
        if alert.severity != "low" and _until(alert, end) >= end - _RECENT:
            serious.setdefault(alert.sensor, []).append(alert)
    visits = filter(None, (_visit(own, end, clock) for own in serious.values()))
    return sorted(visits, key=lambda visit: _precedence(visit.alert, end))


def _visit(alerts: Sequence[Alert], end: int, clock: LocalClock) -> Visit | None:
    worst = min(alerts, key=lambda alert: _precedence(alert, end))
    standing, since = _standing(worst), clock.format(worst.since)
    if standing is TroubleState.OPEN:
        why = f"Still at fault when the record ends: {FAULTS[worst.kind]} since {since}."
        return Visit(standing, why + _evidence(worst), worst)
    if standing is TroubleState.UNRESOLVED:
        why = f"It shifted at {since} and has not come back."
        return Visit(standing, f"{why} Unless it was recalibrated, check its datum.", worst)
    if len(alerts) == 1 and worst.severity == "high":
        lasted = format_duration((_until(worst, end) - worst.since) / SECOND)
        why = f"Over for now: {FAULTS[worst.kind]} for {lasted} from {since}."
        return Visit(standing, why, worst)
    spoilt = sum(_until(alert, end) - alert.since for alert in alerts)
    if worst.severity == "high" or (len(alerts) >= _OFTEN and spoilt >= _LASTING):
        kinds = "; ".join(dict.fromkeys(FAULTS[alert.kind] for alert in alerts))
        why = f"{len(alerts)} faults in the last 14 days, over for now: {kinds}."
        return Visit(standing, why, worst)
    return None


def _standing(alert: Alert) -> TroubleState:
    if alert.until is None:
        return TroubleState.OPEN
    stayed = alert.ending == _NOT_BACK and alert.until - alert.since > _LASTING
    return TroubleState.UNRESOLVED if stayed else TroubleState.OVER


def _precedence(alert: Alert, end: int) -> tuple[TroubleState, int, int]:
    return _standing(alert), -RANKS[alert.severity], alert.since - _until(alert, end)


def _until(alert: Alert, end: int) -> int:
    return end if alert.until is None else alert.until


def _evidence(alert: Alert) -> str:
    row, unit = fault_row(alert), f" {alert.evidence.unit}".rstrip()
    if row.observed is None:
        return ""
    if row.expected is None:
        return f" It read {row.observed:g}{unit}."
    return f" It read {row.observed:g}{unit} where {row.expected:.5g}{unit} was expected."
