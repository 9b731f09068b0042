"""Random numbers and random series on one time axis."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from gaugewatch_edge.arrays import Floats


@dataclass(frozen=True)
class Signals:
    """Draws series with one value for each of `days`. All durations are in days."""

    random: np.random.Generator
    days: Floats  # since midwinter; it may jump, where a record pauses for months
    per_day: float  # ticks

    def chance(self, share: float) -> bool:
        """True that often."""
        return bool(self.random.random() < share)

    def between(self, low: float, high: float) -> float:
        """Uniform."""
        return float(self.random.uniform(low, high))

    def scale(self, low: float, high: float) -> float:
        """Uniform in its logarithm."""
        return float(low * (high / low) ** self.random.random())

    def sign(self) -> float:
        """1 or -1."""
        return 1.0 if self.chance(0.5) else -1.0

    def white(self) -> Floats:
        """Independent normal draws."""
        return self.random.standard_normal(len(self.days))

    def rough(self, memory: float) -> Floats:
        """Red noise of unit variance."""
        kept = np.exp(-1 / (memory * self.per_day))
        start = [kept * self.random.standard_normal()]
        return lfilter([np.sqrt(1 - kept**2)], [1, -kept], self.white(), zi=start)[0]

    def smooth(self, memory: float) -> Floats:
        """Red noise without its jitter."""
        return 1.15 * self.lagged(self.rough(memory), memory / 3)

    def lagged(self, series: Floats, memory: float) -> Floats:
        """The series after a linear store."""
        kept = np.exp(-1 / (memory * self.per_day))
        return lfilter([1 - kept], [1, -kept], series, zi=[kept * series[0]])[0]

    def delayed(self, series: Floats, delay: float) -> Floats:
        """The same series, later."""
        ticks = min(int(delay * self.per_day), len(series) - 1)
        return np.r_[np.full(ticks, series[0]), series[: len(series) - ticks]]

    def wave(self, period: float, phase: float = 0.0) -> Floats:
        """A sine; `phase` is in turns."""
        return np.sin(((self.days / period + phase) % 1 * 2 * np.pi).astype(np.float32)).astype(
            float
        )

    def pulses(self, daily: Floats | float, spread: float) -> Floats:
        """Zero, but for lognormal pulses at a `daily` rate."""
        pulses = np.zeros(len(self.days))
        struck = self.random.random(len(pulses)) < daily / self.per_day
        pulses[struck] = self.random.lognormal(0, spread, struck.sum())
        return pulses

    def held(self, daily: float) -> Floats:
        """A normal draw that is made anew at a `daily` rate."""
        spell = np.cumsum(self.random.random(len(self.days)) < daily / self.per_day)
        return self.random.standard_normal(spell[-1] + 1)[spell]

    def decaying(self, pulses: Floats, rise: float, fall: float) -> Floats:
        """Each pulse as a peak of about its own height."""
        started = np.r_[0.0, pulses[1:]]
        height = 1 + (fall + 2 * rise) * self.per_day
        return self.lagged(self.lagged(self.lagged(started, fall), rise), rise) * height


def logistic(series: Floats) -> Floats:
    """From 0 to 1."""
    return 0.5 + 0.5 * np.tanh(series / 2)
