"""The report on one record."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from gaugewatch_edge.bundle.loading import Bundle
from gaugewatch_edge.bundle.spec import BundleSpec
from gaugewatch_edge.records import Flag, Verdict

from ..calibration.skill import skill
from ..evaluation.faults import final_alerts
from ..evaluation.scores import evaluate
from ..tables.flags import FlagTable
from ..tables.labels import Labels
from .page import write_page
from .series import plot_series
from .visits import plan_visits

_MOST_FAULT_ROWS = 3000


@dataclass(frozen=True)
class _SensorRow:
    name: str
    readings: int
    flagged: int
    missing: int
    trained_skill: float | None
    skill: float | None
    neighbours: list[tuple[str, float]]


def write_report(
    bundle: Bundle, verdicts: Sequence[Verdict], title: str, labels: Labels | None, path: Path
) -> int:
    """`verdicts` are in time order. Gives the number of sensors that need a visit."""
    spec, table = bundle.spec, FlagTable.of(verdicts)
    start, end = int(table.times[0]), int(table.times[-1])
    alerts = final_alerts(verdicts, spec.units, spec.severities)
    visits = plan_visits(alerts, end)
    scores = None if labels is None else evaluate(verdicts, labels, spec.graph)
    data = {
        "start": start // 1000,
        "end": end // 1000,
        "interval": spec.interval_seconds * 1000,
        "series": [plot_series(table, spec, place) for place in range(len(table.sensors))],
        "ring": _ring(spec),
        "attention": [
            (a, b, weight)
            for a, row in spec.attention.items()
            for b, weight in row.items()
            if a != b
        ],
    }
    write_page(
        path,
        "record",
        data,
        title=title,
        bundle=bundle,
        start=start,
        end=end,
        visits=visits,
        faults=len(alerts),
        alerts=alerts[::-1][:_MOST_FAULT_ROWS],
        places={name: place for place, name in enumerate(table.sensors)},
        sensors=[_sensor_row(table, spec, place) for place in range(len(table.sensors))],
        scores=scores,
        called=sorted(
            {name for kind in scores.by_kind.values() for name in kind.named},
            key=lambda name: (name == "none", name),
        )
        if scores
        else [],
    )
    return len(visits)


def _sensor_row(table: FlagTable, spec: BundleSpec, place: int) -> _SensorRow:
    name, flags = table.sensors[place], table.flag[:, place]
    rows = np.flatnonzero(flags)
    values = np.where(flags == Flag.PASS, table.value[:, place], np.nan)[rows]
    return _SensorRow(
        name,
        len(rows),
        int(table.flagged[:, place].sum()),
        int((flags == Flag.MISSING).sum()),
        spec.provenance.skill.get(name),
        skill((values - table.expected[rows, place])[1:], np.diff(values)),
        sorted(spec.attention.get(name, {}).items(), key=lambda pair: -pair[1]),
    )


def _ring(spec: BundleSpec) -> list[str]:
    """The sensors in an order that puts neighbours near each other."""
    linked = np.array([np.isin(spec.sensors, spec.graph[name]) for name in spec.sensors])
    return [spec.sensors[place] for place in reverse_cuthill_mckee(csr_array(linked | linked.T))]
