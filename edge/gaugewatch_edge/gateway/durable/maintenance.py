"""Hold back a sensor's alerts while a technician works on it. Its flags go on."""

from collections.abc import Callable, Iterable

from msgspec import Struct

from ...records import Alert


class Maintenance(Struct):
    """The sensors being worked on, and the alerts that opened meanwhile."""

    until: dict[str, int] = {}  # by the host's clock
    held: dict[str, Alert] = {}

    def filter(
        self, alerts: Iterable[Alert], host_time: int, lag: Callable[[str], int]
    ) -> list[Alert]:
        """The alerts to publish. One that outlasts the work is published when that ends.

        For a sensor that uploads in batches, it ends a `lag` later, when its readings are in.
        """
        passed = []
        for sensor in [name for name, end in self.until.items() if end + lag(name) <= host_time]:
            del self.until[sensor]
            if sensor in self.held:
                passed.append(self.held.pop(sensor))
        for alert in alerts:
            if alert.offset_seconds is not None:  # a clock is the logger's, not the sensor's
                passed.append(alert)
            elif alert.state == "open" and alert.sensor in self.until:
                self.held[alert.sensor] = alert
            elif self.held.pop(alert.sensor, None) is None:
                passed.append(alert)
        return passed
