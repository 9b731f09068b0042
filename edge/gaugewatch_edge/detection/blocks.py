"""The detector for a whole record: the same rules, judge and decision, on many ticks at once."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints, thousandths
from ..bundle.loading import Bundle
from ..records import Reason
from ..times import SECOND
from .assessment import BlockAssessment
from .battery import BatteryWatch
from .decision import Grounds, decide
from .methods.gdn_judge.judge import LearnedJudge
from .precision import Precision
from .qartod import OUTCOMES, QartodTests
from .rules import RuleSet
from .suspect_range import SuspectRanges

_LIMITS = (None, Reason.OUT_OF_RANGE, Reason.IMPOSSIBLE)
_REMARKS = (None, Reason.EVENT, Reason.ACCEPTED, Reason.LOW_BATTERY)


@dataclass(frozen=True)
class BlockVerdicts:
    """What each cell (ticks x sensors) would be told if it held a reading."""

    expected: Floats
    score: Floats
    flag: Ints
    reasons: Ints  # places in `wordings`
    wordings: list[tuple[str, ...]]


class BlockDetector:
    """Gives what `Detector` gives, for a bundle that runs in blocks and with no operator.

    Arrays are ticks x sensors, and each call goes on from the one before.
    """

    def __init__(self, bundle: Bundle) -> None:
        spec = bundle.spec
        assert spec.runs_in_blocks
        self._warm_up = spec.warm_up
        self._rules = RuleSet([spec.rules[name] for name in spec.sensors])
        self._ranges = SuspectRanges(spec)
        self._batteries = BatteryWatch(spec)
        self._tests = QartodTests(spec)
        self._judge = LearnedJudge(bundle)
        self._precision = Precision(spec)
        self._tick: int | None = None
        self._seen = np.zeros(len(spec.sensors), dtype=np.int64)
        self._heard = np.full(len(spec.sensors), np.nan)

    def scores(self, ticks: Ints, values: Floats) -> Floats:
        """The judge's score for each value; NaN where it has none."""
        return self._assess(ticks, values, self._warm(values)).score

    def judge(self, ticks: Ints, times: Ints, given: Floats) -> BlockVerdicts:
        """`given` has the readings as they came, each row's at its time; NaN for none."""
        values = self._rules.usable(given)
        warm, beyond = self._warm(values), self._rules.beyond_limits(values)
        found = self._assess(ticks, values, warm)
        low = self._batteries.follow(ticks, values)
        grounds = (
            np.isnan(values),
            warm,
            ~np.isnan(found.score),
            beyond * (1 + self._rules.impossible(values)),
            self._ends_gap(times, values),
            self._ranges.outside_each(values, times),
            found.fault + 1,
            np.select([low, found.accepted, found.event], [3, 2, 1]),
            self._tests.follow(ticks, np.where(beyond, np.nan, values)),
        )
        faults = (None, *found.faults)
        choices = (2, 2, 2, len(_LIMITS), 2, 2, len(faults), len(_REMARKS), OUTCOMES)
        # A record's readings have only a few dozen sets of grounds between them.
        cases, which = np.unique(np.ravel_multi_index(grounds, choices), return_inverse=True)
        decided = [
            decide(
                Grounds(
                    missing,
                    past,
                    scored,
                    _LIMITS[limit],
                    gap,
                    outside,
                    faults[kind],
                    _REMARKS[said],
                    tests,
                )
            )
            for missing, past, scored, limit, gap, outside, kind, said, tests in np.transpose(
                np.unravel_index(cases, choices)
            ).tolist()
        ]
        which = which.reshape(values.shape)
        return BlockVerdicts(
            self._precision.round(found.expected),
            thousandths(found.score),
            np.array([flag for flag, _ in decided])[which],
            which,
            [reasons for _, reasons in decided],
        )

    def _warm(self, values: Floats) -> Bools:
        present = ~np.isnan(values)
        seen = self._seen + np.cumsum(present, axis=0)
        self._seen = seen[-1]
        return seen - present >= self._warm_up

    def _assess(self, ticks: Ints, values: Floats, warm: Bools) -> BlockAssessment:
        elapsed = np.diff(ticks, prepend=ticks[0] - 1 if self._tick is None else self._tick)
        self._tick = int(ticks[-1])

        def parts() -> Iterator[BlockAssessment]:
            done = 0
            while done < len(ticks):
                rows = slice(done, done + self._judge.block_ticks)
                yield (part := self._judge.assess_block(values[rows], elapsed[rows], warm[rows]))
                done += len(part.score)

        return BlockAssessment.join(list(parts()))

    def _ends_gap(self, times: Ints, values: Floats) -> Bools:
        own = np.where(np.isnan(values), np.nan, times[:, None])
        heard = np.fmax.accumulate(np.vstack([self._heard, own]))
        self._heard = heard[-1]
        return self._rules.after_gap((times[:, None] - heard[:-1]) / SECOND)
