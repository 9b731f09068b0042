"""Judge a record as a gateway would, and then revise its verdicts with what came later."""

from dataclasses import dataclass, replace

import numpy as np
from msgspec import structs

from gaugewatch_edge.arrays import Bools, Floats, Ints
from gaugewatch_edge.bundle.findings import CERTAIN_SCORE, DOUBTFUL_SCORE
from gaugewatch_edge.bundle.loading import Bundle
from gaugewatch_edge.bundle.spec import BundleSpec
from gaugewatch_edge.detection.decision import Grounds, decide
from gaugewatch_edge.detection.methods.gdn_judge.model import (
    REASONS,
    Findings,
    JudgeModel,
    name_faults,
)
from gaugewatch_edge.detection.precision import Precision
from gaugewatch_edge.detection.qartod import outcome_of
from gaugewatch_edge.detection.rules import RuleSet
from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.records import Flag, Reason
from gaugewatch_edge.stream.grid import Grid
from gaugewatch_edge.stream.record.running import RecordPart, run_table
from gaugewatch_edge.verdict_table import VerdictTable
from gaugewatch_training.doubt import doubt_of
from gaugewatch_training.pretrained import load_weights
from gaugewatch_training.tables.stretches import stretches
from gaugewatch_training.tables.table import Table

from .episodes import with_faults
from .expectation import expect
from .features import SensorFacts, TwoViews
from .weighing import weigh

_NO_FAULT = -1
_STEPS_BACK = 0.5  # the backward view's mean doubt, over an offset that did not last


@dataclass(frozen=True)
class _Revision:
    """Arrays are ticks x sensors. The score is NaN where hindsight has nothing to say."""

    score: Floats
    expected: Floats
    fault: Ints  # a place in REASONS, or _NO_FAULT


def look_back(bundle: Bundle, table: Table) -> RecordPart:
    """The whole record's results. Its `alerts` are the faults that are over, one for an episode."""
    spec = bundle.spec
    if not spec.judge:
        raise GaugewatchError(
            f"hindsight needs a bundle with a judge, and this one's method is {spec.method}; "
            "train with the default method"
        )
    parts = list(run_table(bundle, table.times, table.values))
    verdicts = VerdictTable.join([part.verdicts for part in parts])
    events = [event for part in parts for event in part.events]
    alerts, still_open = [alert for part in parts for alert in part.alerts], parts[-1].still_open
    del parts
    judged, ticks, cells = _on_grid(spec, verdicts)
    if not len(judged):
        return RecordPart(verdicts, alerts, events, still_open)
    values, accepted = (
        np.full((len(ticks), len(spec.sensors)), blank) for blank in (np.nan, False)
    )
    values[cells], accepted[cells] = (
        verdicts.value[judged],
        verdicts.having(Reason.ACCEPTED)[judged],
    )
    found = _revise(bundle, ticks, values, accepted)
    return with_faults(spec, _rewritten(verdicts, judged, found, cells), events, True)


def _on_grid(spec: BundleSpec, verdicts: VerdictTable) -> tuple[Ints, Ints, tuple[Ints, Ints]]:
    """The verdicts to revise, their ticks, and each one's row and sensor.

    They are each river sensor's first reading in a tick. Any further one keeps its verdict.
    """
    assert spec.judge
    of_water = np.array([not spec.judge.sensors[name].auxiliary for name in spec.sensors])
    readings = np.flatnonzero((verdicts.flag != Flag.MISSING) & of_water[verdicts.sensor])
    ticks, rows = np.unique(Grid.of(spec).tick(verdicts.time[readings]), return_inverse=True)
    firsts = np.unique(rows * len(of_water) + verdicts.sensor[readings], return_index=True)[1]
    return readings[firsts], ticks, (rows[firsts], verdicts.sensor[readings[firsts]])


def _two_views(bundle: Bundle, ticks: Ints, values: Floats) -> TwoViews:
    spec, model = bundle.spec, JudgeModel(bundle)
    assert spec.judge
    mirrored = model.run(ticks[::-1], values[::-1])
    backwards = Findings(*(found[::-1] for found in structs.astuple(mirrored)))
    facts = []
    for name in spec.sensors:
        judged, scaling = spec.judge.sensors[name], spec.scaling[name]
        per_day = 86_400 / spec.interval_seconds / scaling.period
        facts.append(
            SensorFacts(judged.quantity, judged.station, judged.plausible, scaling.scale, per_day)
        )
    return TwoViews(ticks, values, model.run(ticks, values), backwards, facts)


def _revise(bundle: Bundle, ticks: Ints, given: Floats, accepted: Bools) -> _Revision:
    spec, weights = bundle.spec, load_weights("hindsight")
    assert spec.judge
    rules = RuleSet([spec.rules[name] for name in spec.sensors])
    views = _two_views(bundle, ticks, rules.usable(given))
    beyond = rules.beyond_limits(views.values)
    blank = np.full(given.shape, np.nan)
    found = _Revision(blank, blank.copy(), np.full(given.shape, _NO_FAULT))
    logit, kind = weigh(weights, views)
    for place, name in enumerate(spec.sensors):
        if not len(rows := views.rows(place)):
            continue
        cells = rows, place
        judged, threshold, values = (
            spec.judge.sensors[name],
            spec.thresholds[name],
            views.values[cells],
        )
        score, kinds = np.logaddexp(0, logit[cells]), kind[cells].astype(np.int64)
        implausible = (values < judged.plausible[0]) | (values > judged.plausible[1])
        absurd = implausible & (views.forwards.score[cells] >= CERTAIN_SCORE)
        score = np.where(absurd, np.maximum(score, CERTAIN_SCORE), score).round(3)
        either = np.maximum(score, views.forwards.score[cells]) > threshold
        moved = _recalibrated(accepted[cells], either, views.backwards.score[cells])
        score = np.where(moved, np.minimum(score, threshold), score)
        suspect = score > threshold
        both = views.forwards.expected[cells], views.backwards.expected[cells]
        lower = np.minimum(views.forwards.score[cells], views.backwards.score[cells])
        doubted, faulty = lower >= DOUBTFUL_SCORE, suspect | beyond[cells]
        expected = expect(ticks[rows], values, faulty, kinds, both, doubted, judged.plausible)
        expected = np.fmin(np.fmax(expected, np.float64(judged.least)), np.float64(judged.most))
        found.score[cells] = score
        found.expected[cells] = expected
        found.fault[cells] = np.where(suspect, name_faults(kinds, score, threshold), _NO_FAULT)
    return replace(found, expected=Precision(spec).round(found.expected))


def _recalibrated(accepted: Bools, suspect: Bools, backwards: Floats) -> Bools:
    """The readings after a step that the gateway accepted, unless the step was later undone.

    The forward view accepts nothing, so it finds them `suspect` for as long as it remembers.
    """
    lasting = np.zeros(len(accepted), dtype=bool)
    for rows in stretches(suspect):
        if accepted[rows].any():
            rest = slice(rows.start + int(accepted[rows].argmax()), rows.stop)
            lasting[rest] = doubt_of(backwards[rest]).mean() < _STEPS_BACK
    return lasting


def _rewritten(
    verdicts: VerdictTable, judged: Ints, found: _Revision, cells: tuple[Ints, Ints]
) -> VerdictTable:
    """The verdicts with hindsight's scores and reasons in place of the judge's."""
    score, expected = verdicts.score.copy(), verdicts.expected.copy()
    flag, reasons = verdicts.flag.copy(), verdicts.reasons.copy()
    score[judged], expected[judged] = found.score[cells], found.expected[cells]
    earlier = np.array([reasons[judged], flag[judged] == Flag.FAIL, found.fault[cells]])
    cases, which = np.unique(earlier, axis=1, return_inverse=True)
    decided = [
        decide(_grounds(verdicts.wordings[wording], failed, fault))
        for wording, failed, fault in cases.T.tolist()
    ]
    flag[judged] = np.array([new for new, _ in decided])[which.ravel()]
    reasons[judged] = len(verdicts.wordings) + which.ravel()
    wordings = [*verdicts.wordings, *(wording for _, wording in decided)]
    return replace(
        verdicts, wordings=wordings, score=score, expected=expected, flag=flag, reasons=reasons
    )


def _grounds(earlier: tuple[str, ...], failed: bool, fault: int) -> Grounds:
    """The rules' findings stand, and so does a remark on a reading that still passes."""

    def among(*reasons: str) -> str | None:
        return next((reason for reason in reasons if reason in earlier), None)

    return Grounds(
        missing=False,
        warm=True,
        scored=True,
        limit=among(Reason.IMPOSSIBLE, Reason.OUT_OF_RANGE),
        after_gap=failed and Reason.AFTER_GAP in earlier,
        outside=Reason.SUSPECT_RANGE in earlier,
        fault=None if fault == _NO_FAULT else REASONS[fault],
        remark=among(Reason.ACCEPTED, Reason.EVENT) if fault == _NO_FAULT else None,
        tests=outcome_of(earlier, failed),
    )
