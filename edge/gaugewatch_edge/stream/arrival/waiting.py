"""Decide how long the oldest open tick stays open.

docs/developer/architecture.md draws the phases.
"""

from collections.abc import Sequence
from enum import Enum, auto

from ...times import DAY, SECOND
from ..grid import Grid
from .rhythm import NEVER, Rhythms
from .ticks import OpenTick, TickTimeouts

_FIRST_WAIT_SECONDS = 60.0  # for a sensor whose usual delay is not known yet
_DELAY_MARGIN = 1.25  # times its usual delay


class Phase(Enum):
    """What an open tick is waiting for. It is worked out afresh at each look."""

    STRAY = auto()  # nothing: it is over a day ahead, and the stream has gone on without it
    AHEAD = auto()  # its time, since only a clock that is ahead has reached it
    COMPLETE = auto()  # nothing: every sensor whose turn it is has reported
    SETTLING = auto()  # a quiet moment, as those that are absent are not expected in time
    CATCHING_UP = auto()  # a pause in history that is pouring in
    WAITING = auto()  # live sensors that owe it a reading


class Waiting:
    """Knows when each sensor was last heard, and from that when a tick may close.

    `owing` are the live sensors that a tick waits for, and `skipped` the empty ticks before it.
    """

    def __init__(
        self, grid: Grid, periods: Sequence[int], timeouts: TickTimeouts, rhythms: Rhythms
    ) -> None:
        self._interval = grid.interval / SECOND
        self._periods, self._timeouts, self._rhythms = periods, timeouts, rhythms
        self._reached = [NEVER] * len(periods)  # the tick of each sensor's latest arrival
        self._heard = [float("-inf")] * len(periods)  # and when that came

    def hear(self, sensor: int, number: int, now: float) -> None:
        """Take an arrival for an open tick."""
        self._reached[sensor], self._heard[sensor] = number, now

    def restart(self) -> None:
        """Forget how far each sensor had got."""
        self._reached = [NEVER] * len(self._periods)

    def expects(self, sensor: int, number: int) -> bool:
        """Whether a live sensor's reading may still come in time for a tick."""
        if self._reached[sensor] >= number:
            return False
        return not (self._timeouts.learned and self._rhythms.is_slow(sensor))

    def phase(
        self, tick: OpenTick, skipped: int, owing: list[int], is_whole: bool, now: float
    ) -> Phase:
        """The first of the phases that fits. A tick `is_whole` if it lacks no sensor at all."""
        if self._is_stray(tick, skipped, owing, now):
            return Phase.STRAY
        if tick.early:
            return Phase.AHEAD
        if not owing:
            return Phase.COMPLETE if is_whole and not skipped else Phase.SETTLING
        lead = max(self._reached[sensor] for sensor in tick.readings) - tick.number
        # The readings' times then run faster than the host's clock.
        is_history = lead * self._interval > now - tick.opened + self._interval
        return Phase.CATCHING_UP if is_history else Phase.WAITING

    def deadline(self, phase: Phase, tick: OpenTick, skipped: int, owing: list[int]) -> float:
        """When a tick in this phase closes, if nothing more comes."""
        timeouts = self._timeouts
        match phase:
            case Phase.STRAY | Phase.COMPLETE:
                return float("-inf")
            case Phase.AHEAD if tick.early and tick.early.live:
                return tick.opened + tick.early.seconds + timeouts.wait
            case Phase.AHEAD:
                return max(self._heard) + timeouts.catch_up
            case Phase.SETTLING:
                return tick.touched + min(timeouts.settle, timeouts.wait)
            case Phase.CATCHING_UP:
                stirred = max(tick.touched, *(self._heard[sensor] for sensor in owing))
                return stirred + min(timeouts.catch_up, timeouts.wait)
            case Phase.WAITING if timeouts.learned and skipped <= min(self._periods):
                return tick.opened + min(timeouts.wait, max(map(self._usual_wait, owing)))
            case Phase.WAITING:
                return self._full_wait(tick, skipped, owing)

    def _is_stray(self, tick: OpenTick, skipped: int, owing: list[int], now: float) -> bool:
        if now - tick.touched < self._timeouts.catch_up:
            return False
        if tick.early and tick.early.seconds * SECOND > DAY:
            return now >= tick.opened + self._timeouts.wait  # unless the others have joined it
        return (
            skipped * self._interval * SECOND > DAY
            and any(self._heard[sensor] > tick.opened for sensor in owing)
            and _is_doubtful(tick, owing)
        )

    def _usual_wait(self, sensor: int) -> float:
        if (delay := self._rhythms.delay(sensor)) is None:
            return _FIRST_WAIT_SECONDS
        return _DELAY_MARGIN * delay + self._timeouts.catch_up

    def _full_wait(self, tick: OpenTick, skipped: int, owing: list[int]) -> float:
        """A logger whose clock is ahead opens ticks early. The others get their usual time."""
        wait = self._timeouts.wait
        deadline = tick.opened + (max(wait, 2 * self._interval) if skipped else wait)
        for sensor in owing if _is_doubtful(tick, owing) else ():
            if self._heard[sensor] > tick.opened + self._timeouts.settle:
                usual = self._heard[sensor] + self._periods[sensor] * self._interval
                deadline = max(deadline, usual + wait)
        return deadline


def _is_doubtful(tick: OpenTick, owing: list[int]) -> bool:
    """Whether the clocks that have reached a tick are more likely wrong than those behind it."""
    return not tick.current and len(owing) >= len(tick.readings)
