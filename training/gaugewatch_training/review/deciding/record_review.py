"""One record under review: its faults, and the decisions that are asked for on them."""

import secrets
from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np
from msgspec import structs

from gaugewatch_edge.arrays import Ints
from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.kinds import FAULTS
from gaugewatch_edge.records import Flag, Reason
from gaugewatch_edge.times import format_time, parse_time
from gaugewatch_training.publishing.approvals import Entry
from gaugewatch_training.publishing.assessing import Corrected
from gaugewatch_training.publishing.settling import refuse_second_correction
from gaugewatch_training.tables.labels import CORRECTED, SOUND, UNNAMED

from ..report.record import JudgedRecord
from ..report.series import plot_series
from .decisions import Decision, Span, enter, rebuild, withdraw
from .found import Fault, between, cuts_named, find_faults, in_parts
from .label_file import LabelFile, Row
from .requests import Item, Proposal, Readings, Request, now, one_line, time_in

KINDS = (UNNAMED, *(str(kind) for kind in FAULTS if kind != Reason.MISSING))


class RecordReview:
    """`author` signs what a request does not. A split lasts once a part of it is decided on."""

    def __init__(
        self, record: JudgedRecord, corrected: Corrected, labels: LabelFile, author: str
    ) -> None:
        self._record, self._labels, table = record, labels, record.table
        self._fieldwork, self.author = corrected.fieldwork, author
        self._span = Span(int(table.times[0]), int(table.times[-1]))
        read = (table.flag != Flag.MISSING) & ~np.isnan(table.value)
        self._times = {name: table.times[read[:, p]] for p, name in enumerate(table.sensors)}
        self._found = find_faults(record, self._times)
        self._splits: dict[str, list[int]] = {}
        self._propose = cache(corrected.proposer().propose)

    def items(self) -> list[Item]:
        """The faults and the marked stretches, the earliest first."""
        rows, approvals = self._labels.rows(), self._labels.approvals()
        decisions = self._decisions_in(rows)
        faults = self._faults(decisions, approvals)
        settled = {(row.sensor, row.time) for row in rows if row.labels[-1].fault_id}
        items = []
        for name in faults | decisions:
            fault, decision = faults.get(name), decisions.get(name)
            item = self._found_item(name, fault) if fault else None
            if decision:
                item = _decided_item(decision, item)
            elif item and fault and all((item.sensor, at) in settled for at in fault.times):
                item = structs.replace(item, covered=True)
            assert item
            closing = _closing(approvals, item.sensor, *_reach(fault, decision))
            items.append(structs.replace(item, approved=bool(closing)))
        return sorted(items, key=lambda item: (parse_time(item.first), item.sensor))

    def readings(self, sensor: str, timed: bool = True) -> Readings:
        """A sensor's plot with nothing thinned out, and the times that an end can be moved to."""
        table, times = self._record.table, self._times_of(sensor)
        series = plot_series(table, self._record.bundle.spec, table.sensors.index(sensor), True)
        return Readings(list(map(format_time, times.tolist())) if timed else [], series)

    def decide(self, request: Request) -> str:
        """Save a decision on one fault or on several, or withdraw it. Gives the first's id."""
        if request.decision == "split":
            return self._split(request)
        shared = Request(request.decision, ids=request.ids, comment=request.comment, by=request.by)
        if request.ids and (request != shared or request.decision == CORRECTED):
            raise GaugewatchError("`ids` takes only decision, comment and by, and no correction")
        names = list(dict.fromkeys(request.ids)) or [request.id or f"m{secrets.token_hex(6)}"]
        is_new = not (request.id or request.ids) and request.decision in ("marked", CORRECTED)
        with self._labels.editing() as rows:
            decisions, approvals = self._decisions_in(rows), self._labels.approvals()
            faults, entered = self._faults(decisions, approvals), []
            for name in names:
                fault, before = faults.get(name), decisions.get(name)
                if not (fault or before or is_new):
                    raise GaugewatchError(f"no fault has the id {name!r}; load the page again")
                after = None
                if request.decision != "undecided":
                    after = self._complete(name, request, fault, before)
                    entered.append((after, self._readings_in(after), fault.times if fault else ()))
                _refuse_closed(approvals, fault, before, after)
            withdraw(rows, set(names), self._span)
            enter(rows, entered)
        return names[0]

    def _split(self, request: Request) -> str:
        decisions, approvals = self._decisions_in(self._labels.rows()), self._labels.approvals()
        fault = self._faults(decisions, approvals).get(request.id or "")
        if not fault or request.id in decisions:
            raise GaugewatchError("only an undecided fault can be split; undo its decision first")
        cut = time_in(request.at, fault.times[0])
        if not fault.times[0] < cut <= fault.times[-1]:
            raise GaugewatchError("split it after its first reading, and no later than its last")
        self._splits.setdefault(fault.whole, []).append(cut)
        parts = self._faults(decisions, approvals).items()
        return next(n for n, p in parts if p.whole == fault.whole and p.times[0] == fault.times[0])

    def _faults(
        self, decisions: Mapping[str, Decision], approvals: Sequence[Entry]
    ) -> dict[str, Fault]:
        """An undecided fault is also cut where an approved period starts or ends."""
        named, faults = cuts_named(decisions), dict[str, Fault]()
        for name, fault in self._found.items():
            own = (entry for entry in approvals if entry.sensor == fault.alert.sensor)
            edges = [edge for entry in own for edge in (entry.first, entry.last + 1)]
            cuts = [*named.get(name, ()), *self._splits.get(name, ())]
            parts = in_parts(fault, () if name in decisions else cuts)
            for part, whole in parts:
                faults.update([(part, whole)] if part in decisions else _cut(part, whole, edges))
        return faults

    def _complete(
        self, name: str, request: Request, fault: Fault | None, before: Decision | None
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
        added = request.added or (before.added if before else None)
        if request.decision != "rejected":  # which is always about the fault as it was found
            if before and before.kind != SOUND:
                first, last = before.first, before.last
                kind = before.kind if before.kind in KINDS else kind
            if request.decision == CORRECTED and not added:
                first, last, added = self._proposed(fault)
            first, last = time_in(request.first, first), time_in(request.last, last)
        elif request.first or request.last:
            raise GaugewatchError("a fault is rejected whole; to keep a part, confirm that part")
        kind = request.kind or kind
        if request.decision == CORRECTED and added:
            kind = Reason.OFFSET.value if added[0] else Reason.DRIFT.value
            refuse_second_correction(self._fieldwork, sensor, kind, first, last)
        elif request.added:
            raise GaugewatchError("`added` is for the decision corrected")
        said = before.comment if before and request.comment is None else request.comment or ""
        return Decision(
            *(name, sensor, request.decision, kind, first, last, one_line(said), now()),
            by=one_line(request.by or "") or self.author,
            added=added if request.decision == CORRECTED else None,
        )

    def _proposed(self, fault: Fault | None) -> tuple[int, int, tuple[float, float]]:
        if not (proposal := fault and self._proposal(fault)):
            raise GaugewatchError(
                "nothing is proposed for it; give what to add at its start and end"
            )
        return parse_time(proposal.first), parse_time(proposal.last), proposal.added

    def _proposal(self, fault: Fault) -> Proposal | None:
        sensor = fault.alert.sensor
        period = self._propose(sensor, fault.alert.kind, fault.times[0], fault.times[-1])
        if not (period and (times := between(self._times[sensor], period.start, period.end))):
            return None
        added = period.offset, float(f"{period.offset + period.gap:.4g}")
        return Proposal(format_time(times[0]), format_time(times[-1]), added)

    def _readings_in(self, decision: Decision) -> list[int]:
        if times := between(self._times_of(decision.sensor), decision.first, decision.last):
            return times
        raise GaugewatchError(
            f"{decision.sensor} has no reading from {format_time(decision.first)} "
            f"to {format_time(decision.last)}"
        )

    def _decisions_in(self, rows: list[Row]) -> dict[str, Decision]:
        return {n: d for n, d in rebuild(rows, self._span).items() if d.sensor in self._times}

    def _found_item(self, name: str, fault: Fault) -> Item:
        ends = format_time(fault.times[0]), format_time(fault.times[-1])
        return Item(
            *(name, fault.alert.sensor, fault.alert.kind, ends[0], ends[1], ends),
            whole=None if name == fault.whole else fault.whole,
            episode=fault.episode,
            proposal=self._proposal(fault),
        )

    def _times_of(self, sensor: str) -> Ints:
        if sensor not in self._times:
            raise GaugewatchError(f"the record has no sensor called {sensor!r}")
        return self._times[sensor]


def _cut(name: str, fault: Fault, edges: Sequence[int]) -> list[tuple[str, Fault]]:
    parts = list(in_parts(fault, edges))
    return parts if len(parts) > 1 else [(name, fault)]


def _decided_item(decision: Decision, found: Item | None) -> Item:
    item = found or Item(decision.fault_id, decision.sensor, UNNAMED, "", "", None)
    return structs.replace(
        item,
        kind=item.kind if decision.kind == SOUND else decision.kind,
        first=format_time(decision.first),
        last=format_time(decision.last),
        decision=decision.outcome,
        decided=decision.decided,
        comment=decision.comment,
        overruled=decision.overruled,
        by=decision.by,
        added=decision.added,
    )


def _reach(fault: Fault | None, *decisions: Decision | None) -> tuple[int, int]:
    """The first and last times whose labels depend on these."""
    ends = [end for own in decisions if own for end in (own.first, own.last)]
    ends += [fault.times[0], fault.times[-1]] if fault else []
    return min(ends), max(ends)


def _closing(approvals: Sequence[Entry], sensor: str, first: int, last: int) -> Entry | None:
    return next(
        (e for e in approvals if e.sensor == sensor and e.first <= last and first <= e.last), None
    )


def _refuse_closed(approvals: Sequence[Entry], fault: Fault | None, *own: Decision | None) -> None:
    sensor = fault.alert.sensor if fault else next(filter(None, own)).sensor
    if entry := _closing(approvals, sensor, *_reach(fault, *own)):
        raise GaugewatchError(
            f"{entry.period} was approved by {entry.by}; reopen that period first"
        )
