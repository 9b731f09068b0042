"""Many verdicts as columns, for records too long to hold an object for each reading."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from itertools import islice

import numpy as np

from .arrays import Bools, Floats, Ints
from .records import Flag, Verdict

_FLAGS = {int(flag): flag for flag in Flag}
_TABLE_VERDICTS = 5000


@dataclass(frozen=True)
class VerdictTable:
    """Each array has an entry for each verdict, and NaN where a `Verdict` has None.

    Iterating gives the verdicts, without the neighbours that disagreed.
    """

    sensors: Sequence[str]
    wordings: Sequence[tuple[str, ...]]  # each distinct set of reasons
    time: Ints
    sensor: Ints  # a place in `sensors`
    value: Floats
    expected: Floats
    score: Floats
    threshold: Floats
    flag: Ints
    reasons: Ints  # a place in `wordings`
    absent: Bools

    @classmethod
    def of(cls, verdicts: Sequence[Verdict], sensors: Sequence[str] = ()) -> "VerdictTable":
        """`sensors`, if given, must name every verdict's."""
        sensors = sensors or list(dict.fromkeys(verdict.sensor for verdict in verdicts))
        places = {name: place for place, name in enumerate(sensors)}
        wordings: dict[tuple[str, ...], int] = {}
        reasons = [wordings.setdefault(v.reasons, len(wordings)) for v in verdicts]
        numbers = [(v.value, v.expected, v.score, v.threshold) for v in verdicts]
        value, expected, score, threshold = np.array(numbers, dtype=float).reshape(-1, 4).T
        return cls(
            sensors,
            list(wordings),
            np.array([v.time for v in verdicts], dtype=np.int64),
            np.array([places[v.sensor] for v in verdicts], dtype=np.int64),
            value,
            expected,
            score,
            threshold,
            np.array([v.flag for v in verdicts], dtype=np.int64),
            np.array(reasons, dtype=np.int64),
            np.array([v.absent for v in verdicts], dtype=bool),
        )

    @classmethod
    def join(cls, parts: Sequence["VerdictTable"]) -> "VerdictTable":
        """One or more tables of the same sensors, end to end."""
        places = {w: n for n, w in enumerate(dict.fromkeys(w for p in parts for w in p.wordings))}
        parts = [
            replace(p, reasons=np.array([places[w] for w in p.wordings], np.int64)[p.reasons])
            for p in parts
        ]
        columns = (np.concatenate([getattr(p, name) for p in parts]) for name in _COLUMNS)
        return cls(parts[0].sensors, list(places), *columns)

    def take(self, which: Ints | Bools | slice) -> "VerdictTable":
        """Some of the verdicts."""
        return replace(self, **{name: getattr(self, name)[which] for name in _COLUMNS})

    def having(self, reason: str) -> Bools:
        """Which verdicts give this reason."""
        return np.array([reason in wording for wording in self.wordings], dtype=bool)[self.reasons]

    def __len__(self) -> int:
        return len(self.time)

    def __iter__(self) -> Iterator[Verdict]:
        numbers = (self.value, self.expected, self.score, self.threshold)
        return map(
            Verdict,
            self.time.tolist(),
            map(self.sensors.__getitem__, self.sensor.tolist()),
            *(np.where(np.isnan(column), np.array(None), column).tolist() for column in numbers),
            map(_FLAGS.__getitem__, self.flag.tolist()),
            map(self.wordings.__getitem__, self.reasons.tolist()),
            self.absent.tolist(),
        )


_COLUMNS = [field.name for field in fields(VerdictTable)[2:]]


def in_tables(verdicts: Iterable[Verdict]) -> Iterator[VerdictTable]:
    """The verdicts a few thousand at a time, so that they need never all be held."""
    remaining = iter(verdicts)
    while some := list(islice(remaining, _TABLE_VERDICTS)):
        yield VerdictTable.of(some)
