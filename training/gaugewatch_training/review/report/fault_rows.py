"""What the fault table shows of an alert."""

import hashlib

from msgspec import Struct

from gaugewatch_edge.kinds import RULES
from gaugewatch_edge.records import Alert, Reason


class FaultRow(Struct, frozen=True):
    """Times are in milliseconds. An open fault has no `until`."""

    id: str
    sensor: str
    kind: str
    severity: str
    since: int
    until: int | None
    ending: str | None
    observed: float | None
    expected: float | None


def fault_id(alert: Alert) -> str:
    """The same whenever the fault is found again. The letter keeps it text in a spreadsheet."""
    named = f"{alert.sensor} {alert.since} {alert.kind == Reason.MISSING}"
    return "f" + hashlib.sha256(named.encode()).hexdigest()[:12]


def fault_row(alert: Alert) -> FaultRow:
    """Numbers that say nothing of the kind of fault are left out."""
    return FaultRow(
        fault_id(alert),
        alert.sensor,
        alert.kind,
        alert.severity,
        alert.since // 1000,
        None if alert.until is None else alert.until // 1000,
        alert.ending,
        None if alert.kind == Reason.MISSING else alert.evidence.observed,
        None if alert.kind in (*RULES, Reason.FLATLINE) else alert.evidence.expected,
    )
