"""Say which blank cells of a record are readings that were due, as the aligner would."""

from ...arrays import Bools, Ints
from ...bundle.spec import BundleSpec
from ..arrival.align import due_after
from ..arrival.rhythm import NEVER


class Attendance:
    """Follows a record whose rows each have a tick of their own, a part at a time."""

    def __init__(self, spec: BundleSpec) -> None:
        self._periods = [spec.scaling[name].period for name in spec.sensors]
        self._due = [NEVER] * len(self._periods)

    def absent(self, ticks: Ints, sent: Bools) -> Bools:
        """The cells (ticks x sensors) whose turn it was, and that were not `sent`."""
        absent, numbers = ~sent, ticks.tolist()
        for sensor, period in enumerate(self._periods):
            if period == 1:  # it is due at every tick
                continue
            due, missed = self._due[sensor], []
            for number, heard in zip(numbers, sent[:, sensor].tolist(), strict=True):
                missed.append(not heard and due <= number)
                if heard or missed[-1]:
                    due = due_after(number, period) if heard else number + period
            self._due[sensor], absent[:, sensor] = due, missed
        return absent
