"""Raise a record's alerts and events by showing the alerter only the verdicts that can matter."""

from collections.abc import Iterator

import numpy as np
from msgspec import structs

from ...arrays import Bools, Ints
from ...bundle.spec import BundleSpec
from ...records import Alert, Flag, Reason, RiverEvent, Verdict
from ...verdict_table import VerdictTable
from ..alerting.alerts import Alerter
from ..alerting.episodes import CLOSE_AFTER
from ..alerting.events import QUIET_TICKS, EventReporter
from ..alerting.wording import SITE
from ..arrival.intervals import Intervals
from ..grid import Grid


def _soon_after(marks: Bools, reach: int) -> Bools:
    """The marked entries and the `reach` after each. One before the first counts as marked."""
    places = np.arange(len(marks))
    return places - np.maximum.accumulate(np.where(marks, places, -1)) <= reach


class TableAlerter:
    """Makes alerts and events from whole tables of verdicts, just as the stream would.

    Tables come in time order.
    """

    def __init__(self, spec: BundleSpec) -> None:
        self._spec, self._grid = spec, Grid.of(spec)
        self._alerter = Alerter.of(spec, self._grid.interval)
        self._reporter = EventReporter()
        self._intervals = Intervals(spec)
        self._tick: int | None = None

    def open_alerts(self) -> list[Alert]:
        """The alerts that are open, with all that is known of them by now."""
        return self._alerter.open_alerts()

    def changed_intervals(self) -> dict[str, int]:
        """The time between readings of the sensors that are now slower than in training."""
        return {self._spec.sensors[p]: step for p, step in self._intervals.changed().items()}

    def follow(self, table: VerdictTable) -> tuple[list[Alert], list[RiverEvent]]:
        """Take the verdicts of some whole ticks."""
        ticks, starts = np.unique(self._grid.tick(table.time), return_index=True)
        order = np.argsort(table.sensor, kind="stable")
        by_sensor = np.split(order, np.flatnonzero(np.diff(table.sensor[order])) + 1)
        return self._alerts(table, ticks, starts, by_sensor), self._events(table, ticks, starts)

    def _alerts(
        self, table: VerdictTable, ticks: Ints, starts: Ints, by_sensor: list[Ints]
    ) -> list[Alert]:
        grid, alerter, silences = self._grid, self._alerter, self._alerter.silences
        before = np.r_[ticks[0] if self._tick is None else self._tick, ticks[:-1]]
        self._tick = int(ticks[-1])
        changes = self._changes(table, by_sensor)
        telling = np.flatnonzero(self._telling(table, by_sensor))
        verdicts, alerts, done = list(self._with_neighbours(table, telling)), [], 0
        noted = _soon_after(ticks - before >= 2, CLOSE_AFTER) | np.isin(ticks, list(changes))
        for row in np.flatnonzero(noted).tolist():
            upto, number = int(np.searchsorted(telling, starts[row])), int(ticks[row])
            alerts += alerter.follow(verdicts[done:upto])
            done, time = upto, int(table.time[starts[row]])
            if silences.is_hole(int(number - before[row]) * grid.interval):
                alerts += silences.hole(SITE, grid.time(int(before[row]) + 1), grid.time(number))
            alerts += silences.heard(SITE, time)
            for place, period in changes.get(number, ()):
                alerts += alerter.change_interval(
                    table.sensors[place], period * grid.interval, time
                )
        return alerts + alerter.follow(verdicts[done:])

    def _changes(
        self, table: VerdictTable, by_sensor: list[Ints]
    ) -> dict[int, list[tuple[int, int]]]:
        """By tick: the sensors whose periods change there, and the new ones."""
        changes: dict[int, list[tuple[int, int]]] = {}
        for own in by_sensor:
            place, times = (
                int(table.sensor[own[0]]),
                table.time[own[table.flag[own] != Flag.MISSING]],
            )
            for time, period in self._intervals.hear_all(place, times).items():
                changes.setdefault(self._grid.tick(time), []).append((place, period))
        return changes

    def _events(self, table: VerdictTable, ticks: Ints, starts: Ints) -> list[RiverEvent]:
        moving = np.flatnonzero(table.having(Reason.EVENT))
        by_row: dict[int, list[Verdict]] = {}
        rows = np.searchsorted(starts, moving, "right") - 1
        for row, verdict in zip(rows.tolist(), table.take(moving), strict=True):
            by_row.setdefault(row, []).append(verdict)
        near = np.flatnonzero(_soon_after(np.isin(np.arange(len(ticks)), rows), QUIET_TICKS))
        return [e for row in near.tolist() for e in self._reporter.follow(by_row.get(row, ()))]

    def _telling(self, table: VerdictTable, by_sensor: list[Ints]) -> Bools:
        """Bad verdicts, and the good ones that can end a fault or a silence."""
        missing, telling = table.flag == Flag.MISSING, np.zeros(len(table), dtype=bool)
        bad = (table.flag >= Flag.SUSPECT) | table.having(Reason.LOW_BATTERY)
        for own in by_sensor:
            heard = own[~missing[own]]
            telling[own] = _soon_after(missing[own], CLOSE_AFTER)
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
