"""Bound the processor time and the disk writes that re-runs cause."""

# Work is counted in sensor-ticks of about 5 µs, and a tick costs this many beyond its sensors.
_TICK_WORK = 60
_START_TICKS = 4  # the work of reading the state and writing it again
_WORK_A_SECOND = 3000.0  # about 1.5% of a core
_SLICE_WORK, _FEWEST_SLICE_TICKS = 20_000, 64  # between two commits
# The bytes that are written, whatever the site and for each sensor, as measured with gdn-judge:
# by a re-run, for each tick that has new readings in it, and for a copy of the detector's state.
_START_BYTES, _TICK_BYTES, _STATE_BYTES = (20_000, 40), (5000, 25), (0, 5000)
_BYTES_A_SECOND = (2000, 10)  # 0.35 GB a day for 200 sensors, and 1 GB for 1,000
# What is not used is saved up for this many seconds.
_WORK_KEEPS, _BYTES_KEEP = 120.0, 7200.0


class RerunBudget:
    """Keeps re-runs within a share of the processor and of the disk's writes.

    A re-run may start once those before it are paid for, and then runs to its end.
    """

    def __init__(self, sensors: int) -> None:
        self._tick_seconds = (sensors + _TICK_WORK) / _WORK_A_SECOND
        self._sensors = sensors
        self._work_paid = self._writes_paid = float("-inf")  # by when
        self.slice_ticks = max(_SLICE_WORK // (sensors + _TICK_WORK) + 1, _FEWEST_SLICE_TICKS)

    def start(self, now: float) -> bool:
        """Charge for the start of a re-run, if one is allowed."""
        if now < max(self._work_paid, self._writes_paid):
            return False
        self._work_paid = (
            max(self._work_paid, now - _WORK_KEEPS) + _START_TICKS * self._tick_seconds
        )
        self._writes_paid = max(self._writes_paid, now - _BYTES_KEEP)
        self._write(_START_BYTES)
        return True

    def tick(self) -> None:
        """Charge for a tick that is run again."""
        self._work_paid += self._tick_seconds

    def late_tick(self) -> None:
        """Charge for storing a tick's late readings and their verdicts."""
        self._write(_TICK_BYTES)

    def states(self, count: int) -> None:
        """Charge for copies of the detector's state that a long re-run has had to write."""
        self._write(_STATE_BYTES, count)

    def _write(self, size: tuple[int, int], count: int = 1) -> None:
        size_bytes, rate = (fixed + each * self._sensors for fixed, each in (size, _BYTES_A_SECOND))
        self._writes_paid += count * size_bytes / rate
