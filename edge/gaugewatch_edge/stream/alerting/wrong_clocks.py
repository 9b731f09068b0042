"""One alert for each logger whose clock is wrong, and one when it is right again."""

from collections.abc import Mapping

from msgspec import structs

from ...records import Alert, Evidence
from ...times import SECOND, format_duration, format_offset, format_time
from .wording import listed

KIND = "clock"
_ALIKE = 15 * 60 * SECOND  # sensors whose offsets are this close are taken to share a logger


class ClockAlerter:
    """Groups the sensors whose clocks are off alike into one alert, addressed to the first.

    `state` has the open alerts.
    """

    def __init__(self) -> None:
        self.state: list[Alert] = []

    def restore(self, state: list[Alert]) -> None:
        """Continue from an earlier `state`."""
        self.state = state

    def follow(self, changes: Mapping[str, int], time: int) -> list[Alert]:
        """Take the sensors whose offsets have changed. One that is right again has zero."""
        alerts = []
        for alert in list(self.state):
            if not changes.keys().isdisjoint(alert.sensors):
                self.state.remove(alert)
                if left := tuple(name for name in alert.sensors if name not in changes):
                    self.state.append(structs.replace(alert, sensors=left))
                else:
                    alerts.append(_closing(alert, time))
        known = len(self.state)
        for name, offset in changes.items():
            if offset:
                self._join(name, offset, time)
        for place in range(known, len(self.state)):
            self.state[place] = structs.replace(
                self.state[place], message=advice(self.state[place])
            )
        return alerts + self.state[known:]

    def _join(self, name: str, offset: int, time: int) -> None:
        for place, alert in enumerate(self.state):
            if abs((alert.offset_seconds or 0) * SECOND - offset) <= _ALIKE:
                self.state[place] = structs.replace(alert, sensors=(*alert.sensors, name))
                return
        nothing = Evidence(time, None, None, "", None, None, 0)
        self.state.append(
            Alert(name, "open", KIND, time, None, nothing, "", "medium", (name,), offset // SECOND)
        )


def advice(alert: Alert) -> str:
    """What is wrong with a logger's clock, and what to do."""
    seconds = alert.offset_seconds or 0
    size = format_duration(abs(seconds))
    wrong = f"{size} ahead" if seconds > 0 else f"{size} behind, or its readings take that long"
    return (
        f"{listed(alert.sensors)}: the logger's clock is about {wrong}. Set the clock, or give "
        f"`clock_offset: {format_offset(seconds)}` under `loggers` in gateway.yaml."
    )


def _closing(alert: Alert, time: int) -> Alert:
    message = (
        f"{alert.sensor}: the logger's clock is no longer off by "
        f"{format_offset(alert.offset_seconds or 0)}, as it was from {format_time(alert.since)}."
    )
    return structs.replace(alert, state="closed", until=time, message=message, ending="recovered")
