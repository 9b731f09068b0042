"""The chain from readings to verdicts and alerts, shared by the gateway and `detect`."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import compress, pairwise

from ..bundle.loading import Bundle
from ..detection.detector import DetectorState
from ..records import Alert, Flag, Reading, Reason, Verdict
from ..times import SECOND
from .alerting.episodes import OPEN_AFTER
from .arrival.ticks import Tick, TickTimeouts
from .late.timeline import Timeline
from .packing import pack, unpack
from .reporting import Reporting
from .results import Results
from .saved import Saved
from .timing import Arrival, NewInterval, Timing

# A new bundle's detector is shown this much of the past, so that it knows of open faults.
_WARMING_TICKS = 200


class Pipeline:
    """Passes one bundle's readings through three stages, each of which keeps its own state.

    `Timing` puts them into ticks, the `Timeline` judges those, and `Reporting` makes alerts of the
    verdicts. `now` is seconds on any clock that does not step.
    """

    def __init__(self, bundle: Bundle, arrival: Arrival | None = None) -> None:
        spec = bundle.spec
        arrival = arrival or Arrival(TickTimeouts(spec.interval_seconds))
        self._timing = timing = Timing(spec, arrival)
        self._timeline = Timeline(bundle, arrival.lookback, arrival.timeouts)
        self._reporting = reporting = Reporting(spec, timing.grid.interval, timing.places)
        self.grid, self.coverage, self.alerter = timing.grid, reporting.coverage, reporting.alerter
        self._bundle_id, self._wait = bundle.id, arrival.timeouts.wait
        self._warming = spec.window + _WARMING_TICKS
        self.changed = False  # whether `save` would give more than what can be learnt again

    @property
    def time(self) -> int | None:
        """The stream's clock: the time of the latest closed tick."""
        return self._timing.time

    @property
    def rerunning(self) -> bool:
        """Whether `advance` has work left that waits for nothing."""
        return self._timeline.rerunning

    def stale_sensors(self) -> tuple[str, ...]:
        """The sensors whose forecasts have been far worse than in training, for days."""
        stale = compress(self._timing.names, self._timeline.detector.stale())
        return tuple(name for name in stale if name in self._timing.places)

    def changed_intervals(self) -> dict[str, int]:
        """The time between readings of the sensors that are now slower than in training."""
        return self._timing.changed_intervals()

    def open_alerts(self) -> list[Alert]:
        """The alerts that are open, with all that is known of them by now. Clocks come first."""
        return self._reporting.open_alerts()

    def usual_lag(self, sensor: str) -> int:
        """How long, in microseconds, the oldest of a sensor's upload has usually waited."""
        place = self._timing.places.get(sensor)
        return 0 if place is None else self._timing.usual_lag(place)

    def detector_state(self) -> DetectorState:
        """All that the next tick's verdicts depend on."""
        return self._timeline.detector.save_state()

    def add(self, reading: Reading, now: float, host_time: int | None = None) -> None:
        """Take a reading. Given the host's time it has just arrived, and its timing is noted."""
        timing = self._timing
        place = timing.places.get(reading.sensor)
        if place is None:  # it is retired, or was waiting when the bundle changed
            self._reporting.add_aside([Verdict.bare(reading, Flag.NOT_EVALUATED, Reason.RETIRED)])
            return
        self.coverage.hear(reading.sensor)
        if host_time is not None:
            if not timing.believes(place, reading, host_time):
                self._reject(place, reading, Reason.BAD_TIME)
                return
            if timing.has_run_ahead(place, reading, host_time, self._timeline.reaches):
                self._restart_clock()
        if not timing.hold(place, reading, now, host_time):
            self._take_late(place, reading, now)
        if host_time is not None:
            timing.measure_clock(place, reading, host_time)

    def advance(self, now: float) -> None:
        """Judge the ticks that are complete or have waited long enough, and late readings."""
        timeline, count = self._timeline, 0
        for tick in self._timing.close_ready(now):
            if not tick.stray and not timeline.busy.keys().isdisjoint(tick.readings):
                self._report_late(timeline.hurry(now))  # a sensor's older readings go first
            self._judge(tick, now)
            count += 1
        self._report_late(timeline.rerun(now, count))
        offsets, time = self._timing.review_clocks(now)
        if offsets:
            self._reporting.name_clocks(offsets, time)

    def flush(self, before: float = float("inf")) -> None:
        """Judge late readings, and the open ticks before the numbered one, without waiting."""
        self._report_late(self._timeline.finish())
        for tick in self._timing.close_before(before):
            self._judge(tick, 0.0)

    def play(self, readings: Iterable[Reading]) -> Iterator[None]:
        """Judge a whole record, given in time order, pausing after each tick for `take`."""
        current = None
        for reading in readings:
            tick = self.grid.tick(reading.time)
            if tick != current:
                self.flush(tick)
                yield
                current = tick
            self.add(reading, 0.0)
        self.flush()
        yield

    def notice_silence(self, seconds: float, time: int) -> None:
        """Alert on the site, if even its promptest sensor is overdue after `seconds` with none.

        `time` stands in for the start of the silence where nothing has ever been heard.
        """
        timing, interval = self._timing, self.grid.interval / SECOND
        if seconds < OPEN_AFTER * interval or not timing.places:
            return
        since = time if timing.closed is None else self.grid.time(timing.closed + 1)
        sensors, readings = self._reporting.site_patience(since)
        overdue = min(timing.overdue_seconds(timing.places[name], readings) for name in sensors)
        if seconds >= overdue + self._wait:
            self._reporting.site_silent(since, since + round((seconds - interval) * SECOND))
            self._reporting.add(timing.absent_in_silence(seconds, OPEN_AFTER))

    def accept(self, sensor: str) -> None:
        """Take a sensor's present behaviour as normal, on an operator's word."""
        place = self._timing.places[sensor]
        self._timeline.accept(place, self._timing.closed)
        latest = max(self._timing.latest[place], 0)
        self._reporting.accept(sensor, latest, max(self.time or 0, latest))

    def take(self) -> Results:
        """Hand over the verdicts and alerts made since the last call."""
        results = self._reporting.take()
        self.coverage.follow(results.verdicts)
        return results

    def save(self) -> bytes:
        """The state after the latest closed tick. Readings with no verdict are not part of it."""
        self.changed = False
        detector, replay_from = self._timeline.save()
        return pack(
            Saved(
                bundle=self._bundle_id,
                detector=detector,
                timeline=self._timeline.state,
                replay_from=replay_from,
                **self._timing.save(),
                **self._reporting.save(),
            )
        )

    def restore(
        self,
        state: bytes | None,
        recent: Callable[[int], Iterable[Reading]] = lambda _: (),
        joining: Mapping[str, int] | None = None,
    ) -> None:
        """Continue from `save`; then `add` again the readings that had no verdict.

        With another bundle, alerts carry over, and the detector is warmed up on `recent`, which
        gives the judged readings since a time, in order. `joining` has the latest time of each
        sensor that no bundle had before. There is no `state` before a site's first bundle.
        """
        timing = self._timing
        if state is None:
            self._timeline.begin()  # the lookback may be that of a bundle which judged nothing
            if joining:
                self._warm_up(joining, recent)
                self._reporting.forget()
            return
        saved = unpack(state, Saved)
        if saved.bundle != self._bundle_id:
            self._warm_up(saved.latest or joining or {}, recent)
            saved.latest |= joining or {}
        else:
            timing.restore_ticks(saved)
            self._timeline.restore(saved.timeline, saved.detector, saved.replay_from)
            if not saved.interval and timing.closed is not None:  # state format 1 had no lookback
                self._timeline.begin(timing.closed + 1)
                self.changed = True
        timing.restore_sensors(saved)
        steps = {name: timing.step(place) for name, place in timing.places.items()}
        self._reporting.restore(saved, steps, self.time or 0)

    def _warm_up(
        self, judged: Mapping[str, int], recent: Callable[[int], Iterable[Reading]]
    ) -> None:
        self._timeline.begin()
        self.changed = True
        if judged:
            latest = max(judged.values())
            for reading in recent(latest - self._warming * self.grid.interval):
                if reading.sensor in self._timing.places and reading.time <= latest:
                    self.add(reading, 0.0)
            self.flush()
            self._reporting.take()  # these were published under the earlier bundle
            self._timing.skip_to(latest)

    def _restart_clock(self) -> None:
        self.flush()
        self._timing.restart()
        self._timeline.restart_clock()
        self.changed = True

    def _judge(self, tick: Tick, now: float) -> None:
        """Judge a tick that has just closed, and report what is missing from it or before it."""
        timing, timeline, reporting = self._timing, self._timeline, self._reporting
        if tick.stray:
            for place, held in tick.readings.items():
                for reading in held:
                    self._reject(place, reading, Reason.BAD_TIME)
            return
        self.changed, readings, repeated = True, {}, []
        for place, held in tick.readings.items():
            if place in timeline.busy:  # it follows its sensor's late readings
                for reading in held:
                    timeline.hold(tick.number, place, reading, now, late=False)
            elif len(held) == 1:
                readings[place] = held
            else:
                readings[place] = held[:1] + [b for a, b in pairwise(held) if a.time != b.time]
                repeated += [(place, b) for a, b in pairwise(held) if a.time == b.time]
        after_hole = tick.skipped > 0 and reporting.is_hole((tick.skipped + 1) * self.grid.interval)
        absent = timing.absent(tick, after_hole, {*timeline.busy, *readings})
        time = min(held[0].time for held in tick.readings.values())
        # Only a new tick ends the site's silence. A straggler from before it shows no life.
        reporting.site_heard(time, absent.holes)
        reporting.add(absent.overdue)
        missing = {place: Reading(time, timing.names[place], None) for place in absent.now}
        self._report(verdicts := timeline.judge(tick.number, readings, missing))
        reporting.follow_events(verdicts, late=False)
        for place, reading in repeated:
            self._reject(place, reading, Reason.REPEATED)

    def _take_late(self, place: int, reading: Reading, now: float) -> None:
        """Take a reading whose tick has been judged without it."""
        timing, timeline = self._timing, self._timeline
        latest, number, closed = timing.latest[place], self.grid.tick(reading.time), timing.closed
        assert closed is not None
        follows = latest < reading.time and self.grid.tick(latest) == number == closed
        if reading.time == latest:
            self._reject(place, reading, Reason.REPEATED)
        elif follows and not timeline.rerunning and place not in timeline.busy:
            self._report([timeline.judge_extra(number, place, reading)])
        elif timeline.reaches(number, closed):
            timeline.hold(number, place, reading, now, late=not follows)
            if not timing.fill(place, number):
                self._note_filled(place, number)
        else:
            self._reject(place, reading, Reason.LATE)
            self._note_filled(place, number)

    def _note_filled(self, place: int, number: int) -> None:
        start = self.grid.time(number) - self.grid.interval // 2
        end = start + self._timing.step(place)
        self._reporting.note_filled(self._timing.names[place], start, end)

    def _report(self, verdicts: list[Verdict]) -> None:
        """Verdicts come after those of the owed readings that they show to be lost."""
        for found in self._timing.follow(verdicts):
            if isinstance(found, NewInterval):
                self._reporting.change_interval(found.sensor, found.step, found.time)
            else:
                self._reporting.add(found)
        self._reporting.add(verdicts)

    def _report_late(self, ticks: Iterable[list[Verdict]]) -> None:
        unsettled = self._timeline.state.unsettled
        for verdicts in ticks:
            self._reporting.add_aside(v for v in verdicts if Reason.REPEATED in v.reasons)
            self._report([v for v in verdicts if Reason.REPEATED not in v.reasons])
            self._reporting.follow_events(verdicts, late=True)
        self.changed |= unsettled != self._timeline.state.unsettled

    def _reject(self, place: int, reading: Reading, why: Reason) -> None:
        """A reading that has no place in the stream gets only the rules."""
        self._reporting.add_aside([self._timeline.detector.judge_by_rules(place, reading, why)])


def run_record(bundle: Bundle, readings: Iterable[Reading]) -> Iterator[Results]:
    """Run a whole record, given in time order, as a gateway would have."""
    pipeline = Pipeline(bundle)
    return (pipeline.take() for _ in pipeline.play(readings))
