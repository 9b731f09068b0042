"""Bound the processor time and the disk writes that re-runs cause."""

# Work is counted in sensor-ticks of about 5 µs, and a tick costs this many beyond its sensors.
_TICK_WORK = 60
_START_TICKS = 4  # the work of reading the state and writing it again
_WORK_A_SECOND = 3000.0  # about 1.5% of a core
_SLICE_WORK = 20_000  # between two commits
_BYTES_A_SENSOR = 9000  # that a re-run writes, as measured with gdn-judge
_BYTES_A_SECOND = 60_000.0
# What is not used is saved up for this many seconds.
_WORK_KEEPS, _BYTES_KEEP = 120.0, 3600.0


class RerunBudget:
    """A re-run may start once those before it are paid for, and then runs to its end."""

    def __init__(self, sensors: int) -> None:
        self._tick_seconds = (sensors + _TICK_WORK) / _WORK_A_SECOND
        self._write_seconds = sensors * _BYTES_A_SENSOR / _BYTES_A_SECOND
        self._work_paid = self._writes_paid = float("-inf")  # by when
        self.slice_ticks = _SLICE_WORK // (sensors + _TICK_WORK) + 1

    def start(self, now: float) -> bool:
        """Charge for the start of a re-run, if one is allowed."""
        if now < max(self._work_paid, self._writes_paid):
            return False
        self._work_paid = (
            max(self._work_paid, now - _WORK_KEEPS) + _START_TICKS * self._tick_seconds
        )
        self._writes_paid = max(self._writes_paid, now - _BYTES_KEEP) + self._write_seconds
        return True

    def tick(self) -> None:
        """Charge for a tick that is run again."""
        self._work_paid += self._tick_seconds
