"""What a method makes of one tick, and the interface that every method's judge has."""

from dataclasses import dataclass, field
from typing import Protocol

from ..arrays import Bools, Floats
from .state import Stateful


@dataclass(frozen=True, slots=True)
class Assessment:
    """Arrays have one entry for each sensor. `score` is NaN where there is no judgement."""

    expected: Floats
    score: Floats
    threshold: Floats
    error: Floats  # what the score is made from, before it is normalised
    suspect: dict[int, str]  # sensor -> the kind of fault
    remarks: dict[int, str] = field(default_factory=dict)  # sensor -> a reason that is no fault
    disagreeing: dict[int, list[int]] = field(default_factory=dict)  # suspect sensor -> neighbours

    def clear(self, sensor: int) -> None:
        """Let a suspect reading pass, with a score that agrees."""
        del self.suspect[sensor], self.disagreeing[sensor]
        self.score[sensor] = self.threshold[sensor]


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
