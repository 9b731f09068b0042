"""Hold back a sensor's alerts while a technician works on it. Its flags go on."""

from collections.abc import Iterable

from msgspec import Struct

from ..records import Alert


class Maintenance(Struct):
    """The sensors being worked on, and the alerts that opened meanwhile."""

    until: dict[str, int] = {}  # by the host's clock
    held: dict[str, Alert] = {}

    def filter(self, alerts: Iterable[Alert], host_time: int) -> list[Alert]:
        """The alerts to publish. One that outlasts the work is published when that ends."""
        passed = []
        for sensor in [name for name, end in self.until.items() if end <= host_time]:
            del self.until[sensor]
            if sensor in self.held:
                passed.append(self.held.pop(sensor))
        for alert in alerts:
            if alert.state == "open" and alert.sensor in self.until:
                self.held[alert.sensor] = alert
            elif self.held.pop(alert.sensor, None) is None:
                passed.append(alert)
        return passed
