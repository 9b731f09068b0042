"""The chain from readings to verdicts and alerts, shared by the gateway and `detect`."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import compress, pairwise

import msgspec

from ..bundle.loading import Bundle
from ..detection.detector import DetectorState
from ..records import Alert, Flag, Reading, Reason, RiverEvent, Verdict
from ..times import SECOND, parse_time
from .alerting.alerts import OPEN_AFTER, Alerter
from .alerting.events import EventReporter
from .alerting.wording import SITE
from .alerting.wrong_clocks import ClockAlerter
from .arrival.absence import Absences, AbsenceState
from .arrival.align import Aligner, Tick, TickTimeouts
from .arrival.clocks import is_believable, was_misled
from .arrival.offsets import ClockWatch
from .arrival.rhythm import NEVER, Rhythm, Rhythms
from .coverage import Coverage
from .grid import Grid
from .lookback import Lookback
from .saved import Saved
from .timeline import Timeline

# A new bundle's detector is shown this much of the past, so that it knows of open faults.
_WARMING_TICKS = 200


@dataclass(frozen=True)
class Arrival:
    """How readings come to a gateway."""

    timeouts: TickTimeouts
    lookback: Lookback | None = None  # without it, a late reading gets only the rules
    upload_seconds: Mapping[str, float] = field(default_factory=dict)  # where it is not learned
    right_clocks: Collection[str] = ()  # sensors whose clocks are not to be doubted


@dataclass
class Results:
    """What the pipeline has produced since it was last asked."""

    verdicts: list[Verdict] = field(default_factory=list)
    alerts: list[Alert] = field(default_factory=list)
    events: list[RiverEvent] = field(default_factory=list)
    # A sensor and a span of time in which it may have been called missing, and has since reported.
    filled: list[tuple[str, int, int]] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.verdicts or self.alerts or self.events)


class Pipeline:
    """Align, detect, alert. `now` is seconds on any clock that does not step."""

    def __init__(self, bundle: Bundle, arrival: Arrival | None = None) -> None:
        spec = bundle.spec
        arrival = arrival or Arrival(TickTimeouts(spec.interval_seconds))
        self.grid = grid = Grid.of(spec)
        self._bundle_id = bundle.id
        self._trained = parse_time(spec.provenance.last)
        self._warming = spec.window + _WARMING_TICKS
        self._names = names = spec.sensors
        self._places = {name: place for place, name in enumerate(names)}
        self._periods = periods = [spec.scaling[name].period for name in names]
        self._timeouts, self._lookback = arrival.timeouts, arrival.lookback
        self._rhythms = Rhythms(grid, periods, [arrival.upload_seconds.get(n) for n in names])
        self._aligner = Aligner(grid, periods, self._timeouts, self._rhythms)
        self._absences = Absences(grid, periods, self._rhythms)
        self._clocks = ClockWatch(grid, periods, {self._places[n] for n in arrival.right_clocks})
        self._timeline = Timeline(bundle, self._lookback)
        steps = {name: period * grid.interval for name, period in zip(names, periods, strict=True)}
        self._alerter = Alerter(spec.units, spec.severities, steps)
        self._clock_alerter = ClockAlerter()
        self._reporter = EventReporter()
        self._latest = [NEVER] * len(names)  # the time of each sensor's latest judged reading
        self._results = Results()
        self.coverage = Coverage()
        self.changed = False  # whether `save` would give more than what can be learnt again
        if self._lookback and not self._lookback.begun:
            self._timeline.begin()

    @property
    def time(self) -> int | None:
        """The stream's clock: the time of the latest closed tick."""
        closed = self._aligner.state.closed
        return None if closed is None else self.grid.time(closed)

    @property
    def rerunning(self) -> bool:
        """Whether `advance` has work left that waits for nothing."""
        return self._timeline.rerunning

    def stale_sensors(self) -> tuple[str, ...]:
        """The sensors whose forecasts have been far worse than in training, for days."""
        return tuple(compress(self._names, self._timeline.detector.stale()))

    def open_alerts(self) -> list[Alert]:
        """The alerts that are open, with all that is known of them by now. Clocks come first."""
        return self._clock_alerter.state + self._alerter.open_alerts()

    def usual_lag(self, sensor: str) -> int:
        """How long, in microseconds, the oldest of a sensor's upload has usually waited."""
        place = self._places.get(sensor)
        return 0 if place is None else self._rhythms.lags[place] * self.grid.interval

    def detector_state(self) -> DetectorState:
        """All that the next tick's verdicts depend on."""
        return self._timeline.detector.save_state()

    def add(self, reading: Reading, now: float, host_time: int | None = None) -> None:
        """Take a reading. Given the host's time it has just arrived, and its timing is noted."""
        place = self._places.get(reading.sensor)
        if place is None:  # it was waiting when the bundle changed
            self._results.verdicts.append(Verdict.bare(reading, Flag.NOT_EVALUATED, Reason.RETIRED))
            return
        self.coverage.hear(reading.sensor)
        if host_time is not None and not self._admit(place, reading, host_time):
            return
        early = self._clocks.early(place, reading.time, host_time)
        if not self._aligner.add(place, reading, now, host_time, early):
            self._take_late(place, reading, now)
        if host_time is not None:
            self._clocks.hear(place, reading.time, host_time, self.grid.time(self._rhythms.front))

    def advance(self, now: float) -> None:
        """Judge the ticks that are complete or have waited long enough, and late readings."""
        timeline, timeouts, count = self._timeline, self._timeouts, 0
        after = self._aligner.state.closed
        for tick in self._aligner.close_ready(now):
            if not tick.stray and not timeline.busy.keys().isdisjoint(tick.readings):
                self._rerun(timeline.rerun(now, 0, 0, 0))  # a sensor's older readings go first
            self._judge(tick, after, now)
            after, count = self._aligner.state.closed, count + 1
        self._rerun(
            timeline.rerun(now, min(timeouts.settle, timeouts.wait), timeouts.catch_up, count)
        )
        if changes := self._clocks.review(now, self._rhythms.front):
            self._name_clocks(changes)

    def flush(self, before: float = float("inf")) -> None:
        """Judge late readings, and the open ticks before the numbered one, without waiting."""
        self._rerun(self._timeline.finish())
        after = self._aligner.state.closed
        for tick in self._aligner.close_before(before):
            self._judge(tick, after, 0.0)
            after = tick.number

    def notice_silence(self, seconds: float, time: int) -> None:
        """Alert on the site, if even its promptest sensor is overdue after `seconds` with none.

        `time` stands in for the start of the silence where nothing has ever been heard.
        """
        interval = self.grid.interval / SECOND
        if seconds < OPEN_AFTER * interval:
            return
        closed = self._aligner.state.closed
        since = time if closed is None else self.grid.time(closed + 1)
        ticks = min(
            self._alerter.tolerated(SITE, since) * period + self._rhythms.allowance(place)
            for place, period in enumerate(self._periods)
        )
        if seconds >= ticks * interval + self._timeouts.wait:
            self._results.alerts += self._alerter.site_silent(since)
            if closed is not None:
                self._absences.silent_until(closed + int(seconds / interval), OPEN_AFTER)

    def accept(self, sensor: str) -> None:
        """Take a sensor's present behaviour as normal, on an operator's word."""
        place = self._places[sensor]
        self._timeline.accept(place, self._aligner.state.closed)
        latest = max(self._latest[place], 0)
        self._results.alerts += self._alerter.accept(sensor, latest, max(self.time or 0, latest))

    def take(self) -> Results:
        """Hand over the verdicts and alerts made since the last call."""
        results, self._results = self._results, Results()
        self.coverage.follow(results.verdicts)
        return results

    def save(self) -> bytes:
        """The state after the latest closed tick. Readings with no verdict are not part of it."""
        names, self.changed = self._names, False
        saved = Saved(
            self._bundle_id,
            self._aligner.state,
            self.detector_state(),
            self._alerter.state,
            self._reporter.state,
            {name: time for name, time in zip(names, self._latest, strict=True) if time != NEVER},
            self.grid.interval,
            self._timeline.state,
            self._absences.state,
            dict(zip(names, self._rhythms.state, strict=True)),
            {names[place]: clock for place, clock in self._clocks.state.items()},
            self._clock_alerter.state,
            self.coverage.state,
        )
        return msgspec.msgpack.encode(saved)

    def restore(
        self, state: bytes, recent: Callable[[int], Iterable[Reading]] = lambda _: ()
    ) -> None:
        """Continue from `save`; then `add` again the readings that had no verdict.

        With another bundle, alerts carry over, and the detector is warmed up on `recent`, which
        gives the judged readings since a time, in order.
        """
        saved, places = msgspec.msgpack.decode(state, type=Saved), self._places
        if saved.bundle != self._bundle_id:
            self._warm_up(saved.latest, recent)
        else:
            self._aligner.state, self._absences.state = saved.aligner, saved.absences
            self._timeline.detector.restore_state(saved.detector)
            self._timeline.state = saved.timeline
            if not saved.interval and saved.aligner.closed is not None:  # it had no lookback
                self._timeline.begin(saved.aligner.closed + 1)
                self.changed = True
        if saved.interval == self.grid.interval:
            self._rhythms.restore([saved.rhythms.get(name) or Rhythm() for name in self._names])
        self._rhythms.resume(self._aligner.state.closed)
        self._alerter.state, self._reporter.state = saved.alerts, saved.events
        self._clock_alerter.state = saved.clock_alerts
        self._clocks.state = {places[n]: clock for n, clock in saved.clocks.items() if n in places}
        self.coverage.state = {n: tally for n, tally in saved.coverage.items() if n in places}
        self._latest = [saved.latest.get(name, NEVER) for name in self._names]
        gone = {name: 0 for name in saved.clocks if name not in places}
        self._results.alerts += self._clock_alerter.follow(gone, self.time or 0)
        self._results.alerts += self._alerter.retire_others(self.time or 0)

    def _warm_up(self, judged: dict[str, int], recent: Callable[[int], Iterable[Reading]]) -> None:
        self._timeline.begin()
        self.changed = True
        if judged:
            latest = max(judged.values())
            for reading in recent(latest - self._warming * self.grid.interval):
                if reading.sensor in self._places and reading.time <= latest:
                    self.add(reading, 0.0)
            self.flush()
            self._results, self._absences.state = Results(), AbsenceState()
            self._aligner.state.closed = self.grid.tick(latest)

    def _admit(self, place: int, reading: Reading, host: int) -> bool:
        """Weigh an arrival's time against the stream's and the host's. False if it cannot be."""
        stream = self.time
        if not is_believable(reading.time, stream, host, self._trained):
            self._clocks.hear(place, reading.time, host, stream or host)
            self._reject(place, reading, Reason.BAD_TIME)
            return False
        if was_misled(reading.time, stream, host, self.grid.interval):
            closed = self._aligner.state.closed or 0
            # A sensor that is slow or has been away may simply be sending its backlog.
            prompt = self._aligner.state.live[place] and not self._rhythms.lags[place]
            if prompt or not self._timeline.reaches(self.grid.tick(reading.time), closed):
                self._rewind()
        return True

    def _rewind(self) -> None:
        self.flush()
        self._aligner.restart()
        self._timeline.detector.restart_clock()
        self._timeline.begin()
        self._absences.state = AbsenceState()
        self._latest, self.changed = [NEVER] * len(self._names), True

    def _reject(self, place: int, reading: Reading, why: Reason) -> None:
        self._results.verdicts.append(self._timeline.detector.judge_by_rules(place, reading, why))

    def _judge(self, tick: Tick, after: int | None, now: float) -> None:
        """Judge the tick that closed next after the numbered one."""
        number, timeline, readings = tick.number, self._timeline, {}
        if tick.stray:
            for place, held in tick.readings.items():
                for reading in held:
                    self._reject(place, reading, Reason.BAD_TIME)
            return
        self.changed, repeated = True, []
        for place, held in tick.readings.items():
            if place in timeline.busy:  # it follows its sensor's late readings
                for reading in held:
                    timeline.hold(number, place, reading, now, late=False)
            elif len(held) == 1:
                readings[place] = held
            else:
                readings[place] = held[:1] + [b for a, b in pairwise(held) if a.time != b.time]
                repeated += [(place, b) for a, b in pairwise(held) if a.time == b.time]
        missing = self._absences.close(tick, after, self._aligner.newest, self._latest)
        for first, last in self._absences.holes(number):
            self._results.alerts += self._alerter.site_hole(*map(self.grid.time, (first, last + 1)))
        self._emit_missing(
            self._absences.overdue(number, set(missing), {*timeline.busy, *readings})
        )
        time = min(held[0].time for held in tick.readings.values())
        absent = {place: Reading(time, self._names[place], None) for place in missing}
        verdicts = timeline.judge(number, readings, absent)
        self._emit(verdicts)
        self._results.events += self._reporter.follow(verdicts)
        for place, reading in repeated:
            self._reject(place, reading, Reason.REPEATED)

    def _take_late(self, place: int, reading: Reading, now: float) -> None:
        """Take a reading whose tick has been judged without it."""
        latest, number = self._latest[place], self.grid.tick(reading.time)
        closed, timeline = self._aligner.state.closed, self._timeline
        assert closed is not None
        follows = latest < reading.time and self.grid.tick(latest) == number == closed
        if reading.time == latest:
            self._reject(place, reading, Reason.REPEATED)
        elif follows and not timeline.rerunning and place not in timeline.busy:
            self._emit([timeline.judge_extra(number, place, reading)])
        elif timeline.reaches(number, closed):
            timeline.hold(number, place, reading, now, late=not follows)
            if not self._absences.fill(place, number, closed):
                start = self.grid.time(number) - self.grid.interval // 2
                end = start + self._periods[place] * self.grid.interval
                self._results.filled.append((reading.sensor, start, end))
        else:
            self._reject(place, reading, Reason.LATE)

    def _rerun(self, ticks: Iterable[list[Verdict]]) -> None:
        unsettled = self._timeline.state.unsettled
        for verdicts in ticks:
            self._results.verdicts += [v for v in verdicts if Reason.REPEATED in v.reasons]
            self._emit([v for v in verdicts if Reason.REPEATED not in v.reasons])
            self._results.events += self._reporter.follow_late(verdicts)
        self.changed |= unsettled != self._timeline.state.unsettled

    def _emit(self, verdicts: list[Verdict]) -> None:
        """Give out verdicts, after those of the owed readings that they show to be lost."""
        places, latest, owed = self._places, self._latest, self._absences.state.owed
        for verdict in verdicts:
            if not verdict.absent and verdict.time > latest[place := places[verdict.sensor]]:
                if place in owed:
                    lost = self._absences.passed(place, verdict.time, latest[place])
                    self._emit_missing((place, number) for number in lost)
                latest[place] = verdict.time
        self._results.verdicts += verdicts
        self._results.alerts += self._alerter.follow(verdicts)

    def _emit_missing(self, owed: Iterable[tuple[int, int]]) -> None:
        verdicts = [
            Verdict.missing(self.grid.time(number), self._names[place]) for place, number in owed
        ]
        self._results.verdicts += verdicts
        self._results.alerts += self._alerter.follow(verdicts)

    def _name_clocks(self, changes: dict[int, int]) -> None:
        time = self.time or self.grid.time(max(self._rhythms.front, 0))
        if max(changes.values()) > 0 and not self._clocks.is_live:
            self._rhythms.discount(max(changes.values()) // self.grid.interval)
        named = {self._names[place]: offset for place, offset in sorted(changes.items())}
        self._results.alerts += self._clock_alerter.follow(named, time)


def run_record(bundle: Bundle, readings: Iterable[Reading]) -> Iterator[Results]:
    """Run a whole record, given in time order, as a gateway would have."""
    pipeline, current = Pipeline(bundle), None
    for reading in readings:
        tick = pipeline.grid.tick(reading.time)
        if tick != current:
            pipeline.flush(tick)
            yield pipeline.take()
            current = tick
        pipeline.add(reading, 0.0)
    pipeline.flush()
    yield pipeline.take()
