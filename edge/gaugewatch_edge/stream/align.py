"""Gather readings into ticks and decide when a tick is complete."""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from msgspec import Struct

from ..records import Reading
from ..times import DAY, SECOND
from .grid import Grid

_NEVER = float("-inf")
# A late reading this few ticks old shows that its sensor is there, only slow.
_JUST_MISSED = 2


@dataclass(frozen=True)
class Patience:
    """How many seconds an incomplete tick stays open.

    `wait`: for a live sensor, from the tick's first reading.
    `catch_up`: the same while history is pouring in, from the tick's latest reading.
    `settle`: for readings that no live sensor still owes, from the tick's latest reading.
    """

    wait: float
    catch_up: float = 10.0
    settle: float = 2.0


@dataclass(frozen=True)
class Tick:
    """A closed tick. Sensors are numbered by their place in the bundle."""

    number: int
    readings: dict[int, list[Reading]]  # each sensor's, in time order
    absent: list[int]  # due, but did not report
    stray: bool = False  # far ahead of the other sensors, so no part of the stream


class AlignerState(Struct):
    """What the aligner keeps of closed ticks. Open ones are rebuilt from their readings."""

    closed: int | None
    due: list[int | None]  # the tick of each sensor's next reading; None before any tick
    live: list[bool]


@dataclass
class _OpenTick:
    opened: float
    touched: float
    readings: dict[int, list[Reading]] = field(default_factory=dict)


class Aligner:
    """Closes ticks in order. Only the readings' own times decide which tick they are in."""

    def __init__(self, grid: Grid, periods: Sequence[int], patience: Patience) -> None:
        self._interval = grid.interval / SECOND
        self._grid = grid
        self._periods = periods
        self._patience = patience
        self._open: dict[int, _OpenTick] = {}
        self._order: list[int] = []  # a heap of the open ticks
        self._reached = [_NEVER] * len(periods)  # the tick of each sensor's latest arrival
        self._heard = [_NEVER] * len(periods)  # and when that came
        self.state = AlignerState(None, [None] * len(periods), [True] * len(periods))

    def add(self, sensor: int, reading: Reading, now: float) -> bool:
        """Hold a reading for its tick. False if that has closed."""
        number, closed = self._grid.tick(reading.time), self.state.closed
        if closed is not None and number <= closed:
            self.state.live[sensor] |= closed - number < _JUST_MISSED
            return False
        if (tick := self._open.get(number)) is None:
            tick = self._open[number] = _OpenTick(now, now)
            heapq.heappush(self._order, number)
        tick.touched = self._heard[sensor] = now
        tick.readings.setdefault(sensor, []).append(reading)
        self._reached[sensor] = number
        return True

    def close_ready(self, now: float) -> Iterator[Tick]:
        """Close the ticks that are complete or have waited long enough."""
        while self._order:
            number = self._order[0]
            absent = self._absent(number)
            owing = [s for s in absent if self.state.live[s] and self._reached[s] < number]
            if self._is_stray(number, owing, now):
                yield Tick(heapq.heappop(self._order), self._open.pop(number).readings, [], True)
            elif self._is_ready(number, absent, owing, now):
                yield self._close(absent)
            else:
                return

    def close_before(self, number: float) -> Iterator[Tick]:
        """Close the ticks before `number`, when it is known that no more will come for them."""
        while self._order and self._order[0] < number:
            yield self._close(self._absent(self._order[0]))

    def restart(self) -> None:
        """Forget how far the stream had got. No tick may be open."""
        self.state = AlignerState(None, [None] * len(self._periods), self.state.live)
        self._reached = [_NEVER] * len(self._periods)

    def _absent(self, number: int) -> list[int]:
        have = self._open[number].readings
        if len(have) == len(self._periods):
            return []
        return [
            sensor
            for sensor, due in enumerate(self.state.due)
            if sensor not in have and (due is None or due <= number)
        ]

    def _skipped(self, number: int) -> int:
        return 0 if self.state.closed is None else number - self.state.closed - 1

    def _is_stray(self, number: int, owing: list[int], now: float) -> bool:
        """Whether the tick is over a day ahead, while other sensors have carried on without it."""
        tick = self._open[number]
        return (
            self._skipped(number) * self._grid.interval > DAY
            and now - tick.touched >= self._patience.catch_up
            and any(self._heard[sensor] > tick.opened for sensor in owing)
            and len(owing) >= len(tick.readings)
        )

    def _is_ready(self, number: int, absent: list[int], owing: list[int], now: float) -> bool:
        tick, patience, skipped = self._open[number], self._patience, self._skipped(number)
        if not owing:
            at_once = not absent and not skipped
            return at_once or now - tick.touched >= min(patience.settle, patience.wait)
        lead = (max(self._reached[sensor] for sensor in tick.readings) - number) * self._interval
        if lead > now - tick.opened + self._interval:  # time runs faster than it does live
            stirred = max(tick.touched, *(self._heard[sensor] for sensor in owing))
            return now - stirred >= min(patience.catch_up, patience.wait)
        # A logger whose clock is ahead opens ticks early. The others get their usual time.
        deadline = tick.opened + (
            max(patience.wait, 2 * self._interval) if skipped else patience.wait
        )
        for sensor in owing:
            if self._heard[sensor] > tick.opened + patience.settle:
                usual = self._heard[sensor] + self._periods[sensor] * self._interval
                deadline = max(deadline, usual + patience.wait)
        return now >= deadline

    def _close(self, absent: list[int]) -> Tick:
        number, state = heapq.heappop(self._order), self.state
        readings = self._open.pop(number).readings
        for sensor in absent:
            state.live[sensor] = False
            state.due[sensor] = number + self._periods[sensor]
        for sensor, held in readings.items():
            if len(held) > 1:
                held.sort(key=lambda reading: reading.time)
            state.live[sensor] = True
            # A slower sensor gets a tick of slack, so that jitter is not taken for silence.
            period = self._periods[sensor]
            state.due[sensor] = number + period + (period > 1)
        state.closed = number
        return Tick(number, dict(sorted(readings.items())), absent)
