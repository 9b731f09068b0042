"""Gather each fault's last alert while a record is judged."""

from gaugewatch_edge.bundle.spec import BundleSpec
from gaugewatch_edge.records import Alert, Reason
from gaugewatch_edge.stream.alerting.alerts import Alerter
from gaugewatch_edge.stream.results import Results


class FaultLog:
    """Holds no verdicts, so a record may be of any length."""

    def __init__(self, spec: BundleSpec) -> None:
        self._spec = spec
        self._latest: dict[tuple[str, int, bool], Alert] = {}
        # An opening alert tells only of a fault's first readings. This follows the rest.
        self._follower = Alerter(spec.units, spec.severities)

    def add(self, results: Results) -> None:
        """Take one tick's results."""
        self._latest.update((_identity(alert), alert) for alert in results.alerts)
        self._follower.follow(v for v in results.verdicts if Reason.REPEATED not in v.reasons)

    def faults(self) -> list[tuple[Alert, str | None]]:
        """Each fault, with its sensor's station."""
        fuller = {_identity(alert): alert for alert in self._follower.open_alerts()}
        alerts = (fuller.get(key, a) if a.state == "open" else a for key, a in self._latest.items())
        return [(alert, self._spec.station(alert.sensor)) for alert in alerts]


def _identity(alert: Alert) -> tuple[str, int, bool]:
    return alert.sensor, alert.since, alert.kind == Reason.MISSING
