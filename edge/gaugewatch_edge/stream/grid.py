"""The grid of ticks that readings are placed on."""

from dataclasses import dataclass
from typing import TypeVar

from ..arrays import Ints
from ..bundle.spec import BundleSpec
from ..times import SECOND

_Times = TypeVar("_Times", int, Ints)


@dataclass(frozen=True)
class Grid:
    """Turns times into the numbers of ticks, and back.

    Tick n is at phase + n * interval, both in microseconds.
    """

    interval: int
    phase: int

    @classmethod
    def of(cls, spec: BundleSpec) -> "Grid":
        """The grid that a bundle was trained on."""
        return cls(round(spec.interval_seconds * SECOND), round(spec.phase_seconds * SECOND))

    def tick(self, time: _Times) -> _Times:
        """The nearest tick; a time halfway between two goes to the later."""
        return (time - self.phase + self.interval // 2) // self.interval

    def time(self, tick: int) -> int:
        """When a tick is."""
        return self.phase + tick * self.interval
