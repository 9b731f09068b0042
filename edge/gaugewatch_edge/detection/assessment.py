"""What a method makes of one tick, and the interface that every method's judge has."""

from dataclasses import dataclass
from typing import Protocol

from ..arrays import Bools, Floats
from .state import SavedArray


@dataclass(frozen=True, slots=True)
class Assessment:
    """Arrays have one entry for each sensor. `score` is NaN where there is no judgement."""

    expected: Floats
    score: Floats
    threshold: Floats
    suspect: dict[int, str]  # sensor -> reason


class Judge(Protocol):
    """The model's part of the detector."""

    def assess(self, values: Floats, skipped: int, warm: Bools) -> Assessment:
        """Judge a tick that follows `skipped` empty ones, and remember it."""

    def glance(self, values: Floats, warm: Bools) -> Assessment:
        """Judge readings that fall between two ticks, and remember nothing."""

    def save(self) -> dict[str, dict[str, SavedArray]]:
        """Copy out the memory of each step."""

    def restore(self, saved: dict[str, dict[str, SavedArray]]) -> None:
        """Take up what `save` gave."""
