"""What the networks should say of each reading of a site, and how much that counts."""

from typing import NamedTuple

import numpy as np

from gaugewatch_edge.arrays import Bools, Floats32
from gaugewatch_edge.bundle.findings import KINDS
from gaugewatch_training.simulation.failures.planting import REJECTED, SOUND, UNCLEAR
from gaugewatch_training.tables.stretches import GRACE

from ..methods.gdn_judge.judge.leaning import like_a_gauge
from .sites import Site

# These were chosen on groups held out of the `learn` records.
_BRIEF = 50  # readings of a planted fault that count in full. Longer ones count as their root
# What a planted reading of each kind counts. Spikes and noise are brief. An offset and a flatline
# look likelier to be sound the longer they last, and the judge is to hold to them all the same.
_BY_KIND = {"spike": 3.0, "offset": 4.0, "flatline": 4.0, "noise": 2.0, "drift": 1.0, "other": 1.0}
# On a gauge, or a sensor that keeps to one level, these two go from the first weight to the second
# as the correlation with its closest neighbour goes through `_KINSHIP`. With none, they look like
# a slow rise and like still water.
_ON_GAUGES, _KINSHIP = {"drift": (0.7, 4.0), "flatline": (4.0, 6.0)}, (0.1, 0.5)
_LONG = 1500  # the same as _BRIEF for a real fault, so that no one of them is learnt by heart
_LEAST = 0.08
_GLARING = 2.0  # widths of the usual range, beyond it
_GLARING_REAL, _GLARING_PLANTED = 6.0, 1.5  # the least that a faulty reading so far out counts
_REAL = 1.5  # what a reading that a technician rejected counts, against a planted one
_EVIDENT = 0.05, 0.25  # the mean doubts between which rejected readings come to count in full
# What a sound reading counts for so many readings after a planted fault, so that flags end with it.
_CLEARING, _AFTERMATH = 2.5, 24
_BREAK = 2.5  # residual spreads: a smaller change in the planted error is no break


class Targets(NamedTuple):
    """What the networks should say of each reading of a site, and how much that counts.

    Each is ticks x sensors. A weight is 0 where there is no reading, or no telling.
    """

    faulty: Floats32
    weight: Floats32  # of `faulty`
    onset: Floats32
    recovery: Floats32
    edge_weight: Floats32  # of those two
    broken: Floats32
    break_weight: Floats32
    kind: Floats32  # a place in KINDS for a planted fault, and otherwise -1

    @property
    def rejected(self) -> Bools:
        """The faulty readings that are a technician's, and not planted."""
        return (self.faulty > 0) & (self.kind < 0)


def find_targets(site: Site) -> Targets:
    """A fault's edges are between a sensor's readings, however far apart those are."""
    targets = np.zeros((len(Targets._fields), *site.values.shape[::-1]), dtype=np.float32)
    for sensor, column in enumerate(site.values.T):
        if len(rows := np.flatnonzero(~np.isnan(column))):
            targets[:, sensor, rows] = _of_sensor(site, sensor, rows)
    return Targets(*targets.transpose(0, 2, 1))


def evidence(targets: Targets, doubt: Floats32) -> Floats32:
    """From 0 to 1: how far a sensor's rejected readings are to count. Ticks are the last axis.

    Many weeks are rejected for a failed check in the laboratory, and show nothing. A network can
    only learn those by heart. So `doubt` is that of a network which has not met the record.
    """
    mean = (doubt * targets.rejected).sum(-1) / np.maximum(targets.rejected.sum(-1), 1)
    return np.interp(mean, _EVIDENT, (0, 1)).astype(np.float32)


def _by_kind(site: Site, sensor: int) -> list[float]:
    """What a planted reading of each of `KINDS` counts."""
    p, weights = site.profile, dict(_BY_KIND)
    share = max(like_a_gauge(p)[sensor], 1 - p.wanders[sensor])
    kinship = np.abs(p.kinship[:, sensor]).max()
    for kind, ends in _ON_GAUGES.items():
        weights[kind] += share * (np.interp(kinship, _KINSHIP, ends) - weights[kind])
    return [weights[kind] for kind in KINDS]


def _of_sensor(site: Site, sensor: int, rows: np.ndarray) -> Targets:
    values, kinds, errors = (a[rows, sensor] for a in (site.values, site.kinds, site.errors))
    faulty, real, sound = kinds >= 0, kinds == REJECTED, kinds == SOUND
    # Doubtful readings of a real record, as against the planted error that is too slight to call.
    unknown = (kinds == UNCLEAR) & (errors == 0)
    runs = np.cumsum(np.diff(faulty, prepend=False))
    lengths = np.bincount(runs)[runs]
    weight = np.where(
        real,
        _REAL * np.sqrt(_LONG / lengths).clip(_LEAST, 1),
        np.take(_by_kind(site, sensor), kinds, mode="clip")
        * np.sqrt(_BRIEF / lengths).clip(_LEAST, 1),
    )
    low, high = site.profile.low[sensor], site.profile.high[sensor]
    glaring = np.maximum(values - high, low - values) > _GLARING * (high - low)
    least = glaring * np.where(real, _GLARING_REAL, _GLARING_PLANTED)
    weight = np.where(faulty, np.maximum(weight, least), sound)
    for lag in range(1, GRACE + 1):
        weight[lag:] *= np.where(faulty[:-lag] & sound[lag:], 0.5, 1)

    planted = np.convolve(faulty & ~real, np.arange(_AFTERMATH) > GRACE)[: len(sound)]
    weight *= np.where(planted & sound, _CLEARING, 1)

    def before(marks: np.ndarray) -> np.ndarray:
        return np.r_[marks[:1], marks[:-1]]

    change, step = np.abs(errors - before(errors)), np.abs(values - before(values))
    broken = (change > _BREAK * site.profile.residual_spread[sensor]) & (change > 0.4 * step)
    broken &= step > 0.4 * change
    return Targets(
        faulty=faulty,
        weight=weight,
        onset=faulty & before(sound),
        recovery=sound & ~before(sound),
        edge_weight=~(unknown | before(unknown)),
        broken=broken | (real != before(real)),
        break_weight=~(unknown | before(unknown) | (real & before(real))),
        kind=np.where(faulty & ~real, kinds, -1),
    )
