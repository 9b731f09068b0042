"""Say which blank cells of a record are readings that were due, as the aligner would."""

from ...arrays import Bools, Ints
from ...bundle.spec import BundleSpec
from ..arrival.intervals import Intervals
from ..arrival.rhythm import NEVER
from ..arrival.ticks import due_after


class Attendance:
    """Tells which of a record's blank cells are missing readings, a part at a time.

    Each row must have a tick of its own.
    """

    def __init__(self, spec: BundleSpec) -> None:
        self._intervals = Intervals(spec)
        self._due = [NEVER] * len(spec.sensors)

    def absent(self, ticks: Ints, times: Ints, sent: Bools, valued: Bools) -> Bools:
        """The cells (ticks x sensors) whose turn it was, and that were not `sent`.

        The `valued` are those that were sent with a value.
        """
        absent, rows = ~sent, list(zip(ticks.tolist(), times.tolist(), strict=True))
        for sensor, period in enumerate(list(self._intervals.periods)):
            changes = self._intervals.hear_all(sensor, times[valued[:, sensor]])
            if period == 1 and not changes:  # it is due at every tick
                continue
            due, missed = self._due[sensor], []
            for (number, time), heard in zip(rows, sent[:, sensor].tolist(), strict=True):
                period = changes.get(time, period)
                missed.append(not heard and due <= number)
                if heard or missed[-1]:
                    due = due_after(number, period) if heard else number + period
            self._due[sensor], absent[:, sensor] = due, missed
        return absent
