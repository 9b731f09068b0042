"""QARTOD's gross range and climatology tests, at their suspect level."""

from datetime import datetime

import numpy as np

from ..arrays import Bools, Floats, Ints, places
from ..bundle.spec import BundleSpec
from ..times import DAY, SECOND, parse_zone

# A wrong clock's time may lie beyond what a calendar can hold.
_EARLIEST, _LATEST = DAY, 3650 * 100 * DAY


class SuspectRanges:
    """Each sensor's limits for each month of the site's zone. Arrays are months x sensors."""

    def __init__(self, spec: BundleSpec) -> None:
        rules, none = [spec.rules[name] for name in spec.sensors], (None,) * 12
        self._low = np.array([rule.suspect_min or none for rule in rules], dtype=float).T
        self._high = np.array([rule.suspect_max or none for rule in rules], dtype=float).T
        self._zone = parse_zone(spec.provenance.zone or "UTC")
        self._any = any(rule.has_suspect_range for rule in rules)

    def outside(self, values: Floats, time: int) -> list[int]:
        """The sensors whose values lie outside their limits at a time. The limits pass."""
        return places(self._outside(values, self._month(time))) if self._any else []

    def outside_each(self, values: Floats, times: Ints) -> Bools:
        """Which values do, in rows that each have their time."""
        if not self._any:
            return np.zeros(values.shape, dtype=bool)
        return self._outside(values, [self._month(time) for time in times.tolist()])

    def _month(self, time: int) -> int:
        seconds = min(max(time, _EARLIEST), _LATEST) // SECOND
        return datetime.fromtimestamp(seconds, self._zone).month - 1

    def _outside(self, values: Floats, month: int | list[int]) -> Bools:
        return (values < self._low[month]) | (values > self._high[month])
