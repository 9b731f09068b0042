"""Run the detector over ticks in order, and go back over them when late readings come."""

from collections import Counter, deque
from collections.abc import Iterator, Mapping, Sequence

from msgspec import Struct, structs

from ...bundle.loading import Bundle
from ...detection.detector import Detector, DetectorState
from ...records import Reading, Reason, Verdict
from ..arrival.rhythm import NEVER
from ..arrival.ticks import TickTimeouts
from .budget import RerunBudget
from .lookback import Lookback, TickReadings

_MOST_UNWRITTEN = 8  # renewed states, which take memory


class TimelineState(Struct):
    """What a re-run needs besides the lookback."""

    unsettled: int | None = None  # the detector lacks judged readings from this tick on
    accepts: list[tuple[int, int]] = []  # the tick after which an operator accepted a sensor


class Timeline:
    """The pipeline's middle stage, which has the detector judge ticks and late readings.

    `detector` judges each new tick at once. For late readings, a second one runs forward from a
    kept state, a slice at a time, and hands its state to the first when it has caught up.
    """

    def __init__(self, bundle: Bundle, lookback: Lookback | None, timeouts: TickTimeouts) -> None:
        self.detector = Detector(bundle)
        self._bundle = bundle
        self._lookback = lookback
        self._budget = RerunBudget(len(bundle.spec.sensors))
        self._pause, self._longest = min(timeouts.settle, timeouts.wait), timeouts.catch_up
        self._second: Detector | None = None
        self._cursor: int | None = None  # the second detector has seen the ticks before this
        self._waiting: dict[int, list[tuple[int, Reading, bool]]] = {}
        self._first_came = self._last_came = 0.0
        self.busy: Counter[int] = Counter()  # each sensor's readings that wait for a re-run
        self.state = TimelineState()
        # Up to this tick, the detector has been through something that the lookback does not hold.
        self._unrecorded = NEVER - 1
        if lookback and not lookback.begun:
            self.begin()

    @property
    def rerunning(self) -> bool:
        """Whether a re-run has begun and not ended."""
        return self._cursor is not None

    def begin(self, number: int = NEVER) -> None:
        """Make the present state, which is that before tick `number`, the oldest to go back to."""
        self.state, self._cursor, self._unrecorded = TimelineState(), None, NEVER - 1
        if self._lookback:
            self._lookback.begin(number, self.detector.save_state())

    def restart_clock(self) -> None:
        """Let the next tick follow on from the last, though its time is earlier."""
        self.detector.restart_clock()
        self.begin()

    def save(self) -> tuple[DetectorState, int | None]:
        """The detector's state, or else the tick from which running the lookback again gives it.

        The state is large and changes with every re-run, so writing it would wear out a card.
        """
        lookback = self._lookback
        if lookback and self.state.unsettled is None and lookback.sound > self._unrecorded:
            return {}, lookback.sound
        if lookback:
            self._budget.states(lookback.flush() + self.rerunning)
        return self.detector.save_state(), None

    def restore(
        self, state: TimelineState, detector: DetectorState, replay_from: int | None
    ) -> None:
        """Continue from an earlier `state` and what `save` gave with it."""
        self.state = state
        if replay_from is None:
            self.detector.restore_state(detector)
            self._unrecorded = self._lookback.sound if self._lookback else NEVER
        else:
            state.unsettled = replay_from
            deque(self.finish(), maxlen=0)  # no reading waits, so it gives no verdict

    def reaches(self, number: int, closed: int) -> bool:
        """Whether a reading for a closed tick can still be judged by the model."""
        return self._lookback is not None and self._lookback.reaches(number, closed)

    def judge(
        self, number: int, readings: TickReadings, absent: Mapping[int, Reading]
    ) -> list[Verdict]:
        """Judge the next tick: each sensor's first reading and the absent, and then the others."""
        if self._lookback:
            self._lookback.add(number, readings, self.detector, self.state.unsettled, self._waiting)
        if not readings and not absent:
            return []
        if not readings:
            self._unrecorded = number
        return _judge(self.detector, number, readings, absent)

    def judge_extra(self, number: int, place: int, reading: Reading) -> Verdict:
        """Judge a sensor's further reading in the latest tick."""
        if self._lookback:
            readings = self._lookback.readings(number)
            readings.setdefault(place, []).append(reading)
            self._lookback.replace(number, readings)
        return self.detector.judge_extra(place, reading)

    def accept(self, place: int, closed: int | None) -> None:
        """Take a sensor's behaviour as normal from here, in any re-run too."""
        self.detector.accept(place)
        if self._lookback and closed is not None:
            self._unrecorded = closed
            kept = [entry for entry in self.state.accepts if entry[0] >= self._lookback.oldest]
            self.state.accepts = [*kept, (closed, place)]

    def hold(self, number: int, place: int, reading: Reading, now: float, late: bool) -> None:
        """Keep a reading of a closed tick for the next re-run."""
        if not self._waiting:
            self._first_came = now
        self._last_came = now
        self._waiting.setdefault(number, []).append((place, reading, late))
        self.busy[place] += 1

    def rerun(self, now: float, ticks: int) -> Iterator[list[Verdict]]:
        """Do a slice of the re-run, if one is due, and give each tick's new verdicts.

        One is due when late readings have paused, or have waited long. `ticks` have closed since
        the last slice, which goes twice as fast as that at least, so that it catches up.
        """
        is_due = now - self._last_came >= self._pause or now - self._first_came >= self._longest
        return self._slice(now, is_due, 2 * ticks)

    def hurry(self, now: float) -> Iterator[list[Verdict]]:
        """Do a slice with no wait for more late readings, as a newer one is about to be judged."""
        return self._slice(now, True, 0)

    def finish(self) -> Iterator[list[Verdict]]:
        """Judge all that waits, whatever the work."""
        while self._waiting or self.rerunning or self.state.unsettled is not None:
            if self._cursor is None:
                self._start()
            yield from self._run(self._budget.slice_ticks)

    def _slice(self, now: float, is_due: bool, more: int) -> Iterator[list[Verdict]]:
        """A re-run starts only once the work of those before is paid for."""
        if self._cursor is None:
            wanted = (self._waiting and is_due) or self.state.unsettled is not None
            if not (wanted and self._budget.start(now)):
                return
            self._start()
        yield from self._run(self._budget.slice_ticks + more)

    def _start(self) -> None:
        assert self._lookback
        unsettled = [] if self.state.unsettled is None else [self.state.unsettled]
        self._cursor, state = self._lookback.state_before(min([*self._waiting, *unsettled]))
        self._second = self._second or Detector(self._bundle)
        self._second.restore_state(state)
        self.state.unsettled = self._cursor

    def _run(self, most: int) -> Iterator[list[Verdict]]:
        lookback, second, start = self._lookback, self._second, self._cursor
        assert lookback and second and start is not None
        numbers = {*lookback.numbers(start, most + 1), *(n for n in self._waiting if n >= start)}
        for number in sorted(numbers)[:most]:
            self._move_to(number)
            self._cursor = number + 1
            self._budget.tick()
            readings = lookback.readings(number)
            if number in self._waiting:
                yield self._merge(second, number, readings)
            elif readings:
                second.pass_over(number, readings)
            self._repeat_accepts(number)
        if len(numbers) <= most:
            self.detector.restore_state(second.save_state())
            self._cursor = self.state.unsettled = None

    def _move_to(self, number: int) -> None:
        """Renew the kept states up to a tick. A kill then loses none of the work before them."""
        assert self._lookback and self._second and self._cursor is not None
        if renewed := self._lookback.renew(self._cursor, number, self._second):
            self.state.unsettled = renewed
            self._budget.states(self._lookback.flush(_MOST_UNWRITTEN))

    def _repeat_accepts(self, number: int) -> None:
        assert self._second
        for after, place in self.state.accepts:
            if after == number:
                self._second.accept(place)

    def _merge(self, detector: Detector, number: int, readings: TickReadings) -> list[Verdict]:
        """Judge a tick with the readings that waited for it, and give only their verdicts."""
        assert self._lookback
        self._budget.late_tick()
        fresh, repeated = {}, []
        for place, reading, late in self._waiting.pop(number):
            self.busy[place] -= 1
            if not self.busy[place]:
                del self.busy[place]
            held = readings.setdefault(place, [])
            if any(other.time == reading.time for other in held):
                repeated.append(detector.judge_by_rules(place, reading, Reason.REPEATED))
            else:
                held.append(reading)
                held.sort(key=lambda reading: reading.time)
                fresh[reading.sensor, reading.time] = late
        readings = dict(sorted(readings.items()))
        self._lookback.replace(number, readings)
        return [
            structs.replace(v, reasons=(*v.reasons, Reason.LATE)) if fresh[v.sensor, v.time] else v
            for v in _judge(detector, number, readings, {})
            if (v.sensor, v.time) in fresh
        ] + repeated


def _judge(
    detector: Detector,
    number: int,
    readings: Mapping[int, Sequence[Reading]],
    absent: Mapping[int, Reading],
) -> list[Verdict]:
    firsts = {place: held[0] for place, held in readings.items()}
    if absent:
        firsts = dict(sorted({**firsts, **absent}.items()))
    verdicts = detector.judge_tick(number, firsts)
    if absent:
        verdicts = [
            structs.replace(verdict, absent=True) if place in absent else verdict
            for place, verdict in zip(firsts, verdicts, strict=True)
        ]
    for place, held in readings.items():
        for reading in held[1:]:
            verdicts.append(detector.judge_extra(place, reading))
    return verdicts
