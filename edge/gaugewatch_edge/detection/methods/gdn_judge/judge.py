"""The `gdn-judge` method: run the bundle's model, apply its thresholds, accept recalibrations."""

import math
from enum import Enum, auto

import numpy as np

from gaugewatch_edge.arrays import Bools, Floats, Ints, places
from gaugewatch_edge.bundle.findings import KINDS
from gaugewatch_edge.bundle.loading import Bundle
from gaugewatch_edge.records import Reason

from ...assessment import Assessment, BlockAssessment
from ...state import Stateful
from ...window import REACH
from .model import REASONS, Findings, JudgeModel, name_faults

_OFFSET = KINDS.index("offset")
_NONE = -1
_WAY_BACK = 0.25  # how closely a step must undo an earlier one, as a share of it
# The judge of formats 2 and 3 never met a longer gap, so after one its sensor starts afresh.
_LONGEST_GAP_SECONDS = 7 * 86_400
_WORSE = 3.0  # times the largest error of a fault that an operator accepted, for a new one
_SETTLED = 24  # sound readings in a row that end an operator's pardon
_CALM = 0.1  # of the threshold. From format 4, a reading with a higher score does not count to that


class _Ruling(Enum):
    """Why a suspect reading passes after all. But for a pardon, its sensor then starts afresh."""

    PARDONED = auto()
    RETURNED = auto()
    ACCEPTED = auto()


class LearnedJudge(Stateful):
    """score = -log(1 - the judge's chance of a fault), suspect above the sensor's threshold.

    It follows each fault, so that a lasting step to a plausible level is accepted in the end.
    """

    def __init__(self, bundle: Bundle) -> None:
        spec, count = bundle.spec, len(bundle.spec.sensors)
        assert spec.judge
        self._model = JudgeModel(bundle)
        self.habits, self.memory = self._model.stepper.start()
        periods = [spec.scaling[name].period for name in spec.sensors]
        self._thresholds = [spec.thresholds[name] for name in spec.sensors]
        self._threshold = np.array(self._thresholds)
        judged = [spec.judge.sensors[name] for name in spec.sensors]
        self._plausible = [sensor.plausible for sensor in judged]
        waits = [s.accept_after_seconds or spec.judge.accept_after_seconds for s in judged]
        self._accept_after = np.array(waits) / spec.interval_seconds / periods  # readings
        longest = max(_LONGEST_GAP_SECONDS / spec.interval_seconds, REACH * max(periods))
        self._longest_gap = None if spec.runs_in_blocks else longest
        self._calm = _CALM if spec.runs_in_blocks else 1.0
        self._steady = _SETTLED if spec.runs_in_blocks else np.inf  # readings of an offset
        order = {name: place for place, name in enumerate(spec.sensors)}
        self._neighbours = [[order[other] for other in spec.graph[name]] for name in spec.sensors]
        self.origin = self._model.centre.copy()  # moves when an implausible level is accepted
        self.kind = np.full(count, _NONE)  # of the fault at the latest reading
        self.value = np.zeros(count)  # that reading
        self.bias = np.zeros(count)  # and its estimated error
        self.offset_for = np.zeros(count)  # readings that have looked like a recalibration
        self.worst = np.zeros(count)  # the largest such error in the fault so far
        self.accepted = np.zeros(count)  # the latest step that was accepted
        self.pardon = np.zeros(count, dtype=np.int64)  # counts down over sound readings
        self.pardoned = np.full(count, _NONE)  # the kind that an operator accepted
        self.silence = np.zeros(count)  # ticks since the latest reading, in formats 2 and 3

    @property
    def block_ticks(self) -> int:
        """The number of rows that `assess_block` is quickest with."""
        return self._model.block_ticks

    def assess(self, values: Floats, skipped: int, warm: Bools) -> Assessment:
        if self._longest_gap:
            silence = self.silence + (skipped + 1)
            self.silence, recent = silence * np.isnan(values), silence <= self._longest_gap
            self.memory[:, ~recent], warm = 0, warm & recent
        shown = self._model.show(values[None], self.origin, skipped + 1, self.pardon == 0)
        raw, self.habits, self.memory = self._model.stepper(shown, self.habits, self.memory)
        findings = self._model.read(raw, values[None], self.origin, warm)
        found = self._assessment(values, findings)
        for sensor in {*places(self.kind > _NONE), *places(self.pardon), *found.suspect}:
            if math.isnan(found.score[sensor]):
                continue
            if ruling := self._follow(0, sensor, float(values[sensor]), findings):
                found.clear(sensor)
                if ruling is _Ruling.ACCEPTED:
                    found.remarks[sensor] = Reason.ACCEPTED
                if ruling is not _Ruling.PARDONED:
                    self.memory[:, sensor] = 0
        return found

    def assess_block(self, values: Floats, elapsed: Ints, warm: Bools) -> BlockAssessment:
        """As `assess` on each row in turn, where no operator has accepted anything.

        It stops after a row at which a sensor starts afresh, so the result may have fewer rows.
        """
        model = self._model
        shown = model.show(values, self.origin, elapsed)
        raw, _, memory = model.stepper(shown, self.habits, self.memory)
        findings = model.read(raw, values, self.origin, warm)
        score, suspect = findings.score, findings.score > self._threshold
        event, accepted = findings.event & (score <= self._threshold), np.zeros_like(suspect)
        fault = np.where(suspect, name_faults(findings.kind, score, self._threshold), _NONE)
        stop, afresh = len(values), []
        for row, sensor in np.argwhere(self._to_follow(suspect, ~np.isnan(score))).tolist():
            if row >= stop:
                break
            if ruling := self._follow(row, sensor, float(values[row, sensor]), findings):
                score[row, sensor], fault[row, sensor] = self._threshold[sensor], _NONE
                accepted[row, sensor], stop = ruling is _Ruling.ACCEPTED, row + 1
                afresh.append(sensor)
        if stop < len(values):
            memory = model.stepper(shown[:, :, :stop].copy(), self.habits, self.memory)[2]
        self.memory = memory
        self.memory[:, afresh] = 0
        return BlockAssessment(
            REASONS,
            findings.expected[:stop],
            score[:stop],
            fault[:stop],
            event[:stop],
            accepted[:stop],
        )

    def glance(self, values: Floats, warm: Bools) -> Assessment:
        shown = self._model.show(values[None], self.origin, 1, self.pardon == 0)
        raw = self._model.stepper(shown, self.habits, self.memory)[0]
        findings = self._model.read(raw, values[None], self.origin, warm)
        found = self._assessment(values, findings)
        for sensor in list(found.suspect):
            if self._is_pardoned(sensor, findings.kind[0, sensor], findings.bias[0, sensor]):
                found.clear(sensor)
        return found

    def accept(self, sensor: int) -> None:
        if self.kind[sensor] != _NONE:
            self.pardon[sensor], self.pardoned[sensor] = _SETTLED, self.kind[sensor]
            self._forget_fault(sensor, self.bias[sensor])
            self.memory[:, sensor] = 0

    def steps(self) -> dict[str, Stateful]:
        return {"judge": self}

    def _assessment(self, values: Floats, findings: Findings) -> Assessment:
        expected, score, threshold = findings.expected[0], findings.score[0], self._threshold
        found = Assessment(expected, score, threshold, np.abs(values - expected), {})
        scores, thresholds = score.tolist(), self._thresholds
        for sensor in places(score > threshold):
            fault = name_faults(findings.kind.item(sensor), scores[sensor], thresholds[sensor])
            found.suspect[sensor] = REASONS[fault]
            found.disagreeing[sensor] = [
                other for other in self._neighbours[sensor] if scores[other] <= thresholds[other]
            ]
        for sensor in places(findings.event[0]):
            if scores[sensor] <= thresholds[sensor]:
                found.remarks[sensor] = Reason.EVENT
        return found

    def _to_follow(self, suspect: Bools, scored: Bools) -> Bools:
        """The readings of a block that are suspect, or that come next after one that is."""
        marks = np.vstack([self.kind > _NONE, suspect])
        rows = np.arange(1, len(marks))[:, None] * scored
        before = np.vstack([0 * rows[:1], np.maximum.accumulate(rows)[:-1]])
        return suspect | (scored & np.take_along_axis(marks, before, axis=0))

    def _follow(self, row: int, sensor: int, value: float, findings: Findings) -> _Ruling | None:
        """Keep track of a sensor that is or was just suspect, and say if this reading is let by."""
        opening, self.kind[sensor] = self.kind[sensor] == _NONE, _NONE
        score, threshold = findings.score.item(row, sensor), self._thresholds[sensor]
        if not score > threshold:
            calm = score <= self._calm * threshold
            if self.pardon[sensor] and calm and value != self.value[sensor]:  # or it is still stuck
                self.pardon[sensor] -= 1
            self.offset_for[sensor] = 0
            return None
        kind, bias = findings.kind.item(row, sensor), findings.bias.item(row, sensor)
        earlier, (low, high) = self.accepted.item(sensor), self._plausible[sensor]
        least, most = 2 * low - high, 2 * high - low
        undone = not opening and least <= value <= most and self._undoes_offset(sensor, value)
        self.value[sensor], self.bias[sensor] = value, bias
        if undone:
            self.offset_for[sensor] = 0
            return _Ruling.RETURNED
        recalibrated = kind == _OFFSET and low <= value <= high
        self.offset_for[sensor] = max(self.offset_for[sensor] + (1 if recalibrated else -1), 0)
        # A sensor that was already far off when it was first heard has recovered, not failed.
        recovered = low <= value <= high and not least <= value - bias <= most
        if opening and (recovered or abs(bias + earlier) < _WAY_BACK * abs(earlier)):
            self._forget_fault(sensor, bias)
            self.accepted[sensor] = 0.0
            return _Ruling.RETURNED
        if self._is_pardoned(sensor, kind, bias):
            self.pardon[sensor] = _SETTLED
            return _Ruling.PARDONED
        if self.offset_for[sensor] >= self._accept_after[sensor]:
            self._forget_fault(sensor, bias)
            return _Ruling.ACCEPTED
        self.kind[sensor], self.pardon[sensor] = kind, 0
        self.worst[sensor] = max(abs(bias), 0.0 if opening else self.worst[sensor])
        return None

    def _undoes_offset(self, sensor: int, value: float) -> bool:
        """Whether a reading steps back by the whole error of an offset that has held steady.

        Where the water has meanwhile left its usual range, the judge takes that for a new fault.
        Its estimate of the error may have faded by then, so the largest one counts too.
        """
        if self.offset_for[sensor] < self._steady:
            return False
        error, worst = self.bias[sensor], self.worst[sensor]
        back = (self.value[sensor] - value) * np.sign(error)
        sizes = (worst, abs(error)) if 2 * abs(error) > worst else (worst,)
        return any(abs(back - size) < _WAY_BACK * size for size in sizes)

    def _is_pardoned(self, sensor: int, kind: int, bias: float) -> bool:
        """Whether a suspect reading is more of what an operator has accepted."""
        return bool(
            self.pardon[sensor]
            and (kind == self.pardoned[sensor] or abs(bias) <= _WORSE * self.worst[sensor])
        )

    def _forget_fault(self, sensor: int, bias: float) -> None:
        """A level that the history makes implausible is moved to where it was."""
        low, high = self._plausible[sensor]
        moved = not low <= self.value[sensor] <= high
        self.origin[sensor] = self.origin[sensor] + bias if moved else self._model.centre[sensor]
        self.kind[sensor], self.offset_for[sensor], self.accepted[sensor] = _NONE, 0, bias
