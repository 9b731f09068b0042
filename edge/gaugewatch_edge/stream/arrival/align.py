"""Gather readings into ticks, and close those in order."""

import heapq
from collections.abc import Iterator, Sequence

from msgspec import Struct

from ...records import Reading
from ...times import DAY, SECOND
from ..grid import Grid
from .rhythm import NEVER, Rhythms
from .ticks import Early, OpenTick, Tick, TickTimeouts, due_after
from .waiting import Phase, Waiting

# A late reading this few ticks old shows that its sensor is there, only slow.
_JUST_MISSED = 2
_AGREES = DAY // 24


class AlignerState(Struct):
    """What the aligner keeps of closed ticks. Open ones are rebuilt from their readings."""

    closed: int | None
    due: list[int | None]  # the tick of each sensor's next reading; None before any tick
    live: list[bool]


class Aligner:
    """Holds readings until their tick closes. Only their own times decide which tick that is."""

    def __init__(
        self, grid: Grid, periods: Sequence[int], timeouts: TickTimeouts, rhythms: Rhythms
    ) -> None:
        self._grid = grid
        self._periods = periods
        self._timeouts = timeouts
        self._rhythms = rhythms
        self._open: dict[int, OpenTick] = {}
        self._order: list[int] = []  # a heap of the open ticks
        self._waiting = Waiting(grid, periods, timeouts, rhythms)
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
            tick = self._open[number] = OpenTick(number, now, now, early)
            heapq.heappush(self._order, number)
        elif tick.early and not early:
            tick.opened, tick.early = now, None
        if learn and on_time and not early and sensor not in tick.readings:
            self._rhythms.note_delay(sensor, now - tick.opened)
        tick.current |= host is not None and abs(reading.time - host) < _AGREES
        tick.touched = now
        tick.readings.setdefault(sensor, []).append(reading)
        self._waiting.hear(sensor, true, now)
        if number > self.newest[sensor]:
            self.newest[sensor] = number
        return True

    def close_ready(self, now: float) -> Iterator[Tick]:
        """Close the ticks that are complete or have waited long enough."""
        waiting = self._waiting
        while self._order:
            number = self._order[0]
            tick = self._open[number]
            if tick.early and self._rhythms.front >= number:
                tick.opened, tick.touched, tick.early = now, now, None
            expected, skipped = self._expected(number), self._skipped(number)
            owing = [s for s in expected if self.state.live[s] and waiting.expects(s, number)]
            phase = waiting.phase(tick, skipped, owing, not expected, now)
            if now < waiting.deadline(phase, tick, skipped, owing):
                return
            if phase is Phase.STRAY:
                yield Tick(heapq.heappop(self._order), self._open.pop(number).readings, [], True)
            else:
                # If even the early clock has stopped short of this tick, the whole site is silent.
                yield self._close([] if phase is Phase.AHEAD else expected, self._timeouts.learned)

    def close_before(self, number: float) -> Iterator[Tick]:
        """Close the ticks before `number`, when it is known that no more will come for them."""
        while self._order and self._order[0] < number:
            yield self._close(self._expected(self._order[0]), hasty=False)

    def restart(self) -> None:
        """Forget how far the stream had got. No tick may be open."""
        self.state = AlignerState(None, [None] * len(self._periods), self.state.live)
        self.newest = [NEVER] * len(self._periods)
        self._waiting.restart()
        self._rhythms.restart()

    def restore(self, state: AlignerState) -> None:
        """Continue from an earlier `state`."""
        self.state = state

    def skip_to(self, number: int) -> None:
        """Take the ticks up to this one to have closed."""
        self.state.closed = number

    def change_period(self, sensor: int, number: int) -> None:
        """Take note that a sensor's period has changed, with its reading in the numbered tick."""
        if number == self.state.closed:
            self.state.due[sensor] = due_after(number, self._periods[sensor])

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

    def _skipped(self, number: int) -> int:
        return 0 if self.state.closed is None else number - self.state.closed - 1

    def _may_yet_come(self, sensor: int, number: int) -> bool:
        delay = self._rhythms.delay(sensor) or 0.0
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
        readings, skipped = dict(sorted(tick.readings.items())), self._skipped(number)
        state.closed, self._last_opened = number, tick.opened
        return Tick(number, readings, absent, awaited=awaited, skipped=skipped)
