"""Show readings to a bundle's judge in its scaled units, and give its findings in the sensors'."""

from typing import Any, TypeVar

import numpy as np
from msgspec import Struct

from gaugewatch_edge.arrays import Bools, Floats, Floats32, Ints, thousandths
from gaugewatch_edge.bundle import findings as rows
from gaugewatch_edge.bundle.loading import Bundle
from gaugewatch_edge.records import Reason

# The reason for each of `rows.KINDS`, and last that for a spike that is large.
REASONS = (
    Reason.SMALL_SPIKE,
    Reason.OFFSET,
    Reason.FLATLINE,
    Reason.HIGH_VARIABILITY,
    Reason.DRIFT,
    Reason.ERRATIC,
    Reason.LARGE_SPIKE,
)
_SPIKE = rows.KINDS.index("spike")
_LARGE = 2.0  # thresholds: a spike's score, from which it is large
_LIMIT = 1e6  # keeps a wild reading within what float32 arithmetic can carry
_EVENT = float(np.log(1 + 2.0))  # twice as fast as the sensor and a neighbour seldom move
_BLOCK_CELLS = 2048  # whose work fits in a processor's cache
_FEWEST_TICKS = 16

_Kinds = TypeVar("_Kinds", int, Ints)


class Findings(Struct, frozen=True):
    """What the judge makes of some readings. Arrays are ticks x sensors, in the sensors' units."""

    score: Floats  # NaN where there is no judgement
    expected: Floats
    bias: Floats  # the reading's error, if it is faulty
    kind: Ints  # a place in `rows.KINDS`, if it is faulty
    event: Bools  # it and a neighbour are both moving far faster than usual


def name_faults(kind: _Kinds, score: Floats | float, threshold: Floats | float) -> _Kinds:
    """Places in `REASONS`, for one reading that is suspect or for many."""
    large: Any = (kind == _SPIKE) & (score >= _LARGE * threshold)
    return kind + large * (len(REASONS) - 1 - _SPIKE)


class JudgeModel:
    """A bundle's ONNX file, with the scaling before it and the limits after. It keeps no state."""

    def __init__(self, bundle: Bundle) -> None:
        spec = bundle.spec
        assert spec.judge
        self.stepper = bundle.stepper
        scaling = [spec.scaling[name] for name in spec.sensors]
        self.centre = np.array([s.centre for s in scaling])
        judged = [spec.judge.sensors[name] for name in spec.sensors]
        # These have the shape of one tick, since numpy takes several times as long to broadcast.
        self._scale = np.array([[s.scale for s in scaling]])
        self._least = np.array([[-np.inf if s.least is None else s.least for s in judged]])
        self._most = np.array([[np.inf if s.most is None else s.most for s in judged]])
        self._auxiliary = [place for place, s in enumerate(judged) if s.auxiliary]
        self.block_ticks = max(_BLOCK_CELLS // len(judged), _FEWEST_TICKS)

    def show(
        self, values: Floats, origin: Floats, elapsed: Ints | int, watched: Bools | bool = True
    ) -> Floats32:
        """The file's `readings`, for `values` (ticks x sensors) measured from `origin`."""
        scaled = ((values - origin[None]) / self._scale).T
        readings = np.empty((rows.WATCHED + 1, *scaled.shape), np.float32)
        readings[rows.PRESENT] = ~np.isnan(scaled)
        # fmin gives the limit in place of NaN, and the judge takes no notice of an absent value.
        readings[rows.VALUE] = np.maximum(np.fmin(scaled, _LIMIT), -_LIMIT)
        shorter = min if isinstance(elapsed, int) else np.minimum
        readings[rows.ELAPSED] = shorter(elapsed, _LIMIT)
        readings[rows.WATCHED].T[:] = watched
        return readings

    def read(self, findings: Floats32, values: Floats, origin: Floats, warm: Bools) -> Findings:
        """Turn the file's `findings` into the sensors' units. Those not `warm` are not judged."""
        found = findings.transpose(0, 2, 1)
        sizes = found[: rows.SHARED].astype(float)
        expected = sizes[rows.EXPECTED] * self._scale + origin[None]
        if np.count_nonzero(warm) < warm.size:
            expected = np.where(warm, expected, np.nan)
        expected = np.minimum(np.maximum(expected, self._least), self._most)
        score = thousandths(sizes[rows.SCORE] + 0.0 * (values - expected))
        event = found[rows.SHARED] > _EVENT
        if self._auxiliary:  # rain and the like get only the rules
            score[:, self._auxiliary] *= 0
            expected[:, self._auxiliary], event[:, self._auxiliary] = np.nan, False
        kind = found[rows.FIRST_KIND :].argmax(axis=0)
        return Findings(score, expected, sizes[rows.BIAS] * self._scale, kind, event)

    def run(self, ticks: Ints, values: Floats) -> Findings:
        """The judge's own view of a record, with no warm-up and with nothing ever accepted.

        The ticks may rise or fall, so a record can be shown backwards.
        """
        elapsed, state, parts = (
            np.abs(np.diff(ticks, prepend=ticks[0] - 1)),
            self.stepper.start(),
            [],
        )
        for start in range(0, len(ticks), self.block_ticks):
            block = slice(start, start + self.block_ticks)
            shown = self.show(values[block], self.centre, elapsed[block])
            findings, habits, memory = self.stepper(shown, *state)
            state = habits, memory
            parts.append(findings)
        return self.read(np.concatenate(parts, axis=2), values, self.centre, np.array(True))
