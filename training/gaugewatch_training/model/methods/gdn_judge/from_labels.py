"""Move each sensor's threshold by what labels say of the judge's scores on its history."""

from dataclasses import replace

import numpy as np
from msgspec import structs
from numpy.typing import NDArray

from gaugewatch_edge.arrays import Bools, Floats
from gaugewatch_edge.bundle.loading import Bundle
from gaugewatch_edge.detection.blocks import BlockDetector
from gaugewatch_edge.detection.rules import RuleSet
from gaugewatch_training.doubt import LEAST_SCORE, logit_of
from gaugewatch_training.tables.stretches import GRACE, stretches

from ...method import Adjustment
from ...preparation.labelled import LabelledHistory, Mark

# Sizes are in the judge's logit. docs/hydrologist/accuracy.md says what they were chosen on.
_MOST_DOWN, _MOST_UP = 1.5, 3.0
_HALF_TRUST = 8  # labelled stretches that allow half of that
_STIFFNESS = 0.5  # times the square of a shift is what it must gain
_UNLABELLED_COST = 4.0  # of a new flag with no label, against 1 for a caught fault
_NEAR = 2.0  # unlabelled readings farther under the threshold are out of reach
_STEP = 0.02


def adjust_thresholds(bundle: Bundle, labelled: LabelledHistory) -> tuple[Bundle, list[Adjustment]]:
    """The bundle with its new thresholds, and a record for each sensor that has labels."""
    spec, history = bundle.spec, labelled.history
    scores = BlockDetector(bundle).scores(history.ticks, history.values)
    # No threshold changes the flag of a reading that breaks a rule.
    scores[RuleSet([spec.rules[n] for n in spec.sensors]).beyond_limits(history.values)] = np.nan
    adjustments = []
    for name, column, marks in zip(spec.sensors, scores.T, labelled.marks.T, strict=True):
        scored, before = ~np.isnan(column), spec.thresholds[name]
        faults, rejected = (len(stretches(marks[scored] == m)) for m in (Mark.FAULTY, Mark.SOUND))
        if faults or rejected:
            after = learn_threshold(column[scored], marks[scored], before)
            adjustments.append(Adjustment(name, faults, rejected, before, after))
    thresholds = spec.thresholds | {each.sensor: each.after for each in adjustments}
    return replace(bundle, spec=structs.replace(spec, thresholds=thresholds)), adjustments


def learn_threshold(scores: Floats, marks: NDArray[np.uint8], threshold: float) -> float:
    """The threshold that gains most on one sensor's readings, within what its labels allow.

    Only faults lower it, and only rejected flags raise it. A flag with no label may be a fault that
    nobody has looked at, so unlabelled readings do no more than hold a lowering back.
    """
    margins = logit_of(scores) - logit_of(np.array(threshold))
    faulty, rejected = marks == Mark.FAULTY, marks == Mark.SOUND
    unlabelled = (marks == Mark.UNLABELLED) & (margins > -_NEAR)
    for lag in range(1, GRACE + 1):  # a fault's end is a jump of its own
        unlabelled[lag:] &= ~faulty[:-lag]
    down, up = (
        int(most * count / (count + _HALF_TRUST) / _STEP)
        for most, count in (
            (_MOST_DOWN, len(stretches(faulty))),
            (_MOST_UP, len(stretches(rejected))),
        )
    )
    shifts = _STEP * np.arange(-down, up + 1)

    def flagged(marked: Bools) -> Floats:
        own, weights = margins[marked], _weights(marked)
        return np.array([weights @ (1 + np.tanh((own - shift) / 2)) / 2 for shift in shifts])

    # A rejected flag pushes however far over the threshold it is, as hard as a fault at it pulls.
    own, weights = margins[rejected], _weights(rejected)
    excess = np.array([weights @ np.logaddexp(0, own - shift) for shift in shifts]) / 4
    others = flagged(unlabelled)
    added = np.maximum(others - others[down], 0)
    gains = flagged(faulty) - excess - _UNLABELLED_COST * added - _STIFFNESS * shifts**2
    if (best := int(gains.argmax())) == down:
        return threshold
    moved = np.logaddexp(0, logit_of(np.array(threshold)) + shifts[best])
    return round(max(float(moved), LEAST_SCORE), 3)


def _weights(marked: Bools) -> Floats:
    """For each marked reading. A stretch counts as the root of its length, not as many faults."""
    lengths = np.array([rows.stop - rows.start for rows in stretches(marked)], dtype=np.int64)
    return np.repeat(lengths**-0.5, lengths)
