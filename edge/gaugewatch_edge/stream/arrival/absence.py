"""Decide when a reading that has not come is missing, and when the whole record has a hole."""

from bisect import bisect_left
from collections.abc import Collection, Iterator, Sequence

from msgspec import Struct

from ..grid import Grid
from .rhythm import NEVER, Rhythms
from .ticks import Tick

# A sensor that reads this far after its tick, as a share of one, may slip into the next.
NEAR_THE_EDGE = 0.15


class AbsenceState(Struct):
    """What has not come, and has not been reported yet."""

    owed: dict[int, list[int]] = {}  # each sensor's ticks, in order
    excused: dict[int, int] = {}  # the tick from which a sensor's allowance runs
    gaps: list[tuple[int, int]] = []  # the first and last of a run of ticks with no reading
    resumed: int = NEVER  # the tick from which every sensor's allowance runs
    announced: int = NEVER  # the site's silence up to this tick has had its alert


class Absences:
    """Keeps account of the readings that were due and have not come.

    Such a reading is owed until its sensor has moved past it, or is overdue by its rhythm.
    """

    def __init__(self, grid: Grid, periods: Sequence[int], rhythms: Rhythms) -> None:
        self._grid = grid
        self._periods = periods
        self._rhythms = rhythms
        self.state = AbsenceState()

    def restore(self, state: AbsenceState, retired: Collection[int] = ()) -> None:
        """Continue from an earlier `state`. The `retired` owe nothing."""
        self.state = state
        for sensor in retired:
            state.owed.pop(sensor, None)

    def note_gap(self, first: int, last: int) -> None:
        """Take a run of ticks in which the whole site missed its turn."""
        self.state.gaps.append((first, last))
        self.state.resumed = max(self.state.resumed, last + 1)

    def close(self, tick: Tick, newest: Sequence[int], latest: Sequence[int]) -> list[int]:
        """Take the next tick, and give the sensors that are missing from it now.

        `newest` has each sensor's furthest tick, and `latest` the time of its last judged reading.
        """
        state, number, missing = self.state, tick.number, []
        awaited = set(tick.awaited)
        for sensor in tick.absent:
            settled = newest[sensor] > number or (
                self._is_overdue(sensor, number, number)
                and (sensor not in awaited or self._rhythms.front > number)
            )
            if settled and not self._may_slip(sensor, number, latest[sensor]):
                missing.append(sensor)
            else:
                state.owed.setdefault(sensor, []).append(number)
        return missing

    def fill(self, sensor: int, number: int, closed: int) -> bool:
        """Take note of a reading that has come after its tick. True if it was still owed."""
        state = self.state
        # While a backlog is coming in, the sensor is not silent.
        state.excused[sensor] = closed + 1 + (closed > number)
        owed = state.owed.get(sensor, [])
        settled = slice(
            bisect_left(owed, number), bisect_left(owed, number + self._periods[sensor])
        )
        del owed[settled]
        if not owed:
            state.owed.pop(sensor, None)
        state.gaps = [
            (start, end)
            for first, last in state.gaps
            for start, end in ((first, min(last, number - 1)), (max(first, number + 1), last))
            if start <= end
        ]
        return settled.start < settled.stop

    def passed(self, sensor: int, time: int, latest: int) -> list[int]:
        """The owed ticks that are lost, now that the reading after `latest` is at `time`."""
        holes = self._take(sensor, bisect_left(self.state.owed[sensor], self._grid.tick(time)))
        slipped = time - latest < 1.5 * self._periods[sensor] * self._grid.interval
        return [] if slipped else holes

    def overdue(
        self, closed: int, missing: Collection[int], busy: Collection[int]
    ) -> Iterator[tuple[int, int]]:
        """The sensors and ticks that have been owed for too long.

        That is all that the `missing` owe, and nothing of the `busy`, whose readings have come.
        """
        for sensor, owed in list(self.state.owed.items()):
            count = len(owed) if sensor in missing else 0
            while count < len(owed) and sensor not in busy and owed[count] < closed:
                if not self._is_overdue(sensor, owed[count], closed):
                    break
                count += 1
            yield from ((sensor, number) for number in self._take(sensor, count))

    def holes(self, closed: int) -> list[tuple[int, int]]:
        """The runs of ticks with no reading from any sensor, once no upload can fill them."""
        state = self.state
        if not state.gaps:
            return []
        before = closed - max(map(self._rhythms.allowance, range(len(self._periods))))
        holes = [gap for gap in state.gaps if gap[1] < before and gap[0] > state.announced]
        state.gaps = [gap for gap in state.gaps if gap[1] >= before]
        return holes

    def silent_until(self, number: int, grace: int) -> list[tuple[int, int]]:
        """Take note that the whole site's silence has an alert. Loggers return one by one.

        A prompt sensor that did not return after the silence before is not excused again, or one
        that has died among slower ones would never be named. Gives those sensors and ticks.
        """
        state, lost = self.state, []
        for sensor, owed in list(state.owed.items()):
            if owed[0] < state.resumed <= number and not self._rhythms.allowance(sensor):
                lost += [(sensor, tick) for tick in self._take(sensor, len(owed))]
        state.announced, state.resumed = number, max(state.resumed, number + grace)
        return lost

    def _take(self, sensor: int, count: int) -> list[int]:
        owed = self.state.owed.pop(sensor)
        if len(owed) > count:
            self.state.owed[sensor] = owed[count:]
        return owed[:count]

    def _is_overdue(self, sensor: int, number: int, closed: int) -> bool:
        start = max(number, self.state.resumed, self.state.excused.get(sensor, NEVER))
        return closed >= start + self._rhythms.allowance(sensor)

    def _may_slip(self, sensor: int, number: int, latest: int) -> bool:
        expected = latest + self._periods[sensor] * self._grid.interval
        return expected > self._grid.time(number) + NEAR_THE_EDGE * self._grid.interval
