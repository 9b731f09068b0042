"""Match alerts to labelled faults."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from gaugewatch_edge.bundle.spec import BundleSpec
from gaugewatch_edge.kinds import SPIKES
from gaugewatch_edge.records import Alert, Reason, Verdict
from gaugewatch_edge.stream.alerting.alerts import Alerter
from gaugewatch_edge.stream.grid import Grid
from gaugewatch_edge.times import SECOND
from gaugewatch_training.tables.flags import FlagTable
from gaugewatch_training.tables.labels import IGNORE, Words
from gaugewatch_training.tables.stretches import stretches

_UNTIMELY = frozenset((Reason.LATE, Reason.REPEATED, Reason.BAD_TIME))
# Labels that are coarser than an alert's kinds, or that call them something else.
_ALIASES: dict[str, tuple[str, ...]] = {
    "spike": SPIKES,
    "noise": (Reason.HIGH_VARIABILITY,),
    "offset": (Reason.OFFSET, Reason.SHIFT),
}


@dataclass(frozen=True)
class LabelledFault:
    """A run of readings of one sensor with one label, and how the detector fared on it."""

    sensor: str
    kind: str
    delay_seconds: float | None  # to the first flag; None if it was missed
    named: str | None  # the kind that its alert ended with

    @property
    def rightly_named(self) -> bool | None:
        """None where the label is no kind that an alert could have."""
        if self.kind not in _ALIASES and self.kind not in set(Reason):
            return None
        return self.named in _ALIASES.get(self.kind, (self.kind,))


def final_alerts(verdicts: Sequence[Verdict], spec: BundleSpec | None = None) -> list[Alert]:
    """The alerts that a gateway would have raised on its sensors, each in its last form."""
    if spec:
        alerter = Alerter.of(spec, Grid.of(spec).interval)
    else:
        alerter = Alerter({verdict.sensor: "" for verdict in verdicts}, {})
    # As on the gateway, readings with no place in the stream raise no alert.
    timely = (v for v in verdicts if v.score is not None or _UNTIMELY.isdisjoint(v.reasons))
    closed = [alert for alert in alerter.follow(timely) if alert.state == "closed"]
    return sorted(closed + alerter.open_alerts(), key=lambda alert: alert.since)


def labelled_faults(table: FlagTable, kinds: Words, alerts: Iterable[Alert]) -> list[LabelledFault]:
    """Every labelled fault, by sensor and then by kind."""
    spans = [(alert, _rows(table, alert)) for alert in alerts if alert.kind != Reason.MISSING]
    faults = []
    for place, sensor in enumerate(table.sensors):
        flagged = table.flagged[:, place]
        own = [(alert.kind, rows) for alert, rows in spans if alert.sensor == sensor]
        for kind in sorted(set(kinds[:, place]) - {"", IGNORE}):
            for rows in stretches(kinds[:, place] == kind):
                times, hits = table.times[rows], flagged[rows]
                delay = float(times[hits.argmax()] - times[0]) / SECOND if hits.any() else None
                shared = [(min(rows.stop, r.stop) - max(rows.start, r.start), k) for k, r in own]
                overlap, named = max(shared, default=(0, None))
                faults.append(LabelledFault(sensor, kind, delay, named if overlap > 0 else None))
    return faults


def false_alerts(
    table: FlagTable, kinds: Words, alerts: Iterable[Alert], grace: int
) -> list[Alert]:
    """The alerts with no label from `grace` rows before them to their end, silence aside."""

    def unfounded(alert: Alert) -> bool:
        rows, column = _rows(table, alert), kinds[:, table.sensors.index(alert.sensor)]
        return not (column[max(rows.start - grace, 0) : rows.stop] != "").any()

    return [alert for alert in alerts if alert.kind != Reason.MISSING and unfounded(alert)]


def _rows(table: FlagTable, alert: Alert) -> slice:
    start = int(np.searchsorted(table.times, alert.since))
    stop = (
        len(table.times) if alert.until is None else int(np.searchsorted(table.times, alert.until))
    )
    return slice(start, max(stop, start + 1))
