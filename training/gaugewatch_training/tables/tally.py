"""Count flags and alerts against labels, in a form that adds up over a group of records."""

from collections.abc import Iterable
from dataclasses import astuple, dataclass
from math import nan

import numpy as np

from gaugewatch_edge.arrays import Bools

from .stretches import GRACE, stretches

Spans = Iterable[tuple[int, slice]]  # each alert's sensor and rows


@dataclass(frozen=True)
class Tally:
    """What a detector found in some labelled records. The rates are in percent."""

    hits: int = 0
    faulty: int = 0
    false_flags: int = 0
    sound: int = 0
    sound_months: float = 0.0
    false_alerts: int = 0  # those that touch no label
    long_faults: int = 0  # of a day or more
    long_hits: int = 0  # those with an alert

    @classmethod
    def of(
        cls, faulty: Bools, unlabelled: Bools, read: Bools, flagged: Bools, spans: Spans, day: float
    ) -> "Tally":
        """Arrays are rows x sensors, and a `day` is so many rows. `read` marks the readings."""
        faulty, sound = faulty & read, unlabelled & read
        for lag in range(1, GRACE + 1):
            sound[lag:] &= ~faulty[:-lag]
        alerted, unfounded = np.zeros_like(flagged), 0
        for place, rows in spans:
            alerted[rows, place] = True
            unfounded += bool(unlabelled[max(rows.start - GRACE, 0) : rows.stop, place].all())
        long = [
            bool(alerted[rows, place].any())
            for place, column in enumerate(faulty.T)
            for rows in stretches(column)
            if rows.stop - rows.start >= day
        ]
        hits, faults, false, sounds = (
            int(marked.sum()) for marked in (flagged & faulty, faulty, flagged & sound, sound)
        )
        return cls(hits, faults, false, sounds, sounds / day / 30, unfounded, len(long), sum(long))

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(*map(sum, zip(astuple(self), astuple(other), strict=True)))

    @property
    def f1(self) -> float:
        """By reading."""
        return _share(200 * self.hits, self.hits + self.false_flags + self.faulty)

    @property
    def false_rate(self) -> float:
        """The share of the sound readings that are flagged."""
        return _share(100 * self.false_flags, self.sound)

    @property
    def alert_rate(self) -> float:
        """False alerts for each sensor and month, which is no percentage."""
        return _share(self.false_alerts, self.sound_months)

    @property
    def long_alerted(self) -> float:
        """The share of the long faults that have an alert."""
        return _share(100 * self.long_hits, self.long_faults)


def _share(part: float, whole: float) -> float:
    return part / whole if whole else nan
