"""A tick while it is open and once it has closed, and how long it may stay open."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ...records import Reading


@dataclass(frozen=True)
class TickTimeouts:
    """How many seconds an incomplete tick stays open.

    `wait`: for a live sensor, from the tick's first reading.
    `catch_up`: the same while history is pouring in, from the tick's latest reading.
    `settle`: for readings that no live sensor still owes, from the tick's latest reading.
    `learned`: wait only as long as a sensor usually takes, and not at all for a slow one.
    """

    wait: float
    catch_up: float = 10.0
    settle: float = 2.0
    learned: bool = False


@dataclass(frozen=True)
class Early:
    """How far a reading's clock is ahead. It is `live` unless history is being replayed."""

    seconds: float
    live: bool = True


@dataclass(frozen=True)
class Tick:
    """A closed tick. Sensors are numbered by their place in the bundle."""

    number: int
    readings: dict[int, list[Reading]]  # each sensor's, in time order
    absent: list[int]  # due, but did not report
    stray: bool = False  # far ahead of the other sensors, so no part of the stream
    awaited: Sequence[int] = ()  # those of the absent that were not waited for in full
    skipped: int = 0  # the ticks just before it, in which no reading came


@dataclass
class OpenTick:
    """A tick that still gathers readings. `opened` and `touched` are its first and its latest."""

    number: int
    opened: float
    touched: float
    early: Early | None  # while its time has not come
    current: bool = False  # a reading in it has agreed with the host's clock
    readings: dict[int, list[Reading]] = field(default_factory=dict)


def due_after(number: int, period: int) -> int:
    """The tick of the next reading. A slower sensor gets one of slack, so jitter is no silence."""
    return number + period + (period > 1)
