"""The detector: rules and a method's judge, combined into one verdict for each reading."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ..arrays import Bools, Floats, known, places, thousandths
from ..bundle.loading import Bundle
from ..records import Flag, Reading, Reason, Verdict
from ..times import SECOND
from .assessment import Assessment
from .battery import BatteryWatch
from .decision import Grounds, decide
from .methods import find_judge
from .precision import Precision
from .qartod import QartodTests
from .rules import RuleSet
from .staleness import StalenessWatch
from .state import SavedArray, Stateful
from .suspect_range import SuspectRanges

DetectorState = dict[str, dict[str, SavedArray]]

_PASS = Flag.PASS


class Detector(Stateful):
    """Judges ticks in order. A verdict depends on the bundle and on readings up to its tick."""

    def __init__(self, bundle: Bundle) -> None:
        spec = bundle.spec
        self._size = len(spec.sensors)
        self._names = spec.sensors
        self._warm_up = spec.warm_up
        self._rules = RuleSet([spec.rules[name] for name in spec.sensors])
        centres = np.array([spec.scaling[name].centre for name in spec.sensors])
        self._clear_low, self._clear_high = self._rules.clear_range(centres)
        self._thresholds = np.round([spec.thresholds[name] for name in spec.sensors], 3).tolist()
        self._ranges = SuspectRanges(spec)
        self._judge = find_judge(bundle)
        self._batteries = BatteryWatch(spec)
        self._tests = QartodTests(spec)
        self._precision = Precision(spec)
        self._staleness = StalenessWatch(spec)
        self._has_gap_rule = any(rules.max_gap_seconds for rules in spec.rules.values())
        self.tick = np.full(1, np.nan)  # the latest tick judged
        self.seen = np.zeros(self._size, dtype=np.int64)  # values so far
        self.heard = np.full(self._size, np.nan)  # the time of the latest value

    def assess(self, tick: int, values: Floats) -> Assessment:
        """The model's view of a tick. `values` (sensors) is NaN where there is none."""
        return self._assess(tick, values, self._warm())

    def _assess(self, tick: int, values: Floats, warm: Bools) -> Assessment:
        latest = self.tick.item()
        skipped = 0 if math.isnan(latest) else tick - int(latest) - 1
        assessment = self._judge.assess(values, skipped, warm)
        if self._batteries:
            low = self._batteries.follow(np.array([tick]), values[None])[0]
            assessment.remarks.update(dict.fromkeys(places(low), Reason.LOW_BATTERY))
        if self._tests:
            within = np.where(self._rules.beyond_limits(values), np.nan, values)
            outcomes = self._tests.follow(np.array([tick]), within[None])[0].tolist()
            assessment.tests.update((s, found) for s, found in enumerate(outcomes) if found)
        self._staleness.update(values - assessment.expected)
        self.tick[0] = tick
        self.seen += ~np.isnan(values)
        return assessment

    def judge_tick(self, tick: int, readings: Mapping[int, Reading]) -> list[Verdict]:
        """Judge a tick's readings, keyed and ordered by the sensor's place in the bundle."""
        (values, beyond), warm = self._checked(readings), self._warm()
        return self._verdicts(readings, values, beyond, warm, self._assess(tick, values, warm))

    def pass_over(self, tick: int, readings: Mapping[int, Sequence[Reading]]) -> None:
        """Learn from a tick all that judging its readings would teach, but give no verdict."""
        firsts = {sensor: held[0] for sensor, held in readings.items()}
        values, _ = self._checked(firsts)
        self.assess(tick, values)
        self._ends_gap(firsts, values)
        for sensor, held in readings.items() if self._has_gap_rule else ():
            for reading in held[1:]:
                self._ends_gap({sensor: reading}, self._checked({sensor: reading})[0])

    def judge_extra(self, sensor: int, reading: Reading) -> Verdict:
        """Judge a further reading within the latest tick. It does not enter the window."""
        (values, beyond), warm = self._checked({sensor: reading}), self._warm()
        found = self._judge.glance(values, warm)
        return self._verdicts({sensor: reading}, values, beyond, warm, found)[0]

    def judge_by_rules(self, sensor: int, reading: Reading, why: Reason) -> Verdict:
        """Judge a reading that has no place in the stream, and so no forecast."""
        values, beyond = self._checked({sensor: reading})
        if np.isnan(values[sensor]):
            return Verdict.bare(reading, Flag.MISSING, Reason.MISSING, why)
        if beyond:
            broken = self._rules.limit_reason(sensor, values)
            return Verdict.bare(reading, Flag.FAIL, broken, why)
        if self._ranges.outside(values, reading.time):
            return Verdict.bare(reading, Flag.SUSPECT, Reason.SUSPECT_RANGE, why)
        return Verdict.bare(reading, Flag.NOT_EVALUATED, why)

    def accept(self, sensor: int) -> None:
        """Take the sensor's present behaviour as normal, as after a recalibration."""
        self._judge.accept(sensor)
        self._batteries.accept(sensor)
        self._tests.accept(sensor)

    def stale(self) -> list[bool]:
        """For each sensor, whether its forecasts have been far worse than in training, for days."""
        return self._staleness.stale().tolist()

    def restart_clock(self) -> None:
        """Let the next tick follow on from the last, whatever its number."""
        self.tick[0] = self.heard[:] = np.nan

    def save_state(self) -> DetectorState:
        """Everything that later verdicts depend on."""
        return {name: step.save() for name, step in self._steps().items()}

    def restore_state(self, state: DetectorState) -> None:
        """Continue from `save_state` of a detector with the same bundle."""
        steps = self._steps()
        for name, saved in state.items():
            steps[name].restore(saved)

    def _steps(self) -> dict[str, Stateful]:
        optional = {"batteries": self._batteries, "tests": self._tests}
        used = {name: step for name, step in optional.items() if step}
        return {"detector": self, "staleness": self._staleness, **used, **self._judge.steps()}

    def _warm(self) -> Bools:
        return self.seen >= self._warm_up

    def _checked(self, readings: Mapping[int, Reading]) -> tuple[Floats, list[int]]:
        """The values as they are judged, and the sensors whose values are beyond their limits."""
        values = self._laid_out(readings, [reading.value for reading in readings.values()])
        if not np.count_nonzero((values <= self._clear_low) | (values >= self._clear_high)):
            return values, []
        values = self._rules.usable(values)
        return values, places(self._rules.beyond_limits(values))

    def _laid_out(self, readings: Mapping[int, Reading], numbers: Sequence[float | None]) -> Floats:
        if len(readings) == self._size:
            return np.array(numbers, dtype=float)
        array = np.full(self._size, np.nan)
        array[list(readings)] = numbers
        return array

    def _ends_gap(self, readings: Mapping[int, Reading], values: Floats) -> list[int]:
        if not self._has_gap_rule:
            return []
        times = self._laid_out(readings, [reading.time for reading in readings.values()])
        silence, self.heard = (
            (times - self.heard) / SECOND,
            np.where(np.isnan(values), self.heard, times),
        )
        return places(self._rules.after_gap(silence))

    def _verdicts(
        self,
        readings: Mapping[int, Reading],
        values: Floats,
        beyond: list[int],
        warm: Bools,
        found: Assessment,
    ) -> list[Verdict]:
        after_gap = self._ends_gap(readings, values)
        outside = self._ranges.outside(values, next(iter(readings.values())).time)
        expected = self._precision.round(found.expected).tolist()
        scores, thresholds = thousandths(found.score).tolist(), self._thresholds
        # Nearly every reading simply passes, so only the others are looked at one by one.
        noted = {*beyond, *after_gap, *outside, *found.suspect, *found.remarks, *found.tests}
        if math.isnan(sum(scores) + sum(expected)):
            noted.update(places(np.isnan(found.score + found.expected)))

        def explained(sensor: int, r: Reading) -> Verdict:
            score = known(scores[sensor])
            grounds = Grounds(
                math.isnan(values[sensor]),
                bool(warm[sensor]),
                score is not None,
                self._rules.limit_reason(sensor, values) if sensor in beyond else None,
                sensor in after_gap,
                sensor in outside,
                found.suspect.get(sensor),
                found.remarks.get(sensor),
                found.tests.get(sensor, 0),
            )
            numbers = r.value, known(expected[sensor]), score, thresholds[sensor]
            others = tuple([self._names[other] for other in found.disagreeing.get(sensor, ())])
            return Verdict(r.time, r.sensor, *numbers, *decide(grounds), False, others)

        return [
            explained(s, r)
            if s in noted
            else Verdict(
                r.time, r.sensor, r.value, expected[s], scores[s], thresholds[s], _PASS, ()
            )
            for s, r in readings.items()
        ]
