"""Notice a battery that has fallen below what it usually keeps through the night."""

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..bundle.spec import BundleSpec
from .state import Stateful

_DAY_SECONDS = 86_400


class BatteryWatch(Stateful):
    """A battery is low from its second reading in a row under the limit.

    It stays so until a day has passed without that, since the sun lifts a failing one every noon.
    """

    def __init__(self, spec: BundleSpec) -> None:
        judged = [spec.judge.sensors[name] for name in spec.sensors] if spec.judge else []
        self._places = [place for place, sensor in enumerate(judged) if sensor.low_battery]
        self._limits = [judged[place].low_battery for place in self._places]
        self._day = _DAY_SECONDS / spec.interval_seconds
        self.under = np.zeros(len(self._places), dtype=bool)  # at the latest reading
        self.until = np.full(len(self._places), -np.inf)  # the tick until which it is low

    def follow(self, ticks: Ints, values: Floats) -> Bools:
        """Take some ticks' values (ticks x sensors), and say which are those of a low battery."""
        low = np.zeros(values.shape, dtype=bool)
        for battery, (place, limit) in enumerate(zip(self._places, self._limits, strict=True)):
            if len(rows := np.flatnonzero(~np.isnan(values[:, place]))):
                under = values[rows, place] < limit
                twice = under & np.r_[self.under[battery], under[:-1]]
                ends = np.where(twice, ticks[rows] + self._day, self.until[battery])
                until = np.maximum.accumulate(ends)
                low[rows, place] = ticks[rows] < until
                self.under[battery], self.until[battery] = under[-1], until[-1]
        return low

    def accept(self, sensor: int) -> None:
        """Forget that a battery has been low, as when it has been replaced."""
        self.until[np.equal(self._places, sensor)] = -np.inf

    def __bool__(self) -> bool:
        return bool(self._places)
