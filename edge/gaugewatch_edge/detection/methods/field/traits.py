"""A bundle's constants for the `field` method, as arrays with one entry for each sensor."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from gaugewatch_edge.arrays import Bools, Floats, Ints
from gaugewatch_edge.bundle.spec import BundleSpec


@dataclass(frozen=True)
class Links:
    """A sparse matrix: each sensor's weights on a few others. Padded with weights of zero."""

    others: Ints  # sensors x links
    weights: Floats  # sensors x links

    @classmethod
    def of(cls, names: Sequence[str], rows: Sequence[Mapping[str, float]]) -> "Links":
        """From each sensor's weights by name."""
        places = {name: place for place, name in enumerate(names)}
        shape = (len(rows), max(map(len, rows)))
        others, weights = np.zeros(shape, dtype=np.int64), np.zeros(shape)
        for sensor, row in enumerate(rows):
            others[sensor, : len(row)] = [places[name] for name in row]
            weights[sensor, : len(row)] = list(row.values())
        return cls(others, weights)

    def apply(self, vector: Floats) -> Floats:
        """The weighted sum of each sensor's others."""
        return np.einsum("ij,ij->i", self.weights, vector[self.others])

    def of_sensor(self, sensor: int) -> list[int]:
        """One sensor's others."""
        return self.others[sensor][self.weights[sensor] != 0].tolist()

    def median(self, vector: Floats) -> Floats | float:
        """The middle value among each sensor's others; zero with fewer than two."""
        count = self.others.shape[1]
        if count < 2:
            return 0.0
        return np.sort(self.weights * vector[self.others], axis=1)[:, (count - 1) // 2]


@dataclass(frozen=True)
class Traits:
    """See `Habits` for the fields that it shares. Sizes are in each sensor's unit."""

    wanders: Bools  # forecast by increments; otherwise it keeps to one level
    period: Floats
    median: Floats
    iqr: Floats
    threshold: Floats
    limit: Floats  # the threshold, in spreads
    error: Floats
    residual: Floats
    low: Floats
    span: Floats  # from `low` to `high`, and at least the daily range
    daily_range: Floats
    leap: Floats
    zigzag: Floats
    still: Floats
    still_readings: Floats
    creep: Floats
    surge: Floats
    proportion: Floats  # 1 / its usual value where its noise grows with the value; otherwise 0
    peers: Links
    companions: Links
    neighbours: Links  # the learned graph, with weights of one
    accept_after: Floats  # readings
    day: float  # ticks

    @classmethod
    def of(cls, spec: BundleSpec) -> "Traits":
        """Gather the constants of a `field` bundle."""
        assert spec.field is not None
        names = spec.sensors
        habits = [spec.field.habits[name] for name in names]
        scaling = [spec.scaling[name] for name in names]
        median = np.array([spec.errors[name].median for name in names])
        iqr = np.array([spec.errors[name].iqr for name in names])
        threshold = np.array([spec.thresholds[name] for name in names])
        period = np.array([entry.period for entry in scaling], dtype=float)
        copied = (
            "error",
            "residual",
            "low",
            "daily_range",
            "leap",
            "zigzag",
            "still",
            "still_readings",
            "creep",
            "surge",
        )
        return cls(
            wanders=np.array([entry.basis == "increment" for entry in scaling]),
            period=period,
            median=median,
            iqr=iqr,
            threshold=threshold,
            limit=np.maximum(median + iqr * threshold, 0.01),
            span=np.array([max(entry.high - entry.low, entry.daily_range) for entry in habits]),
            proportion=np.array(
                [
                    1 / s.centre if h.low > 0 and h.zigzag > 0.02 * s.centre > 0 else 0.0
                    for s, h in zip(scaling, habits, strict=True)
                ]
            ),
            peers=Links.of(names, [entry.peers for entry in habits]),
            companions=Links.of(names, [entry.companions for entry in habits]),
            neighbours=Links.of(names, [dict.fromkeys(spec.graph[name], 1.0) for name in names]),
            accept_after=np.maximum(
                spec.field.accept_after_seconds / spec.interval_seconds / period, 2
            ),
            day=86_400 / spec.interval_seconds,
            **{key: np.array([getattr(entry, key) for entry in habits]) for key in copied},
        )
