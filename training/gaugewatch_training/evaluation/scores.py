"""Score verdicts against labels: by reading, tick, fault, kind and sensor."""

import statistics
from collections.abc import Mapping, Sequence

import numpy as np
from msgspec import Struct

from gaugewatch_edge.arrays import Bools, Floats
from gaugewatch_edge.records import Flag, Verdict
from gaugewatch_edge.times import DAY
from gaugewatch_training.tables.flags import FlagTable
from gaugewatch_training.tables.labels import IGNORE, Labels, Words
from gaugewatch_training.tables.stretches import GRACE

from .faults import LabelledFault, false_alerts, final_alerts, labelled_faults
from .metrics import Rates, percent, rates


class EventScores(Struct, frozen=True):
    """Labelled faults. One is caught if any of its readings is flagged."""

    events: int
    caught: int
    recall: float | None
    right_kind: float | None  # of the caught ones, the share whose alert ended with their kind
    median_delay_seconds: float | None


class KindScores(Struct, frozen=True):
    """One kind of label."""

    readings: int
    recall: float | None
    event: EventScores
    named: dict[str, int]  # what its faults' alerts were called; "none" where there was no alert


class SensorScores(Struct, frozen=True):
    """One sensor. `rmse` is that of `expected` on sound readings, in the sensor's unit."""

    reading: Rates
    rmse: float | None
    false_alerts: int


class Scores(Struct, frozen=True):
    """Everything that `evaluate` reports."""

    reading: Rates
    tick: Rates  # a flag anywhere against a fault anywhere, as in Buchhorn et al.
    event: EventScores
    right_sensor: float | None  # of the rightly flagged ticks, those flagged on a faulty sensor
    right_neighbourhood: float | None  # the same, counting its neighbours too
    rmse: float | None
    alerts: int
    false_alerts: int
    false_alerts_per_sensor_week: float | None
    by_kind: dict[str, KindScores]
    by_sensor: dict[str, SensorScores]


def evaluate(
    verdicts: Sequence[Verdict],
    labels: Labels,
    graph: Mapping[str, Sequence[str]] | None = None,
    grace: int = GRACE,
) -> Scores:
    """`verdicts` are in time order. Without a `graph` there is no neighbourhood share."""
    table = FlagTable.of(verdicts)
    kinds = labels.on(table.times, table.sensors)
    faulty = (kinds != "") & (kinds != IGNORE)
    flagged = table.flagged & (kinds != IGNORE)
    scored = _scored(table, kinds, faulty, grace)
    alerts = final_alerts(verdicts)
    faults = labelled_faults(table, kinds, alerts)
    unfounded = [alert.sensor for alert in false_alerts(table, kinds, alerts, grace)]
    errors = np.where(
        scored & ~faulty & (table.flag != Flag.MISSING), table.value - table.expected, np.nan
    )
    hit_ticks = int((flagged.any(axis=1) & faulty.any(axis=1)).sum())
    near = None if graph is None else _near(faulty, table.sensors, graph)
    weeks = len(table.sensors) * float(table.times[-1] - table.times[0]) / (7 * DAY)
    return Scores(
        reading=rates(flagged[scored], faulty[scored]),
        tick=rates(flagged.any(axis=1), faulty.any(axis=1)),
        event=_events(faults),
        right_sensor=percent((flagged & faulty).any(axis=1).sum(), hit_ticks),
        right_neighbourhood=None
        if near is None
        else percent((flagged & near).any(axis=1).sum(), hit_ticks),
        rmse=_rmse(errors),
        alerts=len(alerts),
        false_alerts=len(unfounded),
        false_alerts_per_sensor_week=round(len(unfounded) / weeks, 3) if weeks else None,
        by_kind={
            kind: _kind(flagged[kinds == kind], [fault for fault in faults if fault.kind == kind])
            for kind in sorted({fault.kind for fault in faults})
        },
        by_sensor={
            name: SensorScores(
                rates(flagged[scored[:, place], place], faulty[scored[:, place], place]),
                _rmse(errors[:, place]),
                unfounded.count(name),
            )
            for place, name in enumerate(table.sensors)
        },
    )


def _scored(table: FlagTable, kinds: Words, faulty: Bools, grace: int) -> Bools:
    after = np.zeros_like(faulty)
    for lag in range(1, min(grace, len(faulty) - 1) + 1):
        after[lag:] |= faulty[:-lag]
    return faulty | ((table.flag != 0) & (kinds != IGNORE) & ~after)


def _near(faulty: Bools, sensors: Sequence[str], graph: Mapping[str, Sequence[str]]) -> Bools:
    near = faulty.copy()
    for place, name in enumerate(sensors):
        others = [sensors.index(other) for other in graph.get(name, ()) if other in sensors]
        near[:, others] |= faulty[:, [place]]
    return near


def _events(faults: Sequence[LabelledFault]) -> EventScores:
    caught = [fault for fault in faults if fault.delay_seconds is not None]
    named = [fault.rightly_named for fault in caught if fault.rightly_named is not None]
    delay = statistics.median(fault.delay_seconds or 0.0 for fault in caught) if caught else None
    recall = percent(len(caught), len(faults))
    return EventScores(len(faults), len(caught), recall, percent(sum(named), len(named)), delay)


def _kind(flagged: Bools, faults: Sequence[LabelledFault]) -> KindScores:
    names = sorted(fault.named or "none" for fault in faults)
    named = {name: names.count(name) for name in names}
    return KindScores(len(flagged), percent(flagged.sum(), len(flagged)), _events(faults), named)


def _rmse(errors: Floats) -> float | None:
    known = errors[~np.isnan(errors)].clip(-1e30, 1e30)
    return float(f"{np.sqrt(np.mean(known**2)):.4g}") if len(known) else None
