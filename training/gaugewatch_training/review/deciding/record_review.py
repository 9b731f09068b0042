"""One record under review: its faults, and the decisions that are asked for on them."""

import secrets
import time
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from msgspec import Meta, Struct

from gaugewatch_edge.arrays import Ints
from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.records import Alert, Flag, Reason
from gaugewatch_edge.stream.alerting.wording import FAULTS
from gaugewatch_edge.text import printable
from gaugewatch_edge.times import SECOND, format_time, parse_time
from gaugewatch_training.tables.labels import SOUND, UNNAMED

from ..report.fault_rows import fault_id
from ..report.record import JudgedRecord
from ..report.series import Series, plot_series
from .decisions import Decision, Span, enter, rebuild, withdraw
from .label_file import LabelFile, Row

KINDS = (UNNAMED, *(str(kind) for kind in FAULTS if kind != Reason.MISSING))


class Request(Struct, frozen=True, forbid_unknown_fields=True):
    """A decision as it is sent. What is left out stays as it was. A new mark has no `id`."""

    decision: Literal["confirmed", "rejected", "marked", "undecided"]
    id: str | None = None
    sensor: str | None = None
    kind: str | None = None
    first: str | None = None
    last: str | None = None
    comment: Annotated[str, Meta(max_length=1000)] | None = None


class Item(Struct, frozen=True):
    """A fault, or a stretch that was decided on. Times are ISO 8601, and both ends count."""

    id: str
    sensor: str
    kind: str
    first: str
    last: str
    found: tuple[str, str] | None  # the ends that the detector gave it
    decision: str = "undecided"
    decided: str | None = None
    comment: str = ""
    overruled: int = 0
    covered: bool = False  # undecided, but each of its readings has a decision from another


class Readings(Struct, frozen=True):
    """Every reading of one sensor."""

    times: list[str]
    series: Series


@dataclass(frozen=True)
class _Fault:
    alert: Alert
    times: list[int]  # of its readings, from the first flagged to the last


class RecordReview:
    """A gap has no readings to label, so it is not among the faults."""

    def __init__(self, record: JudgedRecord, labels: LabelFile) -> None:
        self._record, self._labels, table = record, labels, record.table
        self._span = Span(int(table.times[0]), int(table.times[-1]))
        read = (table.flag != Flag.MISSING) & ~np.isnan(table.value)
        self._times = {name: table.times[read[:, p]] for p, name in enumerate(table.sensors)}
        flagged = table.flagged & read
        marks = {name: table.times[flagged[:, p]] for p, name in enumerate(table.sensors)}
        self._faults: dict[str, _Fault] = {}
        for alert in record.alerts:
            last = self._span.end if alert.until is None else max(alert.until - 1, alert.since)
            own = _between(marks[alert.sensor], alert.since, last)
            if own and alert.kind != Reason.MISSING:
                times = _between(self._times[alert.sensor], own[0], own[-1])
                self._faults[fault_id(alert)] = _Fault(alert, times)

    def items(self) -> list[Item]:
        """The faults and the marked stretches, the earliest first."""
        rows = self._labels.rows()
        decisions = self._decisions_in(rows)
        settled = {(row.sensor, row.time) for row in rows if row.labels[-1].fault_id}
        items = [self._decided_item(decision) for decision in decisions.values()]
        for name, fault in self._faults.items():
            if name not in decisions:
                sensor, ends = fault.alert.sensor, _ends(fault)
                covered = all((sensor, at) in settled for at in fault.times)
                items.append(Item(name, sensor, fault.alert.kind, *ends, ends, covered=covered))
        return sorted(items, key=lambda item: (parse_time(item.first), item.sensor))

    def readings(self, sensor: str) -> Readings:
        """A sensor's plot with nothing thinned out, and the times that an end can be moved to."""
        table, times = self._record.table, self._times_of(sensor)
        series = plot_series(table, self._record.bundle.spec, table.sensors.index(sensor), True)
        return Readings(list(map(format_time, times.tolist())), series)

    def decide(self, request: Request) -> str:
        """Save a decision, or withdraw one. Gives its fault's id."""
        with self._labels.editing() as rows:
            name = request.id or f"m{secrets.token_hex(6)}"
            fault, before = self._faults.get(name), self._decisions_in(rows).get(name)
            if not (fault or before) and (request.id or request.decision != "marked"):
                raise GaugewatchError(f"no fault has the id {request.id!r}; load the page again")
            withdraw(rows, name, self._span)
            if request.decision != "undecided":
                decision = self._complete(name, request, fault, before)
                times = _between(self._times_of(decision.sensor), decision.first, decision.last)
                if not times:
                    raise GaugewatchError(
                        f"{decision.sensor} has no reading from {format_time(decision.first)} "
                        f"to {format_time(decision.last)}"
                    )
                enter(rows, decision, times, fault.times if fault else ())
        return name

    def _complete(
        self, name: str, request: Request, fault: _Fault | None, before: Decision | None
    ) -> Decision:
        """The request, with what it leaves out taken from the last decision, or from the fault."""
        if fault and request.decision == "marked":
            raise GaugewatchError("a fault that was found is confirmed or rejected, not marked")
        if request.kind not in (None, *KINDS):
            raise GaugewatchError(f"kind is one of {', '.join(KINDS)}; not {request.kind!r}")
        if fault:
            sensor, kind = fault.alert.sensor, fault.alert.kind
            first, last = fault.times[0], fault.times[-1]
        elif before:
            sensor, kind, first, last = before.sensor, UNNAMED, before.first, before.last
        elif request.sensor and request.first and request.last:
            sensor, kind, first, last = request.sensor, UNNAMED, 0, 0
        else:
            raise GaugewatchError("a new mark needs sensor, first and last")
        if request.sensor not in (None, sensor):
            raise GaugewatchError(f"that fault is on {sensor}, not on {request.sensor}")
        if request.decision != "rejected":  # which is always about the fault as it was found
            if before and before.kind != SOUND:
                first, last = before.first, before.last
                kind = before.kind if before.kind in KINDS else kind
            first, last = _time(request.first, first), _time(request.last, last)
        elif request.first or request.last:
            raise GaugewatchError("a fault is rejected whole; to keep a part, confirm that part")
        said = before.comment if before and request.comment is None else request.comment or ""
        return Decision(
            name,
            sensor,
            request.decision,
            request.kind or kind,
            first,
            last,
            printable(" ".join(said.split())),
            format_time(int(time.time()) * SECOND),
        )

    def _decisions_in(self, rows: list[Row]) -> dict[str, Decision]:
        return {n: d for n, d in rebuild(rows, self._span).items() if d.sensor in self._times}

    def _decided_item(self, decision: Decision) -> Item:
        fault = self._faults.get(decision.fault_id)
        unnamed = fault.alert.kind if fault else UNNAMED
        return Item(
            decision.fault_id,
            decision.sensor,
            unnamed if decision.kind == SOUND else decision.kind,
            format_time(decision.first),
            format_time(decision.last),
            _ends(fault) if fault else None,
            decision.outcome,
            decision.decided,
            decision.comment,
            decision.overruled,
        )

    def _times_of(self, sensor: str) -> Ints:
        if sensor not in self._times:
            raise GaugewatchError(f"the record has no sensor called {sensor!r}")
        return self._times[sensor]


def _between(times: Ints, first: int, last: int) -> list[int]:
    return times[times.searchsorted(first) : times.searchsorted(last, "right")].tolist()


def _ends(fault: _Fault) -> tuple[str, str]:
    return format_time(fault.times[0]), format_time(fault.times[-1])


def _time(text: str | None, otherwise: int) -> int:
    try:
        return otherwise if text is None else parse_time(text)
    except (ValueError, OverflowError):
        raise GaugewatchError(f"{text!r} is not a time like 2024-05-01T13:30:00Z") from None
