"""Find the loggers whose clocks are wrong, and by how much.

A sensor's freshest readings are a steady age when they arrive. That age is taken by the host's
clock, and by the stream's for when history is replayed, and is compared with the other sensors'.
"""

from collections.abc import Collection, Sequence
from statistics import median_high, median_low

from msgspec import Struct

from ...times import DAY, SECOND
from ..grid import Grid
from .ticks import Early

_MINUTE = 60 * SECOND
_SPAN_TICKS = 6  # of a sensor's own readings, in which the freshest is looked for
_STEADY = 5 * _MINUTE  # two spans' ages agree within this and a period
# A slow link looks like a clock that is behind, so more than this and a period is needed.
_BEHIND = 30 * _MINUTE
_ZONE_STEP = 30 * _MINUTE
_GATHER_SECONDS = 5.0


class Ages(Struct, array_like=True):
    """The least age of a sensor's readings in one span, by each clock."""

    by_host: int
    by_stream: int


class Clock(Struct, array_like=True):
    """What is known of one sensor's clock."""

    start: int  # the time of the span's first reading
    span: Ages
    before: Ages | None = None
    by_host: int | None = None  # the age, where the last two spans agree on it
    by_stream: int | None = None
    offset: int = 0  # ahead by this much, where that is enough to tell
    measured: int = 0  # the stream's time at the end of the last span


class ClockWatch:
    """Measures each sensor's clock as its readings arrive, and says when an offset changes.

    Sensors are numbered by their place in the bundle.
    """

    def __init__(self, grid: Grid, periods: Sequence[int], trusted: Collection[int]) -> None:
        """The `trusted` are vouched for in the configuration."""
        self._interval = grid.interval
        self.expect(periods)
        self._slack = max(grid.interval // 2, _STEADY)
        self._trusted = trusted
        self._in_future: dict[int, bool] = {}  # by the host, at each sensor's latest arrival
        self._futures = self._host = 0
        self._measured: set[int] = set()  # since the last review
        self._noticed: tuple[float, int] | None = None  # when the first of those was seen
        self.state: dict[int, Clock] = {}

    def restore(self, state: dict[int, Clock]) -> None:
        """Continue from an earlier `state`."""
        self.state = state

    def expect(self, periods: Sequence[int]) -> None:
        """Take the ticks between each sensor's readings."""
        self._steps = [period * self._interval for period in periods]
        self._spans = [max(_SPAN_TICKS, 3 * period) * self._interval for period in periods]

    @property
    def is_live(self) -> bool:
        """Whether the readings keep pace with the host's clock."""
        return any(clock.by_host is not None for clock in self.state.values())

    def early(self, sensor: int, time: int, host: int | None) -> Early | None:
        """How far a reading is ahead of its true time, if it is."""
        if host is not None:
            if host < self._host - self._slack:  # the host's clock was set back
                self._in_future, self._futures = {}, 0
            future, self._host = time > host + self._slack, host
            self._futures += future - self._in_future.get(sensor, False)
            self._in_future[sensor] = future
            # The host may have no battery for its clock, so half the sensors must agree with it.
            if future and 2 * self._futures <= len(self._in_future):
                return Early((time - host) / SECOND)
        clock = self.state.get(sensor)
        if clock is None or clock.offset <= 0:
            return None
        live = clock.by_host is not None
        put_right = live and host is not None and abs(time - host) <= self._slack
        return None if put_right else Early(clock.offset / SECOND, live)

    def hear(self, sensor: int, time: int, host: int, stream: int) -> None:
        """Take a reading's time, and the host's and the stream's as it arrives."""
        clock = self.state.get(sensor)
        if clock is None:
            self.state[sensor] = Clock(time, Ages(host - time, stream - time), measured=stream)
        elif abs(time - clock.start) < self._spans[sensor]:
            span = clock.span
            span.by_host = min(span.by_host, host - time)
            span.by_stream = min(span.by_stream, stream - time)
        else:
            if before := clock.before:
                clock.by_host = self._steady(sensor, before.by_host, clock.span.by_host)
                clock.by_stream = self._steady(sensor, before.by_stream, clock.span.by_stream)
                clock.measured = stream
                self._measured.add(sensor)
            clock.start, clock.before = time, clock.span
            clock.span = Ages(host - time, stream - time)

    def review(self, now: float, front: int) -> dict[int, int]:
        """The sensors whose offsets have changed, with the new ones. `front` is a tick."""
        if not self._measured:
            return {}
        # A logger's other sensors get a moment to report, so that they are named together.
        self._noticed = self._noticed or (now, front)
        if now - self._noticed[0] < _GATHER_SECONDS and front < self._noticed[1] + 2:
            return {}
        measured, self._measured, self._noticed = self._measured, set(), None
        ages, usual = self._yardstick()
        ahead = self._slack + _STEADY if usual is None else _BEHIND + max(self._steps)
        changes = {}
        for sensor in sorted(measured & ages.keys()):
            step, clock = self._steps[sensor], self.state[sensor]
            offset = (usual or 0) - ages[sensor]
            # Once a clock is named, it takes a clear change to say otherwise.
            margin = 2 if clock.offset else 1
            wrong = margin * offset > ahead or margin * -offset > _BEHIND + step
            # A reading waits up to a step to be sent, and so do those that it is compared with.
            least = offset - (_MINUTE if usual is None else step)
            offset = (
                _rounded(offset, least, offset + step)
                if wrong and sensor not in self._trusted
                else 0
            )
            if bool(offset) != bool(clock.offset) or abs(offset - clock.offset) > step + _STEADY:
                changes[sensor] = clock.offset = offset
        return changes

    def _steady(self, sensor: int, one: int, other: int) -> int | None:
        agree = abs(one - other) <= min(self._steps[sensor] + _STEADY, self._spans[sensor] // 2)
        return min(one, other) if agree else None

    def _yardstick(self) -> tuple[dict[int, int], int | None]:
        """The sensors' steady ages, and that of a right clock: None if the host's is one."""
        newest = max(clock.measured for clock in self.state.values())
        clocks = [
            (s, c) for s, c in self.state.items() if newest - c.measured < DAY + self._spans[s]
        ]
        by_host = {sensor: c.by_host for sensor, c in clocks if c.by_host is not None}
        by_stream = {sensor: c.by_stream for sensor, c in clocks if c.by_stream is not None}
        agreeing = [sensor for sensor, age in by_host.items() if -self._slack <= age <= _BEHIND]
        # A sensor that fell silent before the host's clock stepped cannot vouch for it.
        fresh = any(newest - self.state[s].measured < 1.5 * self._spans[s] for s in agreeing)
        if fresh or 2 * len(agreeing) > len(by_host):
            return by_host, None
        ages = by_host if len(by_host) >= len(by_stream) else by_stream
        if 2 * len(ages) <= len(clocks):
            return {}, None
        return ages, min(median_low(ages.values()), median_high(ages.values()), key=abs)


def _rounded(offset: int, least: int, most: int) -> int:
    """To a zone's offset if it may be one, and else to the minute."""
    zone = -(-least // _ZONE_STEP) * _ZONE_STEP
    return zone if zone and zone <= most else round(offset / _MINUTE) * _MINUTE
