"""What a method makes of one tick, and the interface that every method's judge has."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Protocol

import numpy as np
from msgspec import Struct, field

from ..arrays import Bools, Floats, Ints
from .state import Stateful


class Assessment(Struct, frozen=True):
    """Arrays have one entry for each sensor. `score` is NaN where there is no judgement."""

    expected: Floats
    score: Floats
    threshold: Floats
    error: Floats  # what the score is made from, before it is normalised
    suspect: dict[int, str]  # sensor -> the kind of fault
    remarks: dict[int, str] = field(default_factory=dict)  # sensor -> a reason that is no fault
    disagreeing: dict[int, list[int]] = field(default_factory=dict)  # suspect sensor -> neighbours
    tests: dict[int, int] = field(default_factory=dict)  # sensor -> its QARTOD tests' outcome

    def clear(self, sensor: int) -> None:
        """Let a suspect reading pass, with a score that agrees."""
        del self.suspect[sensor], self.disagreeing[sensor]
        self.score[sensor] = self.threshold[sensor]


@dataclass(frozen=True, slots=True)
class BlockAssessment:
    """The same for many ticks. Arrays are ticks x sensors."""

    faults: tuple[str, ...]  # the kinds that this judge can name
    expected: Floats
    score: Floats
    fault: Ints  # a place in `faults` for a suspect reading, and otherwise -1
    event: Bools
    accepted: Bools

    @classmethod
    def join(cls, parts: Sequence["BlockAssessment"]) -> "BlockAssessment":
        """One judge's blocks, end to end."""
        arrays = (np.vstack([getattr(p, array.name) for p in parts]) for array in fields(cls)[1:])
        return cls(parts[0].faults, *arrays)


class Judge(Protocol):
    """The model's part of the detector."""

    def assess(self, values: Floats, skipped: int, warm: Bools) -> Assessment:
        """Judge a tick that follows `skipped` empty ones, and remember it."""

    def glance(self, values: Floats, warm: Bools) -> Assessment:
        """Judge readings that fall between two ticks, and remember nothing."""

    def accept(self, sensor: int) -> None:
        """Take the sensor's present behaviour as normal."""

    def steps(self) -> dict[str, Stateful]:
        """The parts that have a memory, by name."""
