"""The chain from readings to verdicts and alerts, shared by the gateway and `detect`."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import compress

import msgspec
from msgspec import Struct, structs

from ..bundle.loading import Bundle
from ..detection.detector import Detector, DetectorState
from ..records import Alert, Flag, Reading, Reason, RiverEvent, Verdict
from ..times import SECOND, parse_time
from .alerts import OPEN_AFTER, Alerter, AlertState
from .align import Aligner, AlignerState, Patience, Tick
from .clocks import is_believable, was_misled
from .events import EventReporter, EventState
from .grid import Grid
from .wording import Ending

# A new bundle's detector is shown this much of the past, so that it knows of open faults.
_WARMING_TICKS = 200


@dataclass
class Results:
    """What the pipeline has produced since it was last asked."""

    verdicts: list[Verdict] = field(default_factory=list)
    alerts: list[Alert] = field(default_factory=list)
    events: list[RiverEvent] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.verdicts or self.alerts or self.events)


class _Saved(Struct):
    bundle: str
    aligner: AlignerState
    detector: DetectorState
    alerts: AlertState
    events: EventState
    latest: dict[str, int]


class Pipeline:
    """Align, detect, alert. `now` is seconds on any clock that does not step."""

    def __init__(self, bundle: Bundle, patience: Patience | None = None) -> None:
        spec = bundle.spec
        self.grid = Grid.of(spec)
        self._bundle_id = bundle.id
        self._trained = parse_time(spec.provenance.last)
        self._warming = spec.window + _WARMING_TICKS
        self._names = spec.sensors
        self._places = {name: place for place, name in enumerate(spec.sensors)}
        self._periods = [spec.scaling[name].period for name in spec.sensors]
        self._patience = patience or Patience(spec.interval_seconds)
        self._aligner = Aligner(self.grid, self._periods, self._patience)
        self._detector = Detector(bundle)
        self._alerter = Alerter(spec.units, spec.severities)
        self._reporter = EventReporter()
        self._latest: dict[str, int] = {}  # the time of each sensor's latest judged reading
        self._results = Results()

    @property
    def time(self) -> int | None:
        """The stream's clock: the time of the latest closed tick."""
        closed = self._aligner.state.closed
        return None if closed is None else self.grid.time(closed)

    def stale_sensors(self) -> tuple[str, ...]:
        """The sensors whose forecasts have been far worse than in training, for days."""
        return tuple(compress(self._names, self._detector.stale()))

    def open_alerts(self) -> list[Alert]:
        """The alerts that are open, with all that is known of them by now."""
        return self._alerter.open_alerts()

    def add(self, reading: Reading, now: float, host_time: int | None = None) -> None:
        """Take a reading. Given the host's time, its own is checked against that."""
        place = self._places.get(reading.sensor)
        if place is None:  # it was waiting when the bundle changed
            bare = (None, None, None, Flag.NOT_EVALUATED, (Reason.RETIRED,))
            self._results.verdicts.append(
                Verdict(reading.time, reading.sensor, reading.value, *bare)
            )
            return
        if host_time is not None:
            if not is_believable(reading.time, self.time, host_time, self._trained):
                self._reject(place, reading, Reason.BAD_TIME)
                return
            # A sensor that has been away may simply be sending its backlog.
            live = self._aligner.state.live[place]
            if live and was_misled(reading.time, self.time, host_time, self.grid.interval):
                self._rewind()
        if not self._aligner.add(place, reading, now):
            self._judge_leftover(place, reading)

    def advance(self, now: float) -> None:
        """Judge the ticks that are complete or have waited long enough."""
        for tick in self._aligner.close_ready(now):
            self._judge(tick)

    def flush(self, before: float = float("inf")) -> None:
        """Judge the open ticks before the numbered one without waiting."""
        for tick in self._aligner.close_before(before):
            self._judge(tick)

    def notice_silence(self, seconds: float, time: int) -> None:
        """Alert on the sensors that are overdue after `seconds` with no reading from any.

        `time` stands in for the start of the silence where nothing has ever been heard.
        """
        interval = self.grid.interval / SECOND
        if seconds < OPEN_AFTER * interval:
            return
        since = time if self.time is None else self.time + self.grid.interval
        for name, period in zip(self._names, self._periods, strict=True):
            if seconds >= OPEN_AFTER * period * interval + self._patience.wait:
                self._results.alerts += self._alerter.silent(name, since)

    def accept(self, sensor: str) -> None:
        """Take a sensor's present behaviour as normal, on an operator's word."""
        self._detector.accept(self._places[sensor])
        self._results.alerts += self._alerter.close(
            sensor, self._latest.get(sensor, 0), Ending.OPERATOR
        )

    def take(self) -> Results:
        """Hand over the verdicts and alerts made since the last call."""
        results, self._results = self._results, Results()
        return results

    def save(self) -> bytes:
        """The state after the latest closed tick. Readings in open ticks are not part of it."""
        saved = _Saved(
            self._bundle_id,
            self._aligner.state,
            self._detector.save_state(),
            self._alerter.state,
            self._reporter.state,
            self._latest,
        )
        return msgspec.msgpack.encode(saved)

    def restore(
        self, state: bytes, recent: Callable[[int], Iterable[Reading]] = lambda _: ()
    ) -> None:
        """Continue from `save`; then `add` again the readings that had no verdict.

        With another bundle, alerts carry over, and the detector is warmed up on `recent`, which
        gives the judged readings since a time, in order.
        """
        saved = msgspec.msgpack.decode(state, type=_Saved)
        if saved.bundle == self._bundle_id:
            self._aligner.state = saved.aligner
            self._detector.restore_state(saved.detector)
        elif saved.latest:
            latest = max(saved.latest.values())
            for reading in recent(latest - self._warming * self.grid.interval):
                if reading.sensor in self._places and reading.time <= latest:
                    self.add(reading, 0.0)
            self.flush()
            self.take()
            self._aligner.state.closed = self.grid.tick(latest)
        self._alerter.state, self._reporter.state = saved.alerts, saved.events
        self._latest = {name: time for name, time in saved.latest.items() if name in self._places}
        self._results.alerts += self._alerter.retire_others(self.time or 0)

    def _rewind(self) -> None:
        self.flush()
        self._aligner.restart()
        self._detector.restart_clock()
        self._latest.clear()

    def _reject(self, place: int, reading: Reading, why: Reason) -> None:
        self._results.verdicts.append(self._detector.judge_by_rules(place, reading, why))

    def _judge(self, tick: Tick) -> None:
        if tick.stray:
            for place, held in tick.readings.items():
                for reading in held:
                    self._reject(place, reading, Reason.BAD_TIME)
            return
        firsts = {place: held[0] for place, held in tick.readings.items()}
        time = min(reading.time for reading in firsts.values())
        self._latest.update((reading.sensor, reading.time) for reading in firsts.values())
        if tick.absent:
            firsts |= {place: Reading(time, self._names[place], None) for place in tick.absent}
            firsts = dict(sorted(firsts.items()))
        verdicts = self._detector.judge_tick(tick.number, firsts)
        if tick.absent:
            verdicts = [
                verdict if place in tick.readings else structs.replace(verdict, absent=True)
                for place, verdict in zip(firsts, verdicts, strict=True)
            ]
        self._emit(verdicts)
        self._results.events += self._reporter.follow(verdicts)
        for place, held in tick.readings.items():
            for reading in held[1:]:
                self._judge_leftover(place, reading)

    def _judge_leftover(self, place: int, reading: Reading) -> None:
        """Judge a reading whose tick has been judged without it."""
        latest, tick = self._latest.get(reading.sensor), self.grid.tick(reading.time)
        follows = latest is not None and latest < reading.time and self.grid.tick(latest) == tick
        if follows and tick == self._aligner.state.closed:
            self._latest[reading.sensor] = reading.time
            self._emit([self._detector.judge_extra(place, reading)])
        else:
            self._reject(place, reading, Reason.REPEATED if reading.time == latest else Reason.LATE)

    def _emit(self, verdicts: list[Verdict]) -> None:
        self._results.verdicts += verdicts
        self._results.alerts += self._alerter.follow(verdicts)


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
