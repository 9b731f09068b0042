"""The pipeline's first stage: when each reading belongs, and which readings have not come."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace

from ..bundle.spec import BundleSpec
from ..records import Flag, Reading, Verdict
from ..times import SECOND, parse_time
from .arrival.absence import Absences, AbsenceState
from .arrival.align import Aligner
from .arrival.clocks import is_believable, was_misled
from .arrival.intervals import Cadence, Intervals
from .arrival.offsets import ClockWatch
from .arrival.rhythm import NEVER, Rhythm, Rhythms
from .arrival.ticks import Tick, TickTimeouts
from .grid import Grid
from .late.lookback import Lookback
from .saved import Saved, SavedTiming


@dataclass(frozen=True)
class Arrival:
    """What a gateway's settings say of how its readings come."""

    timeouts: TickTimeouts
    lookback: Lookback | None = None  # without it, a late reading gets only the rules
    upload_seconds: Mapping[str, float] = field(default_factory=dict)  # where it is not learned
    right_clocks: Collection[str] = ()  # sensors whose clocks are not to be doubted
    retired: Collection[str] = ()  # sensors of the bundle that are no longer expected


@dataclass(frozen=True)
class Absent:
    """What the closing of a tick shows to be missing."""

    now: list[int]  # the sensors that are missing from this tick
    overdue: list[Verdict]  # on readings of earlier ticks
    holes: list[tuple[int, int]]  # the start and the end of each time with no reading at all


@dataclass(frozen=True)
class NewInterval:
    """A sensor has taken up another time between its readings, with the one at `time`."""

    sensor: str
    step: int
    time: int


class Timing:
    """Puts readings into ticks, and learns the sensors' intervals, upload rhythms and clocks.

    A sensor's `place` is its position in the bundle. `places` lacks the retired ones.
    """

    def __init__(self, spec: BundleSpec, arrival: Arrival) -> None:
        self.grid = grid = Grid.of(spec)
        self.names = names = spec.sensors
        self.places = {name: p for p, name in enumerate(names) if name not in arrival.retired}
        self._retired = set(range(len(names))).difference(self.places.values())
        self._trained = parse_time(spec.provenance.last)
        self._intervals = Intervals(spec)
        self._periods = periods = self._intervals.periods
        self._rhythms = Rhythms(grid, periods, [arrival.upload_seconds.get(n) for n in names])
        self._aligner = Aligner(grid, periods, arrival.timeouts, self._rhythms)
        self._absences = Absences(grid, periods, self._rhythms)
        self._clocks = ClockWatch(grid, periods, set(map(names.index, arrival.right_clocks)))
        self.latest = [NEVER] * len(names)  # the time of each sensor's latest judged reading

    @property
    def closed(self) -> int | None:
        """The number of the latest closed tick."""
        return self._aligner.state.closed

    @property
    def time(self) -> int | None:
        """The stream's clock: the time of the latest closed tick."""
        return None if (closed := self.closed) is None else self.grid.time(closed)

    def step(self, place: int) -> int:
        """The usual time between a sensor's readings."""
        return self._periods[place] * self.grid.interval

    def usual_lag(self, place: int) -> int:
        """How long the oldest reading of a sensor's upload has usually waited."""
        return self._rhythms.lags[place] * self.grid.interval

    def changed_intervals(self) -> dict[str, int]:
        """The time between readings of the sensors that are now slower than in training."""
        changed = self._intervals.changed().items()
        return {self.names[place]: step for place, step in changed if place not in self._retired}

    def overdue_seconds(self, place: int, readings: int) -> float:
        """How long a sensor is silent before it has missed so many readings."""
        ticks = readings * self._periods[place] + self._rhythms.allowance(place)
        return ticks * (self.grid.interval / SECOND)

    def believes(self, place: int, reading: Reading, host: int) -> bool:
        """Whether an arrival's time may enter the stream. If not, it still measures its clock."""
        stream = self.time
        if not (possible := is_believable(reading.time, stream, host, self._trained)):
            self._clocks.hear(place, reading.time, host, stream or host)
        return possible

    def has_run_ahead(
        self, place: int, reading: Reading, host: int, reaches: Callable[[int, int], bool]
    ) -> bool:
        """Whether an arrival and the host's clock show the stream's to be wrong.

        A sensor that is slow or has been away may only be sending its backlog, if a re-run
        `reaches` its tick from the latest.
        """
        if not was_misled(reading.time, self.time, host, self.grid.interval):
            return False
        is_prompt = self._aligner.state.live[place] and not self._rhythms.lags[place]
        return is_prompt or not reaches(self.grid.tick(reading.time), self.closed or 0)

    def hold(self, place: int, reading: Reading, now: float, host: int | None) -> bool:
        """Keep a reading until its tick closes. False if that has closed already."""
        early = self._clocks.early(place, reading.time, host)
        return self._aligner.add(place, reading, now, host, early)

    def measure_clock(self, place: int, reading: Reading, host: int) -> None:
        """Take the time of an arrival that has been held."""
        self._clocks.hear(place, reading.time, host, self.grid.time(self._rhythms.front))

    def review_clocks(self, now: float) -> tuple[dict[str, int], int]:
        """The sensors whose clocks' offsets have changed, with the new ones, and the time."""
        if not (changes := self._clocks.review(now, self._rhythms.front)):
            return {}, 0
        time = self.time or self.grid.time(max(self._rhythms.front, 0))
        if (lead := max(changes.values())) > 0 and not self._clocks.is_live:
            self._rhythms.discount(lead // self.grid.interval)
        return {self.names[place]: offset for place, offset in sorted(changes.items())}, time

    def close_ready(self, now: float) -> Iterator[Tick]:
        """Close the ticks that are complete or have waited long enough."""
        return self._aligner.close_ready(now)

    def close_before(self, number: float) -> Iterator[Tick]:
        """Close the ticks before `number`, without waiting."""
        return self._aligner.close_before(number)

    def absent(self, tick: Tick, after_hole: bool, heard: Collection[int]) -> Absent:
        """Take a tick that has just closed. The `heard` have readings that await a verdict."""
        absences, number = self._absences, tick.number
        if self._retired:
            tick = replace(tick, absent=[p for p in tick.absent if p not in self._retired])
        if after_hole:
            absences.note_gap(number - tick.skipped, number - 1)
        missing = absences.close(tick, self._aligner.newest, self.latest)
        holes = [(self.grid.time(a), self.grid.time(b + 1)) for a, b in absences.holes(number)]
        return Absent(missing, self._missing(absences.overdue(number, set(missing), heard)), holes)

    def absent_in_silence(self, seconds: float, grace: int) -> list[Verdict]:
        """Take a silence of the whole site that has its alert, and give the readings then lost."""
        if (closed := self.closed) is None:
            return []
        reached = closed + int(seconds / (self.grid.interval / SECOND))
        return self._missing(self._absences.silent_until(reached, grace))

    def fill(self, place: int, number: int) -> bool:
        """Take a reading that has come after its tick. True if it was not yet called missing."""
        return self._absences.fill(place, number, self.closed or 0)

    def follow(self, verdicts: Iterable[Verdict]) -> Iterator[list[Verdict] | NewInterval]:
        """Take verdicts. Gives the owed readings that they show to be lost, and new intervals."""
        places, latest, owed = self.places, self.latest, self._absences.state.owed
        for verdict in verdicts:
            if verdict.absent:
                continue
            if verdict.time > latest[place := places[verdict.sensor]]:
                if place in owed:
                    lost = self._absences.passed(place, verdict.time, latest[place])
                    yield self._missing((place, number) for number in lost)
                latest[place] = verdict.time
            if verdict.flag != Flag.MISSING and self._intervals.hear(place, verdict.time):
                self._aligner.change_period(place, self.grid.tick(verdict.time))
                self._clocks.expect(self._periods)
                yield NewInterval(verdict.sensor, self.step(place), verdict.time)

    def restart(self) -> None:
        """Let the next tick follow on from the last, though its time is earlier."""
        self._aligner.restart()
        self._intervals.restart()
        self._absences.restore(AbsenceState())
        self.latest = [NEVER] * len(self.names)

    def skip_to(self, time: int) -> None:
        """Go on after the tick of `time`, with nothing owed from before."""
        self._absences.restore(AbsenceState())
        self._aligner.skip_to(self.grid.tick(time))

    def save(self) -> SavedTiming:
        """This stage's part of the state."""
        names = self.names
        return SavedTiming(
            aligner=self._aligner.state,
            latest={n: time for n, time in zip(names, self.latest, strict=True) if time != NEVER},
            interval=self.grid.interval,
            absences=self._absences.state,
            rhythms=dict(zip(names, self._rhythms.state, strict=True)),
            clocks={names[place]: clock for place, clock in self._clocks.state.items()},
            cadences=dict(zip(names, self._intervals.state, strict=True)),
        )

    def restore_ticks(self, saved: Saved) -> None:
        """Take up the part that only the same bundle can use."""
        self._aligner.restore(saved.aligner)
        self._absences.restore(saved.absences, self._retired)

    def restore_sensors(self, saved: Saved) -> None:
        """Take up the part that is kept by name, and so outlasts a change of bundle."""
        names, places = self.names, self.places
        if saved.interval == self.grid.interval:
            self._rhythms.restore([saved.rhythms.get(name) or Rhythm() for name in names])
            self._intervals.restore([saved.cadences.get(name) or Cadence() for name in names])
        self._rhythms.resume(self.closed)
        self._clocks.expect(self._periods)
        self._clocks.restore({places[n]: clock for n, clock in saved.clocks.items() if n in places})
        self.latest = [saved.latest.get(name, NEVER) for name in names]

    def _missing(self, owed: Iterable[tuple[int, int]]) -> list[Verdict]:
        return [Verdict.missing(self.grid.time(number), self.names[p]) for p, number in owed]
