"""Learn how far behind the stream each sensor's readings usually come.

Lateness is counted in ticks of the stream, not in seconds, so that a replay teaches the same.
"""

from collections.abc import Sequence

from msgspec import Struct

from ...times import DAY, SECOND
from ..grid import Grid

NEVER = -(2**62)

_BACKLOGS = 8  # that are remembered
_REMEMBERED = DAY // 2  # of readings on time, at least; and three times the longest backlog
_UPLOAD_GAP_SECONDS = 60.0  # messages closer than this are one upload
# A backlog is the time from one upload to the next, so this lets one fail and half another pass.
_TOLERANCE = 2.5


class Backlog(Struct, array_like=True):
    """Readings that came together, the oldest of them `ticks` behind the tick `at`."""

    at: int
    ticks: int


class Rhythm(Struct, array_like=True):
    """One sensor's recent backlogs."""

    backlogs: list[Backlog] = []
    calm: int = 0  # ticks' worth of readings that have been on time since the latest backlog
    punctual: bool = False  # it had been on time for longer than its latest backlog, before that
    delay: float | None = None  # seconds from a tick's first reading to its own, when on time


class Rhythms:
    """Learns each sensor's habit of uploading, so that a batch that is due is no silence.

    Sensors are numbered by their place in the bundle. `front` is the newest tick heard of.
    """

    def __init__(self, grid: Grid, periods: Sequence[int], stated: Sequence[float | None]) -> None:
        """`stated` has the seconds between a sensor's uploads, where they are configured."""
        self._interval = grid.interval / SECOND
        self._remembered = _REMEMBERED // grid.interval
        self._periods = periods
        self._stated = [
            None if seconds is None else max(round(seconds / self._interval) - period, 0)
            for seconds, period in zip(stated, periods, strict=True)
        ]
        self._latest = [NEVER] * len(periods)  # the tick of each sensor's latest arrival
        self.front = self._present = NEVER
        self._moved: float | None = None  # when the front last did
        self._heard = 0.0
        self.restore([Rhythm() for _ in periods])

    def restore(self, state: list[Rhythm]) -> None:
        """Continue from an earlier `state`."""
        self.state = state
        self.lags = [self._usual(sensor) for sensor in range(len(state))]

    def resume(self, closed: int | None) -> None:
        """Take the stream to have reached a tick, though no arrival has said so."""
        self.front = max(self.front, NEVER if closed is None else closed)
        self._moved, self._present = None, NEVER

    def hear(self, sensor: int, tick: int, now: float, learn: bool) -> int:
        """Take an arrival, and give the ticks by which it is behind the present."""
        if self._moved is None or not learn:
            self._moved = now
        elif now - self._heard > _UPLOAD_GAP_SECONDS and self.front != NEVER:
            # Between uploads the present moves on, though no reading says so.
            self._present = self.front + int((now - self._moved) / self._interval)
        self._heard, before, self._latest[sensor] = now, self._latest[sensor], tick
        if tick > self.front:
            self.front, self._moved = tick, now
        elif before == self.front > tick:  # that one may have had a wrong time
            self.front = max(self._latest)
        present, rhythm = max(self.front, self._present), self.state[sensor]
        if learn and present > tick:
            self._note_backlog(sensor, tick, present)
        elif learn and tick > before:
            rhythm.calm += self._periods[sensor]
            if rhythm.backlogs and rhythm.calm > self._remembered:
                self._forget(sensor)
        return present - tick

    def note_delay(self, sensor: int, seconds: float) -> None:
        """Take how long after a tick's first reading this sensor's came. A long delay fades."""
        rhythm = self.state[sensor]
        rhythm.delay = max(seconds, 0.97 * (rhythm.delay or 0.0))

    def delay(self, sensor: int) -> float | None:
        """The seconds that `note_delay` has learnt, if any."""
        return self.state[sensor].delay

    def is_slow(self, sensor: int) -> bool:
        """Whether its next reading is likely to come after the tick."""
        lag = self.lags[sensor]
        if not lag or self._stated[sensor]:
            return lag > 0
        return self.state[sensor].calm <= 2 * lag

    def allowance(self, sensor: int) -> int:
        """The ticks for which a reading may stay away before it is missing."""
        return round(_TOLERANCE * self.lags[sensor])

    def discount(self, ticks: int) -> None:
        """Take back what was learnt while a clock that is `ticks` ahead set the pace."""
        for rhythm in self.state:
            shorter = (Backlog(b.at - ticks, b.ticks - ticks) for b in rhythm.backlogs)
            rhythm.backlogs = [backlog for backlog in shorter if backlog.ticks > 1]
        self.restore(self.state)
        self.restart()

    def restart(self) -> None:
        """Forget how far the stream had got."""
        self._latest = [NEVER] * len(self._latest)
        self.front = self._present = NEVER

    def _note_backlog(self, sensor: int, tick: int, present: int) -> None:
        rhythm = self.state[sensor]
        backlogs = rhythm.backlogs
        if backlogs and tick < backlogs[-1].at:  # more of the same backlog
            backlogs[-1].ticks = max(backlogs[-1].ticks, backlogs[-1].at - tick)
        else:
            rhythm.punctual = rhythm.calm > present - tick + 1
            backlogs.append(Backlog(present, present - tick))
            del backlogs[:-_BACKLOGS]
        rhythm.calm, self.lags[sensor] = 0, self._usual(sensor)

    def _forget(self, sensor: int) -> None:
        rhythm = self.state[sensor]
        if rhythm.calm > 3 * max(backlog.ticks for backlog in rhythm.backlogs):
            rhythm.backlogs = []
            self.lags[sensor] = self._usual(sensor)

    def _usual(self, sensor: int) -> int:
        """The second longest backlog, since one alone may be the end of an outage."""
        if (stated := self._stated[sensor]) is not None:
            return stated
        rhythm = self.state[sensor]
        lengths = sorted(backlog.ticks for backlog in rhythm.backlogs)
        if len(lengths) == 1 and not rhythm.punctual and lengths[0] <= self._remembered:
            return lengths[0]
        return lengths[-2] if len(lengths) > 1 else 0
