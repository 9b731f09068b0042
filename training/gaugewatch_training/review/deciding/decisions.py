"""Turn a decision on a fault into labels on its readings, and labels back into decisions."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from msgspec import Struct, structs

from gaugewatch_training.tables.labels import IGNORE, SOUND, kind_in

from .label_file import Label, Row

TRIMMED = "trimmed"  # in the column `decision`: flagged, but outside the ends that were confirmed


class Decision(Struct, frozen=True):
    """What a person said of one sensor's readings, from `first` to `last` inclusive."""

    fault_id: str
    sensor: str
    outcome: str  # confirmed, rejected or marked
    kind: str
    first: int
    last: int
    comment: str
    decided: str
    overruled: int = 0  # readings of which a later decision says the opposite


@dataclass(frozen=True)
class Span:
    """The times that a record covers. Labels outside it belong to another record's review."""

    start: int
    end: int

    def __contains__(self, time: int) -> bool:
        return self.start <= time <= self.end


def withdraw(rows: Iterable[Row], fault_id: str, span: Span) -> None:
    """Take back a decision, so that what was said before it counts again."""
    for row in rows:
        if row.time in span:
            row.labels = [label for label in row.labels if label.fault_id != fault_id]


def enter(rows: list[Row], decision: Decision, times: Sequence[int], found: Sequence[int]) -> None:
    """Label the readings at `times`. Those of the fault as it was `found` that remain are sound."""
    own: dict[int, list[Row]] = {}
    for row in rows:
        if row.sensor == decision.sensor:
            own.setdefault(row.time, []).append(row)
    kind = SOUND if decision.outcome == "rejected" else decision.kind
    label = Label(kind, decision.outcome, decision.decided, decision.comment, decision.fault_id)
    trimmed, chosen = structs.replace(label, kind=SOUND, decision=TRIMMED), set(times)
    for time in sorted(chosen.union(found)):
        if time not in own:
            own[time] = [Row(time, decision.sensor, [])]
            rows += own[time]
        for row in own[time]:
            imported = [old for old in row.labels if not old.fault_id]
            if time not in chosen:
                # Trimming says only that this fault was not there, so it overrules no decision.
                row.labels.insert(len(imported), trimmed)
            elif kind != SOUND and imported and kind_in(imported[-1].kind) not in (SOUND, IGNORE):
                row.labels.append(structs.replace(label, kind=imported[-1].kind))
            else:
                row.labels.append(label)


def rebuild(rows: Iterable[Row], span: Span) -> dict[str, Decision]:
    """The decisions that the rows hold, by their fault's id."""
    groups: dict[str, list[tuple[Row, Label]]] = {}
    for row in rows:
        for label in row.labels if row.time in span else ():
            if label.fault_id and label.decision != TRIMMED:
                groups.setdefault(label.fault_id, []).append((row, label))
    return {fault_id: _decision(group) for fault_id, group in groups.items()}


def _decision(group: Sequence[tuple[Row, Label]]) -> Decision:
    row, label = group[0]
    times = [row.time for row, _ in group]
    return Decision(
        label.fault_id,
        row.sensor,
        label.decision,
        Counter(own.kind for _, own in group).most_common(1)[0][0],
        min(times),
        max(times),
        label.comment,
        label.decided,
        sum((own.kind == SOUND) != (row.labels[-1].kind == SOUND) for row, own in group),
    )
