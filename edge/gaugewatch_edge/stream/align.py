"""Gather readings into ticks and decide when a tick is complete."""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from msgspec import Struct

from ..records import Reading
from ..times import SECOND
from .grid import Grid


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
        self._grid = grid
        self._periods = periods
        self._patience = patience
        self._open: dict[int, _OpenTick] = {}
        self._order: list[int] = []  # a heap of the open ticks
        self._reached: list[float] = [float("-inf")] * len(periods)
        self.state = AlignerState(None, [None] * len(periods), [True] * len(periods))

    def add(self, sensor: int, reading: Reading, now: float) -> None:
        """Hold a reading whose tick has not closed."""
        number = self._grid.tick(reading.time)
        if number not in self._open:
            self._open[number] = _OpenTick(now, now)
            heapq.heappush(self._order, number)
        tick = self._open[number]
        tick.touched = now
        tick.readings.setdefault(sensor, []).append(reading)
        self._reached[sensor] = max(self._reached[sensor], number)

    def close_ready(self, now: float) -> Iterator[Tick]:
        """Close the ticks that are complete or have waited long enough."""
        while self._order and self._ready(self._order[0], now):
            yield self._close()

    def close_before(self, number: float) -> Iterator[Tick]:
        """Close the ticks before `number`, when it is known that no more will come for them."""
        while self._order and self._order[0] < number:
            yield self._close()

    def _absent(self, number: int) -> list[int]:
        have = self._open[number].readings
        return [
            sensor
            for sensor, due in enumerate(self.state.due)
            if sensor not in have and (due is None or due <= number)
        ]

    def _ready(self, number: int, now: float) -> bool:
        tick, patience, state = self._open[number], self._patience, self.state
        absent = self._absent(number)
        if not absent and state.closed in (None, number - 1):
            return True
        if now - tick.opened >= patience.wait:
            return True
        if not any(state.live[sensor] and self._reached[sensor] < number for sensor in absent):
            return now - tick.touched >= patience.settle
        lead = (max(self._reached) - number) * self._grid.interval / SECOND
        return lead > patience.wait and now - tick.touched >= patience.catch_up

    def _close(self) -> Tick:
        number = heapq.heappop(self._order)
        absent, state = self._absent(number), self.state
        readings = self._open.pop(number).readings
        for sensor in absent:
            state.live[sensor] = False
            state.due[sensor] = number + self._periods[sensor]
        for sensor, held in readings.items():
            held.sort(key=lambda reading: reading.time)
            state.live[sensor] = True
            # A slower sensor gets a tick of slack, so that jitter is not taken for silence.
            period = self._periods[sensor]
            state.due[sensor] = number + period + (period > 1)
        state.closed = number
        return Tick(number, dict(sorted(readings.items())), absent)
