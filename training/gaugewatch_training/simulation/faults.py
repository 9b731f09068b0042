"""Plant faults in a record."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gaugewatch_edge.arrays import Bools, Floats
from gaugewatch_training.tables.labels import Words

KINDS = ("spike", "offset", "flatline", "noise", "drift")

# Ticks that each kind lasts, from and to.
_LENGTHS = {
    "spike": (1, 1),
    "offset": (30, 130),
    "flatline": (40, 130),
    "noise": (12, 70),
    "drift": (80, 200),
}
_CLEARANCE = 40  # clean ticks kept before and after a fault
_TRIES = 200


@dataclass(frozen=True)
class Fault:
    """A planted fault. `size` is the step, the noise's deviation, or where a drift ends."""

    kind: str
    sensor: int
    start: int
    length: int
    size: float

    @property
    def rows(self) -> slice:
        """The rows that it covers."""
        return slice(self.start, self.start + self.length)


def plant(values: Floats, faults: Sequence[Fault], random: np.random.Generator) -> Floats:
    """A copy of `values` (ticks x sensors) with the faults in it, to each sensor's own decimals."""
    faulty = values.copy()
    for fault in faults:
        part = faulty[fault.rows, fault.sensor]
        if fault.kind == "flatline":
            part[:] = part[0]
        elif fault.kind == "noise":
            part += random.normal(0, abs(fault.size), len(part))
        elif fault.kind == "drift":
            part += fault.size * np.arange(1, len(part) + 1) / fault.length
        else:
            part += fault.size
        part[:] = part.round(_decimals(values[:, fault.sensor]))
    return faulty


def label_faults(faults: Sequence[Fault], shape: tuple[int, ...]) -> Words:
    """Each reading's kind of fault, ticks x sensors; empty where it has none."""
    kinds = np.full(shape, "", dtype=object)
    for fault in faults:
        kinds[fault.rows, fault.sensor] = fault.kind
    return kinds


def draw_paper_faults(
    shape: tuple[int, ...], drifts: int, noises: int, random: np.random.Generator
) -> list[Fault]:
    """Algorithm 1 of Buchhorn et al. 2023, with the sizes and lengths of its replication study."""
    slope, deviation, drift_length, noise_length = random.uniform([3, 12, 5, 2], [6, 15, 10, 10])
    faults = []
    for kind, count, mean in (("drift", drifts, drift_length), ("noise", noises, noise_length)):
        for _ in range(count):
            sensor, start = int(random.integers(shape[1])), int(random.integers(shape[0]))
            length = min(int(random.poisson(mean)), shape[0] - start)
            size = slope * length if kind == "drift" else deviation
            if length:
                faults.append(Fault(kind, sensor, start, length, float(size)))
    return faults


def draw_field_faults(
    values: Floats,
    count: int,
    random: np.random.Generator,
    kinds: Sequence[str] = KINDS,
    *,
    avoid: Bools | None = None,
) -> list[Fault]:
    """Up to `count` faults, the kinds in turn, apart from each other and from `avoid`.

    Sizes follow each sensor's own movement.
    """
    taken = np.isnan(values) if avoid is None else np.isnan(values) | avoid
    faults = []
    for number in range(count):
        kind = kinds[number % len(kinds)]
        shortest, longest = _LENGTHS[kind]
        for _ in range(_TRIES):
            ticks = int(random.integers(shortest, longest + 1))
            if len(values) <= ticks + 2 * _CLEARANCE:
                continue
            sensor = int(random.integers(values.shape[1]))
            start = int(random.integers(_CLEARANCE, len(values) - ticks - _CLEARANCE))
            if taken[start - _CLEARANCE : start + ticks + _CLEARANCE, sensor].any():
                continue
            amount = _movement(values[:, sensor]) * random.uniform(1, 3)
            amount *= {"noise": 0.4, "drift": 1.5}.get(kind, 1.0) * random.choice([-1, 1])
            faults.append(Fault(kind, sensor, start, ticks, float(amount)))
            taken[faults[-1].rows, sensor] = True
            break
    return sorted(faults, key=lambda fault: (fault.start, fault.sensor))


def _movement(column: Floats) -> float:
    """A size that a technician would call a fault: many usual steps, but within the usual range."""
    readings = column[~np.isnan(column)]
    low, high = np.percentile(readings, [5, 95])
    step = np.percentile(np.abs(np.diff(readings)), 75)
    return float(max(min(30 * step, 0.5 * (high - low)), 3 * step))


def _decimals(column: Floats) -> int:
    readings = column[~np.isnan(column)]
    exact = (d for d in range(6) if np.abs(readings - readings.round(d)).max() < 1e-9)
    return next(exact, 6)
