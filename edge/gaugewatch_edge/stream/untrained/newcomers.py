"""Give verdicts and alerts for sensors that are not in the bundle, or at a site that has none."""

from collections.abc import Callable, Collection, Mapping
from statistics import median_low

from msgspec import Struct, structs

from ...detection.rules import RuleSet
from ...records import Alert, Reading, Reason
from ...sensors.quantities import guess_station
from ...times import DAY, SECOND, parse_time
from ..alerting.alerts import Alerter
from ..alerting.episodes import OPEN_AFTER, AlertState
from ..alerting.wording import SITE
from ..arrival.clocks import is_believable
from ..packing import pack, unpack
from ..results import Results
from .limits import StatedSensor, judge_by_limits, rules_for

MOST_NEWCOMERS = 2000  # as many as can be trained on
# A week shows a sensor's daily cycle and some weather, and the count leaves enough to validate on.
ENOUGH_TIME, ENOUGH_READINGS = 7 * DAY, 500

_FIRST_VALUES = 24
_GAPS, _FEWEST_GAPS = 9, 3
_WAITS = 16
_TOLERANCE = 2.5  # times the usual wait, which lets one upload fail and half another pass
_LEAST_SILENCE = 10 * SECOND
_SAVE_EVERY = 900 * SECOND
_HOST_IS_SET = parse_time("2024-01-01")  # an earlier clock has lost its time


class Newcomer(Struct, array_like=True):
    """What has been learnt of one sensor that no bundle has."""

    first: int  # the time of its earliest reading
    latest: int  # and of the one that came last
    readings: int = 0
    values: list[float] = []  # its first ones
    gaps: list[int] = []  # between the times of its latest readings
    waits: list[int] = []  # between its latest uploads

    @property
    def step(self) -> int:
        """The usual time between its readings; 0 until that is known."""
        return max(median_low(self.gaps), SECOND) if len(self.gaps) >= _FEWEST_GAPS else 0

    @property
    def has_enough(self) -> bool:
        """Whether a bundle can be trained on it."""
        return self.readings >= ENOUGH_READINGS and self.latest - self.first >= ENOUGH_TIME


class _Saved(Struct):
    """The newcomers' state, as it is stored."""

    sensors: dict[str, Newcomer]
    alerts: AlertState


class Newcomers:
    """Watches the sensors that no bundle has.

    It judges each reading at once, by its limits, and learns how often each sensor reports.

    Silence is timed by the site's own clock, which runs with `now` and keeps up with the readings'
    times, so that a replay raises the same alerts as the live readings would.
    """

    def __init__(
        self,
        stated: Callable[[str], StatedSensor],
        upload_seconds: Callable[[str], float | None],
        priorities: Mapping[str, str],
        alone: bool,
    ) -> None:
        """The functions give a sensor's settings. They are `alone` where a model judges none."""
        self._stated, self._upload_seconds, self._alone = stated, upload_seconds, alone
        self.alerter = Alerter({}, priorities)
        self.sensors: dict[str, Newcomer] = {}
        self._rules: dict[str, RuleSet] = {}
        self._results = Results()
        self._now: float | None = None
        self._clock = self._checked = self._saved = self._last_life = 0
        self._heard: dict[str, int] = {}  # by the site's clock
        self.changed = False  # whether it is time to `save`

    def station(self, sensor: str) -> str | None:
        """As it is stated, or else as the sensor's name suggests."""
        return self._stated(sensor).station or guess_station(sensor) or None

    def has_room_for(self, sensor: str) -> bool:
        """Whether the sensor is watched, or can be."""
        return sensor in self.sensors or len(self.sensors) < MOST_NEWCOMERS

    def add(self, reading: Reading, now: float, host: int) -> None:
        """Judge a reading that has just arrived."""
        name, time = reading.sensor, reading.time
        if not is_believable(time, None, host, _HOST_IS_SET):
            rules = self._rules.get(name) or rules_for(name, self._stated(name), ())
            verdict = judge_by_limits(rules, reading, Reason.UNKNOWN_SENSOR, Reason.BAD_TIME)
            self._results.verdicts.append(verdict)
            return
        if name not in self.sensors:
            self.sensors[name], self.changed = Newcomer(time, time), True
        sensor = self.sensors[name]
        late = [Reason.LATE] if time < sensor.latest else []
        rules = self._learn_limits(sensor, reading)
        verdict = judge_by_limits(rules, reading, Reason.UNKNOWN_SENSOR, *late)
        self._results.verdicts.append(verdict)
        sensor.first, sensor.readings = min(sensor.first, time), sensor.readings + 1
        if not (late and {name, SITE} & self.alerter.state.silences.keys()):
            self._results.alerts += self.alerter.silences.heard(SITE, time)
            self.note_life(time, now, host)
            self._learn_timing(name, sensor, time)
        self.alerter.describe_sensor(name, self._stated(name).unit, sensor.step)
        self._results.alerts += self.alerter.follow([verdict])

    def note_life(self, time: int, now: float, host: int) -> None:
        """Take the arrival of a reading from any of the site's sensors."""
        self._run_clock(now)
        self._clock = max(self._clock, min(time, host))
        if self._clock - self._last_life > _LEAST_SILENCE and self._all_overdue():
            self._heard.clear()  # the whole site was away, and its loggers return one by one
        self._last_life = self._clock

    def advance(self, now: float) -> None:
        """Let time pass, and alert on the sensors that are overdue."""
        self._run_clock(now)
        if self._clock - self._checked < SECOND or not self.sensors:
            return
        self._checked, silences = self._clock, self.alerter.silences
        self.changed |= self._clock - self._saved >= _SAVE_EVERY and self._last_life > self._saved
        for name, sensor in self.sensors.items():
            # It is to blame only if another sensor has been heard since it was due.
            if self._is_overdue(name) and self._last_life > self._heard[name] + 2 * sensor.step:
                until = sensor.latest + self._clock - self._heard[name]
                self._results.alerts += silences.silent(name, sensor.latest + sensor.step, until)
        if self._alone and self._all_overdue():
            last = max((s for s in self.sensors.values() if s.step), key=lambda s: s.latest)
            until = last.latest + self._clock - self._last_life
            self._results.alerts += silences.silent(SITE, last.latest + last.step, until)

    def accept(self, sensor: str) -> None:
        """End a sensor's fault on an operator's word, and guess its limits afresh."""
        own, self.changed = self.sensors[sensor], True
        own.values = []
        self._results.alerts += self.alerter.accept(sensor, own.latest, own.latest)

    def release(self, sensors: Collection[str]) -> None:
        """Stop watching these sensors, and close the alerts that are left of them."""
        gone = [self.sensors.pop(name) for name in sensors if name in self.sensors]
        if gone:
            self.changed = True
            latest = max(sensor.latest for sensor in gone)
            self._results.alerts += self.alerter.keep_only(self.sensors, latest)

    def rename(self, names: Mapping[str, str], trained: Collection[str]) -> None:
        """Count what has come under each former name towards the present one."""
        for old, new in names.items():
            if (earlier := self.sensors.get(old)) and new not in trained:
                own = self.sensors.setdefault(new, structs.replace(earlier, readings=0))
                own.first, own.readings = (
                    min(own.first, earlier.first),
                    own.readings + earlier.readings,
                )
                self.alerter.describe_sensor(new, self._stated(new).unit, own.step)
        self.release(names)

    def take(self) -> Results:
        """Hand over the verdicts and alerts made since the last call."""
        results, self._results = self._results, Results()
        self.changed |= bool(results.alerts)
        return results

    def save(self) -> bytes:
        """The state. What it learns between two alerts may be lost, and is then learnt again."""
        self.changed, self._saved = False, self._clock
        return pack(_Saved(self.sensors, self.alerter.state))

    def restore(self, state: bytes) -> None:
        """Continue from `save`."""
        saved = unpack(state, _Saved)
        self.sensors = saved.sensors
        self.alerter.restore(saved.alerts)
        for name, sensor in self.sensors.items():
            self.alerter.describe_sensor(name, self._stated(name).unit, sensor.step)

    def open_alerts(self) -> list[Alert]:
        """The alerts that are open, with all that is known of them by now."""
        return self.alerter.open_alerts()

    def _learn_limits(self, sensor: Newcomer, reading: Reading) -> RuleSet:
        name, value = reading.sensor, reading.value
        learning = len(sensor.values) < _FIRST_VALUES
        if learning and value is not None and value not in self._stated(name).missing_codes:
            sensor.values.append(value)
        if learning or name not in self._rules:
            self._rules[name] = rules_for(name, self._stated(name), sensor.values)
        return self._rules[name]

    def _learn_timing(self, name: str, sensor: Newcomer, time: int) -> None:
        if gap := abs(time - sensor.latest):
            sensor.gaps = [*sensor.gaps, gap][-_GAPS:]
            self.changed |= len(sensor.gaps) == _FEWEST_GAPS
        wait = self._clock - self._heard.get(name, self._clock)
        if 2 * wait > gap:  # or it is part of one upload
            sensor.waits = [*sensor.waits, wait][-_WAITS:]
        sensor.latest, self._heard[name] = time, self._clock

    def _run_clock(self, now: float) -> None:
        if self._now is not None:
            self._clock += round((now - self._now) * SECOND)
        self._now = now

    def _is_overdue(self, name: str) -> bool:
        sensor, away = self.sensors[name], self._clock - self._heard.setdefault(name, self._clock)
        if not (step := sensor.step) or away <= max((OPEN_AFTER + 0.5) * step, _LEAST_SILENCE):
            return False
        # The second longest, since one alone may be the end of an outage.
        learnt = sorted(sensor.waits)[-2] if len(sensor.waits) > 1 else 0
        return away > _TOLERANCE * ((self._upload_seconds(name) or 0) * SECOND or learnt)

    def _all_overdue(self) -> bool:
        timed = [name for name, sensor in self.sensors.items() if sensor.step]
        silent = self._clock - self._last_life > OPEN_AFTER * min(
            (self.sensors[name].step for name in timed), default=0
        )
        return bool(timed) and silent and all(map(self._is_overdue, timed))
