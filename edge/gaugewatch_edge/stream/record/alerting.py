"""Raise a record's alerts and events by showing the alerter only the verdicts that can matter."""

from collections.abc import Iterator

import numpy as np
from msgspec import structs

from ...arrays import Bools
from ...bundle.spec import BundleSpec
from ...records import Alert, Flag, Reason, RiverEvent, Verdict
from ...verdict_table import VerdictTable
from ..alerting.alerts import CLOSE_AFTER, Alerter
from ..alerting.events import QUIET_TICKS, EventReporter
from ..grid import Grid


def _soon_after(marks: Bools, reach: int) -> Bools:
    """The marked entries and the `reach` after each. One before the first counts as marked."""
    places = np.arange(len(marks))
    return places - np.maximum.accumulate(np.where(marks, places, -1)) <= reach


class TableAlerter:
    """Gives what the stream's alerter and event reporter would. Tables come in time order."""

    def __init__(self, spec: BundleSpec) -> None:
        self._spec, self._grid = spec, Grid.of(spec)
        self._alerter = Alerter.of(spec, self._grid.interval)
        self._reporter = EventReporter()
        self._hole = 2 * min(s.period for s in spec.scaling.values())  # ticks between two rows
        self._tick: int | None = None

    def open_alerts(self) -> list[Alert]:
        """The alerts that are open, with all that is known of them by now."""
        return self._alerter.open_alerts()

    def follow(self, table: VerdictTable) -> tuple[list[Alert], list[RiverEvent]]:
        """Take the verdicts of some whole ticks."""
        ticks, starts = np.unique(self._grid.tick(table.time), return_index=True)
        before = np.r_[ticks[0] if self._tick is None else self._tick, ticks[:-1]]
        self._tick = int(ticks[-1])
        telling = np.flatnonzero(self._telling(table))
        verdicts, alerts, done = list(self._with_neighbours(table, telling)), [], 0
        for row in np.flatnonzero(ticks - before >= self._hole).tolist():
            upto = int(np.searchsorted(telling, starts[row]))
            alerts += self._alerter.follow(verdicts[done:upto])
            hole = self._grid.time(int(before[row]) + 1), self._grid.time(int(ticks[row]))
            alerts += self._alerter.site_hole(*hole)
            done = upto
        alerts += self._alerter.follow(verdicts[done:])

        moving = np.flatnonzero(table.having(Reason.EVENT))
        by_row: dict[int, list[Verdict]] = {}
        rows = np.searchsorted(starts, moving, "right") - 1
        for row, verdict in zip(rows.tolist(), table.take(moving), strict=True):
            by_row.setdefault(row, []).append(verdict)
        near = np.flatnonzero(_soon_after(np.isin(np.arange(len(ticks)), rows), QUIET_TICKS))
        return alerts, [
            e for row in near.tolist() for e in self._reporter.follow(by_row.get(row, ()))
        ]

    def _telling(self, table: VerdictTable) -> Bools:
        """Bad verdicts, and the good ones that can end a fault or a silence."""
        missing, telling = table.flag == Flag.MISSING, np.zeros(len(table), dtype=bool)
        bad = (table.flag >= Flag.SUSPECT) | table.having(Reason.LOW_BATTERY)
        order = np.argsort(table.sensor, kind="stable")
        for own in np.split(order, np.flatnonzero(np.diff(table.sensor[order])) + 1):
            heard = own[~missing[own]]
            telling[own] = _soon_after(missing[own], 1)
            telling[heard] |= _soon_after(bad[heard], CLOSE_AFTER)
        return telling

    def _with_neighbours(self, table: VerdictTable, wanted: np.ndarray) -> Iterator[Verdict]:
        """The wanted verdicts, a suspect one with the neighbours that passed at its time."""
        over = table.score > table.threshold
        near = np.isin(table.time, table.time[over]) & (table.score <= table.threshold)
        names = map(table.sensors.__getitem__, table.sensor[near].tolist())
        passed = set(zip(table.time[near].tolist(), names, strict=True))
        for verdict, suspect in zip(table.take(wanted), over[wanted].tolist(), strict=True):
            if suspect:
                around = self._spec.graph[verdict.sensor]
                calm = tuple(other for other in around if (verdict.time, other) in passed)
                verdict = structs.replace(verdict, disagreeing=calm)
            yield verdict
