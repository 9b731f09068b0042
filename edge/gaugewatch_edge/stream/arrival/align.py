"""Gather readings into ticks and decide when a tick closes."""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from msgspec import Struct

from ...records import Reading
from ...times import DAY, SECOND
from ..grid import Grid
from .rhythm import NEVER, Rhythms

# A late reading this few ticks old shows that its sensor is there, only slow.
_JUST_MISSED = 2
_FIRST_WAIT_SECONDS = 60.0  # for a sensor whose usual delay is not known yet
_AGREES = DAY // 24


@dataclass(frozen=True)
class TickTimeouts:
    """How many seconds an incomplete tick stays open.

    `wait`: for a live sensor, from the tick's first reading.
    `catch_up`: the same while history is pouring in, from the tick's latest reading.
    `settle`: for readings that no live sensor still owes, from the tick's latest reading.
    `learned`: wait only as long as a sensor usually takes, and not at all for a slow one.
    """

    wait: float
    catch_up: float = 10.0
    settle: float = 2.0
    learned: bool = False


@dataclass(frozen=True)
class Early:
    """A reading from a clock that is ahead. `live` unless history is being replayed."""

    seconds: float
    live: bool = True


@dataclass(frozen=True)
class Tick:
    """A closed tick. Sensors are numbered by their place in the bundle."""

    number: int
    readings: dict[int, list[Reading]]  # each sensor's, in time order
    absent: list[int]  # due, but did not report
    stray: bool = False  # far ahead of the other sensors, so no part of the stream
    awaited: Sequence[int] = ()  # those of the absent that were not waited for in full


class AlignerState(Struct):
    """What the aligner keeps of closed ticks. Open ones are rebuilt from their readings."""

    closed: int | None
    due: list[int | None]  # the tick of each sensor's next reading; None before any tick
    live: list[bool]


@dataclass
class _OpenTick:
    opened: float
    touched: float
    early: Early | None  # while its time has not come
    current: bool = False  # a reading in it has agreed with the host's clock
    readings: dict[int, list[Reading]] = field(default_factory=dict)


def due_after(number: int, period: int) -> int:
    """The tick of the next reading. A slower sensor gets one of slack, so jitter is no silence."""
    return number + period + (period > 1)


def _is_doubtful(tick: _OpenTick, owing: list[int]) -> bool:
    """Whether the clocks that have reached a tick are more likely wrong than those behind it."""
    return not tick.current and len(owing) >= len(tick.readings)


class Aligner:
    """Closes ticks in order. Only the readings' own times decide which tick they are in."""

    def __init__(
        self, grid: Grid, periods: Sequence[int], timeouts: TickTimeouts, rhythms: Rhythms
    ) -> None:
        self._interval = grid.interval / SECOND
        self._grid = grid
        self._periods = periods
        self._timeouts = timeouts
        self._rhythms = rhythms
        self._open: dict[int, _OpenTick] = {}
        self._order: list[int] = []  # a heap of the open ticks
        self._reached = [NEVER] * len(periods)  # the tick of each sensor's latest arrival
        self._heard = [float("-inf")] * len(periods)  # and when that came
        self._last_opened: float | None = None  # when the latest closed tick had opened
        self.newest = [NEVER] * len(periods)  # each sensor's furthest tick
        self.state = AlignerState(None, [None] * len(periods), [True] * len(periods))

    def add(
        self,
        sensor: int,
        reading: Reading,
        now: float,
        host: int | None,
        early: Early | None = None,
    ) -> bool:
        """Hold a reading for its tick. False if that has closed.

        `host` is its clock's time, for a reading that has just arrived and was not stored before.
        """
        number, closed = self._grid.tick(reading.time), self.state.closed
        true = self._grid.tick(reading.time - round(early.seconds * SECOND)) if early else number
        learn = host is not None
        on_time = self._rhythms.hear(sensor, true, now, learn) == 0
        if closed is not None and number <= closed:
            self._missed(sensor, number, now, learn and on_time)
            return False
        if (tick := self._open.get(number)) is None:
            tick = self._open[number] = _OpenTick(now, now, early)
            heapq.heappush(self._order, number)
        elif tick.early and not early:
            tick.opened, tick.early = now, None
        if learn and on_time and not early and sensor not in tick.readings:
            self._rhythms.note_delay(sensor, now - tick.opened)
        tick.current |= host is not None and abs(reading.time - host) < _AGREES
        tick.touched = self._heard[sensor] = now
        tick.readings.setdefault(sensor, []).append(reading)
        self._reached[sensor] = true
        if number > self.newest[sensor]:
            self.newest[sensor] = number
        return True

    def close_ready(self, now: float) -> Iterator[Tick]:
        """Close the ticks that are complete or have waited long enough."""
        while self._order:
            number = self._order[0]
            tick = self._open[number]
            if tick.early and self._rhythms.front >= number:
                tick.opened, tick.touched, tick.early = now, now, None
            expected = self._expected(number)
            owing = [sensor for sensor in expected if self._owes(sensor, number)]
            if self._is_stray(number, owing, now):
                yield Tick(heapq.heappop(self._order), self._open.pop(number).readings, [], True)
            elif self._is_ready(number, expected, owing, now):
                # If even the early clock has stopped short of this tick, the whole site is silent.
                yield self._close([] if tick.early else expected, self._timeouts.learned)
            else:
                return

    def close_before(self, number: float) -> Iterator[Tick]:
        """Close the ticks before `number`, when it is known that no more will come for them."""
        while self._order and self._order[0] < number:
            yield self._close(self._expected(self._order[0]), hasty=False)

    def restart(self) -> None:
        """Forget how far the stream had got. No tick may be open."""
        self.state = AlignerState(None, [None] * len(self._periods), self.state.live)
        self._reached, self.newest = [NEVER] * len(self._periods), [NEVER] * len(self._periods)
        self._rhythms.restart()

    def _missed(self, sensor: int, number: int, now: float, on_time: bool) -> None:
        state = self.state
        assert state.closed is not None
        state.due[sensor] = max(
            state.due[sensor] or NEVER, due_after(number, self._periods[sensor])
        )
        if on_time and self._last_opened is not None:
            self._rhythms.note_delay(sensor, now - self._last_opened)
        just_missed = state.closed - number < _JUST_MISSED
        state.live[sensor] |= on_time if self._timeouts.learned else just_missed

    def _expected(self, number: int) -> list[int]:
        """The sensors whose turn it is, or was, and that have not reported."""
        have, periods = self._open[number].readings, self._periods
        if len(have) == len(periods):
            return []
        return [
            sensor
            for sensor, due in enumerate(self.state.due)
            if sensor not in have and (due is None or due <= number + (periods[sensor] > 1))
        ]

    def _owes(self, sensor: int, number: int) -> bool:
        if not self.state.live[sensor] or self._reached[sensor] >= number:
            return False
        return not (self._timeouts.learned and self._rhythms.is_slow(sensor))

    def _skipped(self, number: int) -> int:
        return 0 if self.state.closed is None else number - self.state.closed - 1

    def _is_stray(self, number: int, owing: list[int], now: float) -> bool:
        """Whether the tick is over a day ahead, while other sensors have carried on without it."""
        tick = self._open[number]
        if now - tick.touched < self._timeouts.catch_up:
            return False
        if tick.early and tick.early.seconds * SECOND > DAY:
            return now >= tick.opened + self._timeouts.wait  # unless the others have joined it
        return (
            self._skipped(number) * self._grid.interval > DAY
            and any(self._heard[sensor] > tick.opened for sensor in owing)
            and _is_doubtful(tick, owing)
        )

    def _is_ready(self, number: int, expected: list[int], owing: list[int], now: float) -> bool:
        tick, timeouts, skipped = self._open[number], self._timeouts, self._skipped(number)
        if tick.early and tick.early.live:
            return now >= tick.opened + tick.early.seconds + timeouts.wait
        if tick.early:
            return now - max(self._heard) >= timeouts.catch_up
        if not owing:
            at_once = not expected and not skipped
            return at_once or now - tick.touched >= min(timeouts.settle, timeouts.wait)
        lead = (max(self._reached[sensor] for sensor in tick.readings) - number) * self._interval
        if lead > now - tick.opened + self._interval:  # time runs faster than it does live
            stirred = max(tick.touched, *(self._heard[sensor] for sensor in owing))
            return now - stirred >= min(timeouts.catch_up, timeouts.wait)
        if timeouts.learned and skipped <= min(self._periods):
            return now >= tick.opened + min(timeouts.wait, max(map(self._usual_wait, owing)))
        # A logger whose clock is ahead opens ticks early. The others get their usual time.
        deadline = tick.opened + (
            max(timeouts.wait, 2 * self._interval) if skipped else timeouts.wait
        )
        for sensor in owing if _is_doubtful(tick, owing) else ():
            if self._heard[sensor] > tick.opened + timeouts.settle:
                usual = self._heard[sensor] + self._periods[sensor] * self._interval
                deadline = max(deadline, usual + timeouts.wait)
        return now >= deadline

    def _usual_wait(self, sensor: int) -> float:
        delay = self._rhythms.state[sensor].delay
        return _FIRST_WAIT_SECONDS if delay is None else 1.25 * delay + self._timeouts.catch_up

    def _may_yet_come(self, sensor: int, number: int) -> bool:
        delay = self._rhythms.state[sensor].delay or 0.0
        prompt_and_gone = not self.state.live[sensor] and delay <= self._timeouts.settle
        return self.newest[sensor] < number and not prompt_and_gone

    def _close(self, expected: list[int], hasty: bool) -> Tick:
        number, state = heapq.heappop(self._order), self.state
        tick = self._open.pop(number)
        absent = [sensor for sensor in expected if (state.due[sensor] or NEVER) <= number]
        awaited = [sensor for sensor in absent if hasty and self._may_yet_come(sensor, number)]
        for sensor in absent:
            state.live[sensor] = False
            state.due[sensor] = number + self._periods[sensor]
        for sensor, held in tick.readings.items():
            if len(held) > 1:
                held.sort(key=lambda reading: reading.time)
            state.live[sensor] = True
            state.due[sensor] = due_after(number, self._periods[sensor])
        state.closed, self._last_opened = number, tick.opened
        return Tick(number, dict(sorted(tick.readings.items())), absent, awaited=awaited)
