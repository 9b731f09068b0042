"""Gather each fault's last alert while a record is judged."""

from gaugewatch_edge.bundle.spec import BundleSpec
from gaugewatch_edge.records import Alert, Reason
from gaugewatch_edge.stream.record.running import RecordPart


class FaultLog:
    """Holds no verdicts, so a record may be of any length."""

    def __init__(self, spec: BundleSpec) -> None:
        self._spec = spec
        self._latest: dict[tuple[str, int, bool], Alert] = {}

    def add(self, part: RecordPart) -> None:
        """Take the record's next part."""
        # An opening alert tells only of a fault's first readings, and `still_open` of the rest.
        for alert in (*part.alerts, *part.still_open):
            self._latest[alert.sensor, alert.since, alert.kind == Reason.MISSING] = alert

    def faults(self) -> list[tuple[Alert, str | None]]:
        """Each fault, with its sensor's station."""
        return [(alert, self._spec.station(alert.sensor)) for alert in self._latest.values()]
