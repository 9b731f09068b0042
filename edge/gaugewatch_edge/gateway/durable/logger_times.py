"""Put a reading's time right: for its logger's stated offset, and in the hour that repeats."""

from collections.abc import Callable, Mapping

from ...records import Reading, TwofoldReading
from ...times import SECOND
from ..storage.store import Store

_NOW = 120 * SECOND  # how closely a live reading's time and the host's agree


class TimeCorrector:
    """Corrects each arriving reading's time before it is stored.

    It takes off the offset that gateway.yaml states for its logger. A local time that happens twice
    is told by the sensor's reading before it.
    """

    def __init__(
        self, store: Store, offset: Callable[[str], int | None], steps: Mapping[str, int]
    ) -> None:
        """`offset` is how far a clock is ahead, and `steps` the usual time between readings."""
        self._store = store
        self._offset, self._steps = offset, steps
        self._previous: dict[str, int] = {}  # the time of each sensor's latest arrival
        self._falling: dict[str, bool] = {}  # whether that was before the one that it followed

    def correct(self, reading: Reading, host: int) -> Reading:
        """Call in order of arrival, and store each reading before the next."""
        sensor, offset = reading.sensor, self._offset(reading.sensor) or 0
        if isinstance(reading, TwofoldReading):
            first, second = (
                Reading(time - offset, sensor, reading.value)
                for time in (reading.time, reading.second)
            )
            reading = second if self._is_second(first, second, host) else first
        elif offset:
            reading = Reading(reading.time - offset, sensor, reading.value)
        self._falling[sensor] = reading.time < self._previous.get(sensor, reading.time)
        self._previous[sensor] = reading.time
        return reading

    def _is_second(self, first: Reading, second: Reading, host: int) -> bool:
        if first.time - _NOW <= host < second.time - _NOW:  # the second has yet to come
            return False
        hour, previous = second.time - first.time, self._previous.get(first.sensor)
        near = 1.5 * self._steps.get(first.sensor, hour)
        if previous and self._falling[first.sensor] and 0 < previous - first.time <= near:
            return False
        if abs(host - second.time) <= _NOW or self._store.has(second):
            return True
        if previous is None:
            previous = self._store.latest_time(first.sensor, first.time - hour, second.time + hour)
        if previous is None or previous < first.time:
            return False
        if previous > second.time:  # the newest are coming first, or these have come before
            return not self._store.has(first)
        # The same value an hour earlier may be this very reading, sent again.
        follows_on = 0 < second.time - previous <= near
        return follows_on or (previous < second.time and not self._store.has(first))
