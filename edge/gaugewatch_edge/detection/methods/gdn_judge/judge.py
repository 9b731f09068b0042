"""The `gdn-judge` method: run the bundle's step, apply its thresholds, accept recalibrations."""

import numpy as np

from gaugewatch_edge.arrays import Bools, Floats, Floats32
from gaugewatch_edge.bundle import stepper as rows
from gaugewatch_edge.bundle.loading import Bundle
from gaugewatch_edge.records import Reason

from ...assessment import Assessment
from ...state import Stateful
from ...window import REACH

_REASONS = {
    "spike": Reason.SMALL_SPIKE,
    "offset": Reason.OFFSET,
    "flatline": Reason.FLATLINE,
    "noise": Reason.HIGH_VARIABILITY,
    "drift": Reason.DRIFT,
    "other": Reason.ERRATIC,
}
_OFFSET = rows.KINDS.index("offset")
_NONE = -1
_LARGE = 2.0  # thresholds: a spike's score, from which it is large
_LIMIT = 1e6  # keeps a wild reading within what float32 arithmetic can carry
_EVENT = float(np.log(1 + 2.0))  # twice as fast as the sensor and a neighbour seldom move
_WAY_BACK = 0.25  # how closely a step must undo an accepted one, as a share of it
_LONGEST_GAP_SECONDS = 7 * 86_400  # as in pretraining. After a longer one, a sensor starts afresh
_WORSE = 3.0  # times the largest error of a fault that an operator accepted, for a new one
_SETTLED = 24  # sound readings in a row that end an operator's pardon


class LearnedJudge(Stateful):
    """score = -log(1 - the judge's chance of a fault), suspect above the sensor's threshold."""

    def __init__(self, bundle: Bundle) -> None:
        spec, count = bundle.spec, len(bundle.spec.sensors)
        assert spec.judge
        self._step = bundle.stepper
        self._readings, self.habits, self.memory = self._step.start()
        scaling = [spec.scaling[name] for name in spec.sensors]
        self._centre, self._scale = np.array([(s.centre, s.scale) for s in scaling]).T.copy()
        self._threshold = np.array([spec.thresholds[name] for name in spec.sensors])
        judged = [spec.judge.sensors[name] for name in spec.sensors]
        self._plausible = [sensor.plausible for sensor in judged]
        self._least = np.array([-np.inf if s.least is None else s.least for s in judged])
        self._most = np.array([np.inf if s.most is None else s.most for s in judged])
        ticks = spec.judge.accept_after_seconds / spec.interval_seconds
        self._accept_after = [ticks / entry.period for entry in scaling]  # readings
        self._longest_gap = max(
            _LONGEST_GAP_SECONDS / spec.interval_seconds, REACH * max(s.period for s in scaling)
        )
        places = {name: place for place, name in enumerate(spec.sensors)}
        self._neighbours = [[places[other] for other in spec.graph[name]] for name in spec.sensors]
        self.origin = self._centre.copy()  # moves when an operator accepts an implausible level
        self.kind = np.full(count, _NONE)  # of the fault at the latest reading
        self.value = np.zeros(count)  # that reading
        self.bias = np.zeros(count)  # and its estimated error
        self.offset_for = np.zeros(count)  # readings that have looked like a recalibration
        self.worst = np.zeros(count)  # the largest such error in the fault so far
        self.accepted = np.zeros(count)  # the latest step that was accepted
        self.pardon = np.zeros(count, dtype=np.int64)  # counts down over sound readings
        self.pardoned = np.full(count, _NONE)  # the kind that an operator accepted
        self.silence = np.zeros(count)  # ticks since the latest reading

    def assess(self, values: Floats, skipped: int, warm: Bools) -> Assessment:
        silence = self.silence + (skipped + 1)
        self.silence = silence * np.isnan(values)
        if silence.max() > self._longest_gap:
            recent = silence <= self._longest_gap
            self.memory[:, ~recent], warm = 0, warm & recent
        findings, self.habits, self.memory = self._run(values, skipped)
        found = self._read(values, findings, warm)
        if found.suspect or self.kind.max() > _NONE or self.pardon.any():
            following = (self.kind > _NONE) | (self.pardon > 0) | (found.score > self._threshold)
            for sensor in (following & ~np.isnan(found.score)).nonzero()[0].tolist():
                self._follow(sensor, float(values[sensor]), findings[:, sensor], found)
        return found

    def glance(self, values: Floats, warm: Bools) -> Assessment:
        findings = self._run(values, 0)[0]
        found = self._read(values, findings, warm)
        for sensor in list(found.suspect):
            if self._is_pardoned(sensor, findings[:, sensor]):
                found.clear(sensor)
        return found

    def accept(self, sensor: int) -> None:
        if self.kind[sensor] != _NONE:
            self.pardon[sensor], self.pardoned[sensor] = _SETTLED, self.kind[sensor]
            self._start_afresh(sensor, self.bias[sensor])

    def steps(self) -> dict[str, Stateful]:
        return {"judge": self}

    def _run(self, values: Floats, skipped: int) -> list[Floats32]:
        readings, scaled = self._readings, (values - self.origin) / self._scale
        readings[rows.PRESENT] = ~np.isnan(scaled)
        # fmin gives the limit in place of NaN, and the step takes no notice of an absent value.
        readings[rows.VALUE] = np.maximum(np.fmin(scaled, _LIMIT), -_LIMIT)
        readings[rows.ELAPSED] = min(skipped + 1, _LIMIT)
        readings[rows.WATCHED] = self.pardon == 0
        return self._step(readings, self.habits, self.memory)

    def _read(self, values: Floats, findings: Floats32, warm: Bools) -> Assessment:
        unknown = np.where(warm, 0.0, np.nan)
        expected = findings[rows.EXPECTED] * self._scale + self.origin + unknown
        expected = np.minimum(np.maximum(expected, self._least), self._most)
        error = np.abs(values - expected)
        score = (findings[rows.SCORE] + 0 * error).round(3)
        found = Assessment(expected, score, self._threshold, error, {})
        for sensor in (score > self._threshold).nonzero()[0].tolist():
            reason = _REASONS[rows.KINDS[_kind(findings[:, sensor])]]
            if reason == Reason.SMALL_SPIKE and score[sensor] >= _LARGE * self._threshold[sensor]:
                reason = Reason.LARGE_SPIKE
            found.suspect[sensor] = reason
            found.disagreeing[sensor] = [
                other
                for other in self._neighbours[sensor]
                if score[other] <= self._threshold[other]
            ]
        for sensor in (findings[rows.SHARED] > _EVENT).nonzero()[0].tolist():
            if score[sensor] <= self._threshold[sensor]:
                found.remarks[sensor] = Reason.EVENT
        return found

    def _follow(self, sensor: int, value: float, findings: Floats32, found: Assessment) -> None:
        """Keep track of a sensor that is or was just suspect, and accept what is to be accepted."""
        opening, self.kind[sensor] = self.kind[sensor] == _NONE, _NONE
        if sensor not in found.suspect:
            if self.pardon[sensor] and value != self.value[sensor]:  # or it is still stuck
                self.pardon[sensor] -= 1
            self.offset_for[sensor] = 0
            return
        kind, bias = _kind(findings), float(findings[rows.BIAS] * self._scale[sensor])
        self.value[sensor], self.bias[sensor] = value, bias
        earlier, (low, high) = self.accepted[sensor], self._plausible[sensor]
        recalibrated = kind == _OFFSET and low <= value <= high
        self.offset_for[sensor] = max(self.offset_for[sensor] + (1 if recalibrated else -1), 0)
        # A sensor that was already far off when it was first heard has recovered, not failed.
        recovered = low <= value <= high and not 2 * low - high <= value - bias <= 2 * high - low
        if opening and (recovered or abs(bias + earlier) < _WAY_BACK * abs(earlier)):
            self._start_afresh(sensor, bias)
            self.accepted[sensor] = 0.0
            found.clear(sensor)
        elif self._is_pardoned(sensor, findings):
            self.pardon[sensor] = _SETTLED
            found.clear(sensor)
        elif self.offset_for[sensor] >= self._accept_after[sensor]:
            self._start_afresh(sensor, bias)
            found.clear(sensor)
            found.remarks[sensor] = Reason.ACCEPTED
        else:
            self.kind[sensor], self.pardon[sensor] = kind, 0
            self.worst[sensor] = max(abs(bias), 0.0 if opening else self.worst[sensor])

    def _is_pardoned(self, sensor: int, findings: Floats32) -> bool:
        """Whether a suspect reading is more of what an operator has accepted."""
        error = abs(findings[rows.BIAS] * self._scale[sensor])
        alike = _kind(findings) == self.pardoned[sensor] or error <= _WORSE * self.worst[sensor]
        return bool(self.pardon[sensor] and alike)

    def _start_afresh(self, sensor: int, bias: float) -> None:
        """Forget a fault. A level that the history makes implausible is moved to where it was."""
        low, high = self._plausible[sensor]
        moved = not low <= self.value[sensor] <= high
        self.origin[sensor] = self.origin[sensor] + bias if moved else self._centre[sensor]
        self.memory[:, sensor] = 0
        self.kind[sensor], self.offset_for[sensor], self.accepted[sensor] = _NONE, 0, bias


def _kind(findings: Floats32) -> int:
    return int(findings[rows.FIRST_KIND :].argmax())
